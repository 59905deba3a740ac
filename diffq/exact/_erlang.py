"""Erlang's loss and delay formulas, in constant time for any number of servers.

With N a Poisson variable whose mean is the load a, B(m, a) = P(N = m) / P(N ≤ m).
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.errors import InputError, UnstableError

_MAX_SERVERS = 1e9
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)


def erlang_b(servers: ArrayLike, load: ArrayLike) -> Broadcast:
    """The probability that an arrival is blocked in M/G/m/m, offered `load` erlangs."""
    return unwrap(_blocking(*_checked(servers, load)))


def erlang_c(servers: ArrayLike, load: ArrayLike) -> Broadcast:
    """The probability that an arrival waits in M/M/m, offered `load` erlangs."""
    m, a = _checked(servers, load)
    if (overloaded := (a >= m) & (a > 0)).any():
        erlangs, given = a[overloaded][0], m[overloaded][0]
        raise UnstableError(
            f"the load is {erlangs:.6g} erlangs on {given:.0f} server{'s' * int(given != 1)}, so "
            f"the queue grows without limit. Use at least {math.floor(erlangs) + 1:.15g} servers."
        )
    b = _blocking(m, a)
    return unwrap(np.minimum(m * b / np.where(a > 0, m - a + a * b, 1.0), 1.0))


def log_erlang_c(servers: float, load: float) -> float:
    """The logarithm of `erlang_c`, also where that underflows."""
    if (p_wait := erlang_c(servers, load)) > 1e-200:
        return math.log(p_wait)
    log_mass = servers * math.log(load) - load - math.lgamma(servers + 1)
    return log_mass - math.log1p(-load / servers)


def _checked(servers: ArrayLike, load: ArrayLike) -> tuple[Floats, Floats]:
    m = checks.numbers("servers", servers, least=0, most=_MAX_SERVERS)
    a = checks.numbers("load", load, least=0)
    if (broken := m != np.floor(m)).any():
        raise InputError(f"servers is {m[broken][0]:.15g}. Give a whole number.")
    try:
        shape = np.broadcast_shapes(m.shape, a.shape)
    except ValueError:
        raise InputError(
            f"servers has shape {m.shape} and load {a.shape}. Give shapes that broadcast."
        ) from None
    checks.cells("the result", math.prod(shape), "Compute it in parts.")
    return np.broadcast_to(m, shape), np.broadcast_to(a, shape)


def _blocking(m: Floats, a: Floats) -> Floats:
    result = np.where(a > 0, 1.0, 0.0)
    overloaded = (m > 0) & (a - m > 4 * np.sqrt(m))  # both probabilities may underflow
    result[overloaded] = 1 / _tail_over_mass(m[overloaded], a[overloaded])
    rest = (m > 0) & (a > 0) & ~overloaded
    m, a = m[rest], a[rest]
    mass, below = _poisson_mass(m, a), special.gammaincc(m + 1, a)
    far = m - a > np.maximum(4 * np.sqrt(m), 1000)  # scipy's series stops short here
    below[far] = 1 - mass[far] * _tail_over_mass(m[far], a[far])
    result[rest] = mass / below
    return np.minimum(result, 1.0)


def _tail_over_mass(m: Floats, a: Floats) -> Floats:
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
