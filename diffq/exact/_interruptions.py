"""A job in service on exponential servers, while Poisson arrivals take servers ahead of it.

Times are in mean services. The number ahead rises at the arrival rate and falls at its own value,
and the job is held up once that number reaches the servers.
"""

import numpy as np
from scipy import linalg, special

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.exact._erlang import erlang_c
from diffq.numerics import log_term

_SETTLED = 40.0  # mean services, after which the number ahead has forgotten its start


def found_free(servers: int, load: float) -> Floats:
    """In M/M/m, the chance of finding each number below m present."""
    return np.asarray((1 - erlang_c(servers, load)) * _poisson_below(servers, load))


def interrupted(servers: int, rate: float) -> Floats:
    """The chance of being held up before finishing, from each number below m ahead."""
    ahead = np.arange(servers)
    bands = np.array([np.full(servers, -rate), 1.0 + ahead + rate, -1.0 - ahead])
    return np.asarray(linalg.solve_banded((1, 1), bands, rate * (ahead == servers - 1)))


def time_interrupted(start: Floats, rate: float, sizes: Floats) -> Floats:
    """The mean time for which jobs of these sizes are held up, from the law `start` of those ahead.

    Each arrival that finds m − 1 ahead starts a busy period of all m servers.
    """
    servers = checks.count("servers, for the wait by size under preemption,", start.size, most=1000)
    speed, ahead = rate + servers, np.arange(servers)
    ticks = np.arange(int(2 * _SETTLED * speed) + 50)
    up, law, last = rate * (ahead < servers - 1), start, np.empty(ticks.size)
    for tick in ticks:  # uniformization
        last[tick] = law[-1]
        law = law + (np.roll(up * law, 1) + np.roll(ahead * law, -1) - (up + ahead) * law) / speed
    steady = _poisson_below(servers, rate)[-1]
    early, index = np.unique(np.minimum(sizes, _SETTLED), return_inverse=True)
    checks.cells("the terms for these sizes", early.size * ticks.size, "Give fewer sizes.")
    excess = np.array([special.pdtrc(ticks, speed * x) @ (last - steady) for x in early]) / speed
    return np.asarray((steady * sizes + excess[index]) * rate / (servers - rate))


def _poisson_below(servers: int, load: float) -> Floats:
    return np.asarray(special.softmax(log_term(np.arange(servers, dtype=np.float64), load)))
