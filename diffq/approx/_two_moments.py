"""Approximations that scale a Markovian wait by the variability (ca² + cs²) / 2."""

import math

from diffq.approx._qed import halfin_whitt
from diffq.approx._whitt import whitt_p_wait, with_whitt_shape
from diffq.exact import erlang_c
from diffq.model import NO_WAIT, Queue, Solution, two_phase_wait


def kingman(queue: Queue) -> Solution:
    """The heavy-traffic law of Kingman and, for many servers, of Köllerström."""
    return _exponential_delay(queue, queue.utilization)


def allen_cunneen(queue: Queue) -> Solution:
    """M/M/m, with every wait stretched by the variability."""
    return _exponential_delay(queue, erlang_c(queue.servers, queue.load))


def qed(queue: Queue) -> Solution:
    """The Halfin-Whitt limit, with the spare servers counted in standard deviations of demand."""
    peakedness = (queue.gap.scv + queue.service.scv) / (1 + queue.service.scv)
    if peakedness == 0:
        return NO_WAIT
    beta = (queue.servers - queue.load) / math.sqrt(queue.load * peakedness)
    return _exponential_delay(queue, halfin_whitt(beta))


def kraemer(queue: Queue) -> Solution:
    """Allen-Cunneen, with the correction of Krämer and Langenbach-Belz for the arrivals."""
    rho, ca2, cs2 = queue.utilization, queue.gap.scv, queue.service.scv
    if ca2 + cs2 == 0:
        return NO_WAIT
    if ca2 <= 1:
        g = math.exp(-2 * (1 - rho) * (1 - ca2) ** 2 / (3 * rho * (ca2 + cs2)))
        h = (1 + ca2 + rho * cs2) / (1 + rho * (cs2 - 1) + rho**2 * (4 * ca2 + cs2))
    else:
        g = math.exp(-(1 - rho) * (ca2 - 1) / (ca2 + 4 * cs2))
        h = 4 * rho / (ca2 + rho**2 * (4 * ca2 + cs2))
    p_wait = rho + (ca2 - 1) * rho * (1 - rho) * h if queue.servers == 1 else whitt_p_wait(queue)
    return with_whitt_shape(queue, g * allen_cunneen(queue).mean, p_wait)


def _exponential_delay(queue: Queue, p_wait: float) -> Solution:
    variability = (queue.gap.scv + queue.service.scv) / 2
    delay = variability * queue.service.mean / (queue.servers - queue.load)
    return two_phase_wait(p_wait * delay, p_wait)
