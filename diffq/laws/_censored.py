"""A law from times that were not all seen to their end, such as the patience of served callers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.errors import InputError, warn_accuracy
from diffq.laws._discrete import Discrete
from diffq.laws._law import same_length

_MOST_UNSEEN = 0.25


def kaplan_meier(times: ArrayLike, ended: ArrayLike) -> Discrete:
    """The law of a time that was not always seen to its end, by the product-limit estimate.

    For patience, give the waits and whether each caller abandoned. The data say nothing past the
    longest time, so the probability that is left is put there, and the mean is then too low.

    Parameters
    ----------
    times
        How long each was watched, in any one unit.
    ended
        For each, true if the time ended then, and false if it is only known to be longer.

    Returns
    -------
    Discrete
        The law with P(X > t) = Π (1 − ended at s / still watched at s), over the times s ≤ t.

    Examples
    --------
    >>> dq.kaplan_meier([1, 2, 3, 4], [True, False, True, True]).sf([1, 3])
    array([0.75 , 0.375])
    """
    times = checks.vector("times", times, least=0)
    flags = np.asarray(ended)
    if flags.ndim != 1 or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise InputError(f"ended is {checks.shown(ended)}. Give true or false for every time.")
    flags = flags.astype(float)
    same_length(times=times, ended=flags)
    if not flags.any():
        raise InputError("every time is censored. Give at least one that ended.")

    values, survival = product_limit(times, flags == 1)
    if survival[-1] > _MOST_UNSEEN:
        warn_accuracy(
            f"{survival[-1]:.0%} of the law lies past the longest time, {values[-1]:g}, and is put "
            "there. Its mean and its tail are too low."
        )
    return Discrete(values, -np.diff(survival[:-1], prepend=1, append=0))


def product_limit(times: Floats, ended: Bools) -> tuple[Floats, Floats]:
    """The distinct times, and the estimated chance of lasting past each."""
    values, index, leaving = np.unique(times, return_inverse=True, return_counts=True)
    at_risk = leaving[::-1].cumsum()[::-1]
    return values, np.cumprod(1 - np.bincount(index, ended) / at_risk)
