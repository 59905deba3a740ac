"""Whitt's 1993 approximation of GI/G/m from two moments. Equation numbers are his.

`ca2` and `cs2` are the scv of the time between arrivals and of service.
"""

import math

from scipy import special

from diffq.exact import erlang_c, mmm
from diffq.model import NO_WAIT, Queue, Solution, two_phase_wait


def whitt(queue: Queue) -> Solution:
    """The M/M/m mean, corrected by interpolation between M/D/m and D/M/m (2.24)."""
    m, rho, ca2, cs2 = queue.servers, queue.utilization, queue.gap.scv, queue.service.scv
    if ca2 + cs2 == 0:
        return NO_WAIT
    mean = _correction(m, rho, ca2, cs2) * (ca2 + cs2) / 2 * mmm(queue).mean
    return with_whitt_shape(queue, mean, whitt_p_wait(queue))


def whitt_p_wait(queue: Queue) -> float:
    """The probability of waiting (3.10): Erlang C, rescaled by ratios of normal tails."""
    m, rho, ca2, cs2 = queue.servers, queue.utilization, queue.gap.scv, queue.service.scv
    beta, z = (1 - rho) * math.sqrt(m), (ca2 + cs2) / (1 + cs2)
    if (markovian := erlang_c(m, queue.load)) == 0:
        return 0.0

    def rescaled(factor: float) -> float:  # log space: both tails underflow with many servers
        log_ratio = special.log_ndtr(-beta * factor) - special.log_ndtr(-beta)
        return math.exp(min(0.0, math.log(markovian) + log_ratio))

    pi1 = rho**2 * rescaled(1 / z) + (1 - rho**2) * rescaled(2 / (1 + ca2))
    gamma = (m - queue.load - 0.5) / math.sqrt(queue.load * z)
    if m <= 6 or gamma <= 0.5 or ca2 >= 1:
        return pi1
    pi2 = ca2 * pi1 + (1 - ca2) * float(special.ndtr(-gamma))
    weight = 1.0 if gamma >= 1 else 2 * (1 - ca2) * (gamma - 0.5)
    return weight * pi2 + (1 - weight) * pi1


def with_whitt_shape(queue: Queue, mean: float, p_wait: float) -> Solution:
    """A distribution for the wait, whose positive part has about the scv it has in M/G/1 (4.2)."""
    rho, cs2 = queue.utilization, queue.service.scv
    third_moment = (3 * cs2 if cs2 >= 1 else 2 * cs2 + 1) * (1 + cs2)
    scv = 2 * rho - 1 + 4 * (1 - rho) * third_moment / (3 * (1 + cs2) ** 2)
    least = 1e-100 * mean / queue.service.mean  # p_wait can underflow before the mean does
    return two_phase_wait(mean, min(max(p_wait, least), 1.0), scv)


def _correction(m: float, rho: float, ca2: float, cs2: float) -> float:
    """φ of (2.25)."""
    gamma = min(0.24, (1 - rho) * (m - 1) * (math.sqrt(4 + 5 * m) - 2) / (16 * m * rho))
    phi1 = 1 + gamma
    phi3 = (1 - 4 * gamma) * math.exp(-2 * (1 - rho) / (3 * rho))
    phi4 = min(1.0, (phi1 + phi3) / 2)
    psi = math.pow(phi4, max(0.0, 2 - ca2 - cs2))
    if ca2 >= cs2:
        return (4 * (ca2 - cs2) * phi1 + cs2 * psi) / (4 * ca2 - 3 * cs2)
    return ((cs2 - ca2) * phi3 + (cs2 + 3 * ca2) * psi) / (2 * (ca2 + cs2))
