"""The probability of waiting in the QED limit, where servers = load + β √load."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.errors import InputError, UnstableError


def halfin_whitt(beta: ArrayLike) -> Broadcast:
    """The probability of waiting in a large M/M/m queue with square-root staffing.

    With load a and m = a + β√a servers, Erlang C tends to 1 / (1 + β Φ(β) / φ(β)) as a grows.

    Parameters
    ----------
    beta
        Spare servers in units of √a; 0 or more. An array gives an array.

    Examples
    --------
    >>> round(dq.halfin_whitt(1.0), 4)
    0.2234
    """
    spare = checks.numbers("beta", beta, least=0, infinite=True)
    with np.errstate(over="ignore"):
        return unwrap(np.asarray(1 / (1 + spare * _mills(-spare))))


def garnett(beta: ArrayLike, patience_ratio: ArrayLike) -> Broadcast:
    """The probability of waiting in a large M/M/m+M queue with square-root staffing.

    With load a, m = a + β√a servers, r = `patience_ratio` and h the hazard rate of the normal law,
    it tends to 1 / (1 + h(β√r) / (√r h(−β))) as a grows. The arguments broadcast.

    Parameters
    ----------
    beta
        Spare servers in units of √a. With a finite `patience_ratio` it may be negative.
    patience_ratio
        Mean patience over mean service. `inf` gives `halfin_whitt`.

    Examples
    --------
    >>> round(dq.garnett(0, 1), 4)
    0.5
    """
    spare = checks.numbers("beta", beta, infinite=True)
    ratio = checks.numbers("patience_ratio", patience_ratio, least=0, infinite=True)
    if (ratio == 0).any():
        raise InputError("patience_ratio is 0. Give a ratio above 0, or use erlang_b for no queue.")
    try:
        spare, ratio = np.broadcast_arrays(spare, ratio)
    except ValueError:
        raise InputError(
            f"beta has shape {spare.shape} and patience_ratio {ratio.shape}. "
            "Give shapes that broadcast."
        ) from None
    patient = np.isinf(ratio)
    if (spare[patient] < 0).any():
        raise UnstableError(
            f"beta is {spare[patient].min():g} and nobody abandons, so the queue grows without "
            "limit. Give a beta of 0 or more, or a finite patience_ratio."
        )
    root = np.sqrt(np.where(patient, 1.0, ratio))
    # At most one of the two ratios overflows, and the answer is then 0 or 1 as it should be.
    with np.errstate(over="ignore", divide="ignore"):
        p_wait = np.asarray(1 / (1 + _mills(-spare) / (root * _mills(spare * root))))
    p_wait[patient] = halfin_whitt(spare[patient])
    return unwrap(p_wait)


def _mills(z: Floats) -> Floats:
    """Mills' ratio of the normal law, Φ(−z) / φ(z)."""
    return np.asarray(math.sqrt(math.pi / 2) * special.erfcx(z / math.sqrt(2)))
