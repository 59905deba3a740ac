"""Logarithms of the terms yⁿ / n! and of their sums, for real n and without overflow."""

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.numerics._erlang import tail_over_mass


def log_term(n: Floats | float, y: Floats | float) -> Floats:
    """log yⁿ / n!."""
    return np.asarray(special.xlogy(n, y) - special.gammaln(n + 1))


def log_head(n: Floats | float, y: Floats | float) -> Floats:
    """log Σ yᵏ / k! over k < n, for n > 0."""
    n, y = np.broadcast_arrays(n, y)
    result = np.empty(y.shape)
    far = y - n > 4 * np.sqrt(n) + 30  # the incomplete gamma function may underflow
    result[~far] = y[~far] + np.log(special.gammaincc(n[~far], y[~far]))
    last, y = n[far] - 1, y[far]
    result[far] = log_term(last, y) + np.log(tail_over_mass(last, y))
    return result


def log_idle(servers: Floats | float, load: Floats | float) -> Floats:
    """log P(a server is free) / P(all are busy and nobody waits), in any M/M/m queue."""
    return log_head(servers, load) - log_term(servers, load)


def log_tail_ratio(n: Floats, y: Floats) -> Floats:
    """log Σ yᵏ / ((n + 1) ⋯ (n + k)) over k ≥ 0: the terms from the nth on, over the nth."""
    result = np.empty_like(y)
    small = y < n / 4
    far = ~small & (n - y > np.maximum(4 * np.sqrt(n), 600))  # scipy's series stops short here
    rest = ~small & ~far
    result[small] = np.log(_series(n[small], y[small]))
    result[far] = np.log1p(tail_over_mass(n[far], y[far]))
    n, y = n[rest], y[rest]
    result[rest] = y + np.log(special.gammainc(n, y)) - log_term(n, y)
    return result


def _series(n: Floats, y: Floats) -> Floats:
    total = np.ones_like(y)
    for k in range(26, 0, -1):
        total = 1 + total * y / (n + k)
    return total
