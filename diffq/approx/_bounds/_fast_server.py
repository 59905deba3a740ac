"""Bounds from one server that is m times as fast.

W is stochastically at most that server's wait plus the average of m residual service times, and the
queue never holds less work than that server. The proofs are in docs/proofs.md.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from diffq.approx._bounds._classical import daley_upper
from diffq.approx._bounds._envelope import Envelope, Powers, Sides, known_law, mean_residual
from diffq.base.arrays import Floats
from diffq.laws import Law, Moments
from diffq.model import Queue

_HIGHEST_MOMENT = 17


def fast_server(queue: Queue) -> Envelope:
    """Both sides of the mean, and the tail from as many moments as service has."""
    m, unit = int(queue.servers), queue.service.mean
    fast = replace(queue, service=queue.service.scaled(1 / m), servers=1)
    lower, upper = _one_server_mean(fast)
    lower -= (1 - 1 / m) * mean_residual(queue.service)
    with np.errstate(over="ignore", invalid="ignore"):
        service = _series(queue.service.scaled(1 / unit))
        faster = service / float(m) ** np.arange(len(service))
        wait = _wait_series(faster, 1 / queue.load, queue.gap.scv, upper / unit)
        if m > 1:
            wait = _product(wait, _power(faster[1:] / faster[1], m))
        n = np.arange(1, len(wait))
        norms = unit * (wait[1:] * special.factorial(n)) ** (1 / n)
    ceiling = Powers(tuple(np.where(norms >= 0, norms, math.inf).tolist()))
    return Envelope(Sides(max(lower, 0.0), ceiling.norms[0]), ceilings=(ceiling,))


def _one_server_mean(queue: Queue) -> tuple[float, float]:
    """Limits on the mean wait of GI/GI/1, which meet for Poisson arrivals and in heavy traffic."""
    gap, rho = known_law(queue.gap), queue.utilization
    if queue.gap.memoryless:
        exact = rho * mean_residual(queue.service) / (1 - rho)
        return exact, exact
    if gap is None:
        return 0.0, daley_upper(queue)
    # In units of E A, the idle time I after an arrival has E I² ≤ c (1 − ρ) + E A (A − c)⁺.
    c, weights = gap.quadrature
    c, weights = c[c < 1e9 * gap.mean] / gap.mean, weights[c < 1e9 * gap.mean]
    short = c * np.cumsum(weights * c) - np.cumsum(weights * c * c)  # E A (c − A)⁺
    gain = float((c * rho - short).max())  # E A² less the best of those limits
    twice = rho**2 * (1 + queue.service.scv) - 2 * rho + gain
    return gap.mean * twice / (2 * (1 - rho)), daley_upper(queue)


def _series(service: Law | Moments) -> Floats:
    """E Sⁿ / n! from n = 0, as far as it is known and finite."""
    highest = _HIGHEST_MOMENT
    if isinstance(service, Moments) and service.scv > 0:
        highest = 2 if service.skewness is None else 3
    terms = [1.0, 1.0, (1 + service.scv) / 2]
    for n in range(3, highest + 1):
        if not (moment := service.moment(n)) < 1e150:
            break
        terms.append(moment / math.factorial(n))
    return np.array(terms)


def _wait_series(service: Floats, gap: float, gap_scv: float, mean: float) -> Floats:
    """Limits on E Wⁿ / n! with one server, each from those before it. `mean` limits E W."""
    steps = service[2:] - gap * service[1:-1] + gap * gap * (1 + gap_scv) / 2 * service[:-2]
    wait = np.array([1.0, mean])
    for n in range(2, len(service) - 1):
        wait = np.append(wait, wait @ steps[n - 1 :: -1] / (gap - service[1]))
    return wait


def _product(first: Floats, second: Floats) -> Floats:
    """The series of a sum of two independent times."""
    return np.convolve(first, second)[: len(first)]


def _power(series: Floats, count: int) -> Floats:
    """The series of a sum of `count` independent copies, by repeated squaring."""
    if count == 1:
        return series
    half = _power(series, count // 2)
    even = _product(half, half)
    return _product(even, series) if count % 2 else even
