"""Erlang's loss and delay formulas, with their arguments checked."""

import math

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.errors import InputError, UnstableError
from diffq.numerics import blocking, delay_probability

_MAX_SERVERS = 1e9


def erlang_b(servers: ArrayLike, load: ArrayLike) -> Broadcast:
    """The probability that an arrival is blocked in M/G/m/m, offered `load` erlangs."""
    return unwrap(blocking(*_checked(servers, load)))


def erlang_c(servers: ArrayLike, load: ArrayLike) -> Broadcast:
    """The probability that an arrival waits in M/M/m, offered `load` erlangs."""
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
