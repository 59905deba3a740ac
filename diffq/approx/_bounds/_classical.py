"""Proven bounds on the mean wait. S is a service time, A a time between arrivals.

The upper bounds reach m servers because dealing customers to the servers in turn, which makes
m single-server queues, can only lengthen the mean wait.
"""

import math

import numpy as np

from diffq.laws import Law
from diffq.model import Queue, fitted_laws


def kingman_upper(queue: Queue) -> float:
    """Upper bound for GI/GI/m; with one server it is tight as utilization tends to 1."""
    return (queue.gap.var + queue.service.var / queue.servers) / (2 * _slack(queue))


def daley_upper(queue: Queue) -> float:
    """Kingman's upper bound, less the variance that the idle times must have."""
    rho = queue.utilization
    variance = rho * (2 - rho) * queue.gap.var + queue.service.var / queue.servers
    return variance / (2 * _slack(queue))


def ott_lower(queue: Queue) -> float:
    """The best lower bound for GI/GI/1 from two moments.

    Given m servers, it bounds the queue that has one server m times as fast.
    """
    rho = queue.utilization
    return queue.gap.mean * rho * max((1 + queue.service.scv) * rho - 1, 0.0) / (2 * (1 - rho))


def brumelle_lower(queue: Queue) -> float:
    """Lower bound for GI/GI/m, which never holds less work than one server m times as fast."""
    residual = queue.service.mean * (1 + queue.service.scv) / 2
    return max(ott_lower(queue) - (1 - 1 / queue.servers) * residual, 0.0)


def kingman_lower(queue: Queue) -> float:
    """Lower bound for GI/GI/1, from E max(S − A, 0)²."""
    gap, service = fitted_laws(queue)
    return _squared_excess(service, gap) / (2 * _slack(queue))


def _slack(queue: Queue) -> float:
    """E A − E S / m."""
    return queue.gap.mean * (1 - queue.utilization)


def _squared_excess(service: Law, gap: Law) -> float:
    """E max(S − A, 0)², from the moments of S beyond each value of A."""
    if service.scv == math.inf:
        return math.inf
    (s, s_weights), (a, a_weights) = service.quadrature, gap.quadrature
    a, a_weights = a[a < s[-1]], a_weights[a < s[-1]]
    beyond = np.searchsorted(s, a, side="right")
    powers = s_weights, s_weights * s, s_weights * s * s  # s² alone may overflow
    m0, m1, m2 = (np.cumsum(terms[::-1])[::-1][beyond] for terms in powers)
    return float(a_weights @ np.maximum(m2 - 2 * a * m1 + a * a * m0, 0.0))
