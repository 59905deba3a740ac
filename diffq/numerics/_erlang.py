"""Erlang's loss and delay functions on unchecked arrays, in constant time for any servers.

With N a Poisson variable whose mean is the load a, B(m, a) = P(N = m) / P(N ≤ m).
"""

import numpy as np
from scipy import special

from diffq.base.arrays import Floats, Ints

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)


def blocking(m: Floats, a: Floats) -> Floats:
    """Erlang B for arrays of one shape: `m` servers, not always whole, and `a` erlangs."""
    result = np.where(a > 0, 1.0, 0.0)
    overloaded = (m > 0) & (a - m > 4 * np.sqrt(m))  # both probabilities may underflow
    result[overloaded] = 1 / tail_over_mass(m[overloaded], a[overloaded])
    rest = (m > 0) & (a > 0) & ~overloaded
    m, a = m[rest], a[rest]
    mass, below = _poisson_mass(m, a), special.gammaincc(m + 1, a)
    far = m - a > np.maximum(4 * np.sqrt(m), 1000)  # scipy's series stops short here
    below[far] = 1 - mass[far] * tail_over_mass(m[far], a[far])
    result[rest] = mass / below
    return np.minimum(result, 1.0)


def delay_probability(m: Floats | Ints | float, a: Floats, b: Floats) -> Floats:
    """Erlang C from Erlang B, `b`. It is 1 in overload."""
    with np.errstate(divide="ignore", invalid="ignore"):
        stable = np.minimum(m * b / (m - a + a * b), 1.0)
    return np.where(a < m, stable, np.where(a > 0, 1.0, 0.0))


def tail_over_mass(m: Floats, a: Floats) -> Floats:
    """P(N ≤ m) for a far above m, or P(N > m) for a far below it, over P(N = m).

    Both are a / |a − m| ∫ exp(−v) ((1 + x) exp(−x))ᵐ dv with x = v / (a − m).
    """
    integral = np.zeros_like(a)
    if a.size:
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            x = node / (a - m)
            integral += weight * np.exp(m * (np.log1p(x) - x))
    return integral * (a / np.abs(a - m))


def _poisson_mass(m: Floats, a: Floats) -> Floats:
    """P(N = m), with the large terms of m log a − a − log m! cancelled beforehand."""
    excess = (a - m) / m
    log_ratio = np.where(excess > -0.5, np.log1p(np.maximum(excess, -0.5)), np.log(a) - np.log(m))
    mass: Floats = np.exp(m * (log_ratio - excess) - _stirling_error(m)) / np.sqrt(2 * np.pi * m)
    return mass


def _stirling_error(m: Floats) -> Floats:
    """log m! less the logarithm of Stirling's formula."""
    direct = special.gammaln(m + 1) - (m + 0.5) * np.log(m) + m - np.log(2 * np.pi) / 2
    series = (1 / 12 - (1 / 360 - 1 / (1260 * m * m)) / (m * m)) / m
    return np.where(m < 50, direct, series)
