"""Erlang's loss and delay formulas, with their arguments checked."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.errors import InputError, UnstableError
from diffq.numerics import blocking, delay_probability

_MAX_SERVERS = 1e9


def erlang_b(servers: ArrayLike, load: ArrayLike) -> Broadcast:
    """Erlang's loss formula: the probability that an arrival is blocked in M/G/m/m.

    B(m, a) = (aᵐ / m!) / Σ aᵏ / k! over k = 0, ..., m, whatever the law of service. It takes
    constant time for any m, and the arguments broadcast like numpy.

    Parameters
    ----------
    servers
        m, an integer up to 10⁹.
    load
        a, in erlangs: the arrival rate times the mean service time.

    Examples
    --------
    >>> round(dq.erlang_b(servers=10, load=7), 4)
    0.0787
    """
    return unwrap(blocking(*_checked(servers, load)))


def erlang_c(servers: ArrayLike, load: ArrayLike) -> Broadcast:
    """Erlang's delay formula: the probability that an arrival waits in M/M/m.

    C(m, a) = m B / (m − a + a B), where B is `erlang_b`. Those who wait do so for an exponential
    time, of mean E S / (m − a). The arguments broadcast like numpy.

    Parameters
    ----------
    servers
        m, an integer up to 10⁹.
    load
        a, in erlangs: the arrival rate times the mean service time. At m or more, it raises
        `UnstableError`.

    Examples
    --------
    >>> dq.erlang_c(servers=[11, 12, 14], load=10).round(4).tolist()
    [0.6821, 0.4494, 0.1741]
    """
    m, a = _checked(servers, load)
    if (overloaded := (a >= m) & (a > 0)).any():
        erlangs, given = a[overloaded][0], m[overloaded][0]
        raise UnstableError(
            f"the load is {erlangs:.6g} erlangs on {given:.0f} server{'s' * int(given != 1)}, so "
            f"the queue grows without limit. Use at least {math.floor(erlangs) + 1:.15g} servers."
        )
    return unwrap(delay_probability(m, a, blocking(m, a)))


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
