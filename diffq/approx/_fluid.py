"""The fluid limit of an overloaded queue with patience, as its servers grow in number."""

from functools import partial

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.exact import Patience
from diffq.laws import Law
from diffq.model import NO_WAIT, Queue, Solution, fitted_patience

_CRITICAL = 1 + 1e-13  # the limit jumps at 1, and rounding must not decide on which side


def fluid_limits(queue: Queue) -> tuple[float, float, float]:
    """`p_abandon`, the mean wait over all arrivals, and the wait of those served.

    Those served all wait the time w that only a share 1 / ρ will bear. The others leave sooner.
    """
    law = fitted_patience(queue)
    if law is None or queue.capacity is not None:
        raise InputError("the fluid limit needs a queue with a patience and without a capacity.")
    if queue.utilization <= _CRITICAL:
        return 0.0, 0.0, 0.0
    served = 1 / queue.utilization
    w = float(law.isf(served))
    mean = float(Patience(law, w, w).waited(np.array(w))) if w > 0 else 0.0
    return 1 - served, mean, w


def fluid(queue: Queue) -> Solution:
    """The wait in the fluid limit: the lesser of patience and w."""
    p_abandon, mean, w = fluid_limits(queue)
    law = fitted_patience(queue)
    if law is None or p_abandon == 0:
        return NO_WAIT
    return Solution(
        mean=mean,
        p_wait=float(law.sf(0)) if w > 0 else 0.0,
        sf=partial(_tail, law, w),
        p_abandon=p_abandon,
        answered=partial(_answered, 1 - p_abandon, w),
    )


def _tail(patience: Law, w: float, t: Floats) -> Floats:
    return np.where(t < w, patience.sf(t), 0.0)


def _answered(served: float, w: float, t: Floats) -> Floats:
    return np.where(t < w, 0.0, served)
