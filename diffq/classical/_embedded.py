"""M/G/1 and M/G/1/K, from the chain of the numbers that departures leave behind.

With A the arrivals during one service, the chain crosses each level as often down as up:

    dⱼ P(A = 0) = d₀ P(A > j − 1) + Σ₀<ᵢ<ⱼ dᵢ P(A > j − i).

Nothing is subtracted, so small probabilities keep their digits.
"""

import math

import numpy as np
from scipy import special

from diffq import numerics
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.classical._count import NEGLIGIBLE, Count
from diffq.laws import Law, Mixture

MAX_LEVELS = 2**16
_BLOCK = 128


def mg1(work: Law) -> Count:
    """The number present in M/G/1. `work` is the service time, in mean times between arrivals."""
    rho, size = work.mean, 1024
    while True:
        table = (1 - rho) * _left_behind(*_arrivals_in_service(work, size)[:2])
        left_out = 1 - float(table.sum())
        if left_out < NEGLIGIBLE or size == MAX_LEVELS:
            return Count(table, *_moments(work), left_out if left_out >= NEGLIGIBLE else 0.0)
        size *= 4


def mg1k(work: Law, capacity: int) -> Floats:
    """Weights of the number present in M/G/1/K, for a capacity of 2 or more."""
    checks.count("capacity, with general service,", capacity, most=MAX_LEVELS)
    none, more_than, overflow = _arrivals_in_service(work, capacity)
    left = _left_behind(none, more_than)
    excess = overflow + np.cumsum(more_than[::-1])[::-1]  # E max(A − k, 0)
    turned_away = left[0] * excess[-1] + left[1:] @ excess[:0:-1]
    return np.append(left, turned_away)


def _moments(work: Law) -> tuple[float, float]:
    """Those left behind arrived during a sojourn, whose moments Pollaczek-Khinchine gives."""
    rho = work.mean
    wait = work.moment(2) / (2 * (1 - rho))
    return wait + rho, wait + rho + wait**2 + work.moment(3) / (3 * (1 - rho)) + work.var


def _left_behind(none: float, more_than: Floats) -> Floats:
    """The dⱼ up to a factor, with d₀ = 1 unless overload would make them overflow."""
    backward = np.trim_zeros(more_than[1:], "b")[::-1].copy()
    left = np.ones(more_than.size)
    for j in range(1, left.size):
        span = min(j - 1, backward.size)
        up = left[0] * more_than[j - 1] + left[j - span : j] @ backward[backward.size - span :]
        left[j] = up / max(none, 1e-150)
        if left[j] > 1e150:
            left[: j + 1] /= left[j]
    return left


def _arrivals_in_service(work: Law, size: int) -> tuple[float, Floats, float]:
    """P(A = 0), P(A > k) for each k below `size`, and E max(A − size, 0)."""
    means, weights = _quadrature(work, size)
    order = np.argsort(means)
    means, weights = means[order], weights[order]
    pmf = np.zeros(size + 1)
    for first in range(0, means.size, _BLOCK):
        x, w = means[first : first + _BLOCK], weights[first : first + _BLOCK]
        low, high = x[0] - 15 * math.sqrt(x[0]), x[-1] + 15 * math.sqrt(x[-1]) + 150
        k = np.arange(int(np.clip(low, 0, size + 1)), int(min(high, size + 1)))
        pmf[k] += w @ np.exp(special.xlogy(k, x[:, None]) - x[:, None] - special.gammaln(k + 1))
    beyond = special.pdtrc(size, means)
    overflow = weights @ np.maximum(means * special.pdtrc(size - 1, means) - size * beyond, 0)
    return float(pmf[0]), weights @ beyond + np.cumsum(pmf[:0:-1])[::-1], float(overflow)


def _quadrature(work: Law, size: int) -> tuple[Floats, Floats]:
    """Nodes fine enough for Poisson probabilities, whose width is the root of their mean."""
    if isinstance(work, Mixture):
        nodes, weights = zip(*(_quadrature(part, size) for part in work.laws), strict=True)
        shares = [share * w for share, w in zip(work.probabilities, weights, strict=True)]
        return np.concatenate(nodes), np.concatenate(shares)
    cuts = np.arange(0.5, math.sqrt(size) + 8, 0.5) ** 2
    return work.atoms or numerics.quadrature(work.ppf, work.isf, work.cdf(cuts), work.sf(cuts))
