"""Chen and Whitt's upper limits on the mean wait of GI/GI/1.

Both rest on their conjecture that two-point laws are the worst for given means and variances.
"""

import numpy as np
from scipy import special

from diffq.model import Queue


def chen_whitt_upper(queue: Queue) -> float:
    """A closed form just above the worst case."""
    rho = queue.utilization
    return queue.gap.mean * (rho * queue.gap.scv / _dm1_no_wait(rho) + _service_term(queue))


def chen_whitt_tight(queue: Queue) -> float:
    """The worst case itself: arrivals in geometric batches, and rare, huge services."""
    rho, ca2 = queue.utilization, queue.gap.scv
    return queue.gap.mean * (rho * ca2 + _service_term(queue) + _batch_wait(rho, 1 / (1 + ca2)))


def _service_term(queue: Queue) -> float:
    rho = queue.utilization
    return rho**2 * queue.service.scv / (2 * (1 - rho))


def _dm1_no_wait(rho: float) -> float:
    """1 − δ, where δ = exp(−(1 − δ) / ρ) is the probability of waiting in D/M/1."""
    if rho > 0.9999:  # Lambert's function loses half its digits at its branch point
        return 2 * (1 - rho) * (1 - (1 - rho) / 3)
    return float(1 + rho * special.lambertw(-np.exp(-1 / rho) / rho).real)


def _batch_wait(rho: float, p: float) -> float:
    """The mean wait of a batch, if one comes every 1/p with a geometric number of services ρ.

    By Spitzer's identity it is Σ E max(ρ Tₙ − n/p, 0) / n, with Tₙ the trials up to the nth
    success. Late terms vary slowly, so they are sampled and joined by the trapezoidal rule.
    """
    if p == 1:
        return 0.0
    n = np.unique(np.round(np.geomspace(1, 100 / (1 - rho) ** 2, 4000)))
    failures = np.floor(n / (p * rho)) - n + 1
    terms = (rho * special.betaincc(n + 1, failures, p) - special.betaincc(n, failures, p)) / p
    return max(float(np.trapezoid(terms, n) + terms[0] / 2), 0.0)
