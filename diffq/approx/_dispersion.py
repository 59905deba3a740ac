"""The index of dispersion of the work that a queue is offered.

I(T) is the variance of the work that arrives in a window of length T, over rate × T × (mean
service)². With independent service times, it is the variance of the count over its mean, plus cs².
"""

import math

import numpy as np

from diffq.base.arrays import Floats
from diffq.model import Queue
from diffq.processes import MAP, Observed

_WINDOWS_PER_DECADE = 8
_RELAXATIONS = 1e4  # a window this long leaves a steady wait short by a share of about 1e-4


def dispersion_curve(queue: Queue) -> tuple[Floats, Floats]:
    """Rising windows that span the time scales of a queue with a log or a MAP, and I at each."""
    arrivals, service = queue.arrivals, queue.service
    shortest = min(queue.gap.mean, service.mean)
    if isinstance(arrivals, Observed):
        windows = _spaced(min(shortest, arrivals.duration / 4), arrivals.duration / 2)
        indexes = np.asarray(arrivals.work_dispersion(windows)) - arrivals.work_scv
    else:
        assert isinstance(arrivals, MAP)
        windows = _spaced(shortest, _RELAXATIONS * _relaxation(queue))
        indexes = np.array([count_dispersion(arrivals, window) for window in windows])
    return windows, np.maximum(indexes + service.scv, 0.0)


def count_dispersion(process: MAP, window: float) -> float:
    """The variance of the count in a window T over its mean: 1 + 2 α ∫ (1 − u/T) exp(Qu) du v.

    α is the law of the phase after an arrival, and v each phase's arrival rate less the mean rate.
    """
    from scipy.linalg import expm

    # The integral is a corner of one exponential, where the closed form cancels for a short T.
    # Shifting Q's zero eigenvalue changes nothing on v, and keeps rounding from growing with T.
    phases = len(process.d0)
    block = np.zeros((phases + 2, phases + 2))
    block[:phases, :phases] = (process.d0 + process.d1 - process.rate * process._shares) * window
    block[:phases, -2] = (process.d1.sum(axis=1) - process.rate) * window
    block[-2, -1] = 1
    return float(1 + 2 * process.initial @ expm(block)[:phases, -1])


def _relaxation(queue: Queue) -> float:
    """The time in which the queue forgets its past."""
    service, variability = queue.service.mean, queue.dispersion + queue.service.scv
    backlog = variability * service / (queue.servers * (1 - queue.utilization) ** 2)
    return queue.gap.mean + service * (1 + queue.service.scv) + backlog


def _spaced(shortest: float, longest: float) -> Floats:
    count = math.ceil(_WINDOWS_PER_DECADE * math.log10(longest / shortest))
    return np.geomspace(shortest, longest, count)
