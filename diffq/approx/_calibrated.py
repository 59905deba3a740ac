"""The default approximation of GI/GI/m, with the range that the truth typically lies in.

Moments leave a law's shape open. The queue is then solved for each of the usual shapes with those
moments. The answer is their weighted median, and the range spans them, widened by the method's own
error.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from diffq.approx._bounds import brumelle_lower, daley_upper
from diffq.approx._correction import corrected, markovian
from diffq.base.arrays import Floats
from diffq.errors import warn_accuracy
from diffq.laws import Law, Moments
from diffq.model import Queue, Solution, has_finite_mean_wait, two_phase_wait

_UNLIKELY = 0.02  # the weight of shapes that the range may leave out, on each side
_MOST_SCV = 30  # about twice the largest that the correction was fitted to


def calibrated(queue: Queue) -> Solution:
    """The exact GI/M/m wait, carried across to the queue's own service law."""
    unit, servers = queue.service.mean, int(queue.servers)
    services, weights, results = _shapes(queue.service, unit), [], []
    for gap, gap_weight in _shapes(queue.gap, unit):
        solved = markovian(gap, servers)
        for service, service_weight in services:
            (log_mean, log_odds, log_scv), error = corrected(solved, service)
            results.append([log_mean, log_odds, log_scv, log_mean - error, log_mean + error])
            weights.append(gap_weight * service_weight)
    log_mean, log_odds, log_scv, log_low, log_high = (
        _quantile(values, np.array(weights), level)
        for values, level in zip(
            np.transpose(results), (0.5, 0.5, 0.5, _UNLIKELY, 1 - _UNLIKELY), strict=True
        )
    )
    p_wait = float(special.expit(log_odds))
    if queue.service.scv > _MOST_SCV:
        warn_accuracy(
            f"service has scv {queue.service.scv:g}, far above those that the approximation was "
            "fitted to. Check it with compare."
        )
    if not has_finite_mean_wait(queue):
        return Solution(math.inf, p_wait, typical_range=(math.inf, math.inf))
    floor = brumelle_lower(queue) if queue.service.scv < math.inf else 0.0
    low, mean, high = (
        min(max(unit * math.exp(min(log, 700)), floor), daley_upper(queue))
        for log in (log_low, log_mean, log_high)
    )
    solution = two_phase_wait(mean, p_wait, max(math.exp(log_scv), 0.5))
    return replace(solution, typical_range=(min(low, solution.mean), high))


def _shapes(given: Law | Moments, unit: float) -> list[tuple[Law, float]]:
    shapes = given.shapes() if isinstance(given, Moments) else [(given, 1.0)]
    return [(law.scaled(1 / unit), weight) for law, weight in shapes]


def _quantile(values: Floats, weights: Floats, level: float) -> float:
    return float(np.quantile(values, level, weights=weights, method="inverted_cdf"))
