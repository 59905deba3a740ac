"""The queues on which the formulas have been measured. `validation/hard_queues.py` tries the edges.

The correction sees a law only through a few smooth functions of it. Timeouts, cache misses and
rare long jobs can leave those unmoved and still rule the wait, so a law must have a usual shape.
"""

import numpy as np

from diffq.base.arrays import Bools, Floats
from diffq.laws import Erlang, Gamma, Law, LogNormal, Moments, Weibull
from diffq.model import Queue, Solution

_MOST_SCV = 16  # the largest that the correction was fitted to
_LEAST_VARIABILITY = 0.15  # of ca² + cs²: a steadier queue turns on the laws' very ends
_SCORES = np.linspace(-4, 3, 57)  # of the logarithms of the times at which laws are compared
_FARTHEST = 0.02  # between a law's distribution function and that of a usual shape
_MOMENT_RATIOS = {3: 1.2, 4: 1.6}


def off_ground(queue: Queue) -> str | None:
    """Why `calibrated` has not been measured on such a queue, or None if it has."""
    for name, given in (("service", queue.service), ("the time between arrivals", queue.gap)):
        if given.scv > _MOST_SCV:
            return f"{name} has scv {given.scv:g}, far above those that it was fitted to"
        if not has_usual_shape(given):
            return f"{name} is not shaped like a gamma, Weibull, lognormal or hyperexponential law"
    if queue.gap.scv + queue.service.scv < _LEAST_VARIABILITY:
        return "arrivals and service are both almost constant"
    return None


def measured_scvs(ca2: Floats, cs2: Floats) -> Bools:
    """For rows of queues with usual shapes, whether `off_ground` would find no reason."""
    return (np.maximum(ca2, cs2) <= _MOST_SCV) & (ca2 + cs2 >= _LEAST_VARIABILITY)


def has_usual_shape(given: Law | Moments) -> bool:
    """Whether the law is near one of those that its first two moments stand for."""
    if isinstance(given, Moments | Gamma | Erlang | LogNormal | Weibull):
        return True
    if given.scv == 0 or given.memoryless:
        return True
    law = given.scaled(1 / given.mean)
    return any(_is_near(law, usual) for usual, _ in Moments(1, scv=law.scv).shapes()[::-1])


def _is_near(law: Law, usual: Law) -> bool:
    ratios = {most: law.moment(n) / usual.moment(n) for n, most in _MOMENT_RATIOS.items()}
    if not all(1 / most <= ratio <= most for most, ratio in ratios.items()):
        return False
    times = np.exp(_SCORES * np.sqrt(np.log1p(law.scv)))
    return bool(np.abs(usual.cdf(times) - law.cdf(times)).max() <= _FARTHEST)


def rescaled_holds(queue: Queue, solution: Solution) -> bool:
    """Whether `rescaled` has been measured on such a queue, by `validation/abandonment.py`."""
    gap, service = queue.gap, queue.service
    ordinary = 0.25 <= gap.scv <= 4 and service.scv <= 4
    # Rare blocking turns on the very end of the queue's tail.
    seen = queue.capacity is None or solution.p_block >= 0.003
    return ordinary and seen and has_usual_shape(gap) and has_usual_shape(service)
