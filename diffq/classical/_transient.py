"""The number present at a given time, and how fast it forgets the start."""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse, special

from diffq.base import checks
from diffq.classical import _birth_death, _cases, _varying_rate
from diffq.model import (
    Count,
    Queue,
    count_of,
    fewest_stable_servers,
    fitted_laws,
    require_queue,
    require_stable,
)
from diffq.model import conditions as needs
from diffq.processes import Poisson, TimeVaryingPoisson

_CHAINS = "It is known for M/M/m/K with exponential patience"


def transient(queue: Queue, t: float, start: int = 0) -> Count:
    r"""The law of the number present at time `t`, from a given start and at any load.

    It solves the forward equations of M/M/m/K, with or without exponential patience. In M/G/∞
    that starts empty, the number is Poisson with the mean $\int_0^t \lambda(u) P(S > t - u) du$.

    Parameters
    ----------
    queue
        One of those. Its arrivals are Poisson, or `TimeVaryingPoisson` for a rate that varies.
    t
        The time, in the queue's unit.
    start
        The number present at time 0.

    Returns
    -------
    Count
        With `mean`, `var`, `pmf` and the like.

    Examples
    --------
    >>> rush = dq.processes.TimeVaryingPoisson([2, 8], period=4)
    >>> round(dq.classical.transient(dq.Queue(rush, dq.Deterministic(1), np.inf), 2.5).mean, 6)
    5.0
    """
    from diffq.markov import CTMC

    queue, t = require_queue(queue), checks.nonnegative("t", t)
    start = checks.count("start", start, least=0, most=queue.capacity or _birth_death.MAX_STATES)
    arrivals = queue.arrivals
    varying = arrivals if isinstance(arrivals, TimeVaryingPoisson) else None
    if varying is not None:  # every other condition is as for a constant rate
        queue = replace(queue, arrivals=Poisson(1.0))
    if queue.servers == math.inf and start == 0:
        obstacle = _cases.poisson(queue) or needs.laws_given(queue)
        _cases.require("the transient law", obstacle, "Simulate it with dq.trace.")
        service = fitted_laws(queue)[1]
        if varying is not None:
            return _poisson(_varying_rate.offered_load(varying, service, t))
        return _poisson(queue.arrival_rate * max(service.mean - service.stop_loss(t), 0.0))
    remedy = f"{_CHAINS}, and for M/G/∞ that starts empty."
    _cases.require("the transient law", _cases.birth_death(queue), remedy)
    if varying is not None:
        return count_of(_varying_rate.probabilities(queue, varying, t, start))
    deaths = _birth_death.death_rates(queue, _reachable(queue, t, start))
    births = np.full(deaths.size, queue.arrival_rate)
    leaving = np.append(births, 0) + np.append(0, deaths)
    generator = sparse.diags_array([deaths, -leaving, births], offsets=[-1, 0, 1])
    return count_of(CTMC(generator).distribution(t, start))


def relaxation_time(queue: Queue) -> float:
    """The time in which the distance from the steady state shrinks by e, in the long run.

    It is one over the spectral gap: 1 / (√μ − √λ)² in M/M/1.

    Parameters
    ----------
    queue
        A stable M/M/m/K queue, with or without exponential patience.

    Examples
    --------
    >>> round(dq.classical.relaxation_time(dq.Queue(dq.Poisson(0.81), dq.Exponential(1))), 1)
    100.0
    """
    queue = require_stable(queue)
    _cases.require("the relaxation time", _cases.birth_death(queue), f"{_CHAINS}.")
    if queue.servers == math.inf:
        return queue.service.mean
    rate = queue.arrival_rate
    # With endless room and patience, the spectrum is continuous from this rate up.
    edge = (math.sqrt(queue.servers / queue.service.mean) - math.sqrt(rate)) ** 2
    if queue.capacity is None:
        size = _birth_death.states_that_matter(queue) + 20_000
    else:
        _birth_death.check_states(size := queue.capacity + 1)
    deaths = _birth_death.death_rates(queue, size)
    # The chain on the edges between states has every eigenvalue of the queue but 0.
    gap = linalg.eigvalsh_tridiagonal(
        rate + deaths, np.sqrt(rate * deaths[:-1]), select="i", select_range=(0, 0)
    )[0]
    return float(1 / (gap if queue.loses_customers else min(gap, edge)))


def _reachable(queue: Queue, t: float, start: int) -> int:
    """The queue grows by no more than the arrivals, nor by more than a stationary copy holds."""
    growth = _poisson_reach(queue.arrival_rate * t)
    stable = queue.loses_customers or queue.servers >= fewest_stable_servers(queue.load)
    if stable and growth > 1024:
        growth = min(growth, _birth_death.states_that_matter(queue))
    size = min(start + growth, math.inf if queue.capacity is None else queue.capacity + 1)
    _birth_death.check_states(size)
    return int(size)


def _poisson(mean: float) -> Count:
    _birth_death.check_states(size := _poisson_reach(mean))
    n = np.arange(int(size))
    return count_of(np.exp(special.xlogy(n, mean) - mean - special.gammaln(n + 1)))


def _poisson_reach(mean: float) -> float:
    return mean + 12 * math.sqrt(mean) + 50
