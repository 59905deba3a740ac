"""The number present in steady state: over time, at arrivals and at departures."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from diffq import exact
from diffq.analysis import wait
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.classical import _birth_death, _cases, _embedded, _several_servers
from diffq.errors import InputError
from diffq.laws import note_stand_in
from diffq.model import (
    Count,
    Queue,
    count_of,
    fitted_laws,
    never_waits,
    require_stable,
    with_fitted_laws,
)
from diffq.model import conditions as needs

_SOLVED = (
    "It is known for M/M/m/K with exponential patience, M/G/m/m, M/G/∞, M/G/1/K, GI/M/m, M/D/m, "
    "MAP/PH/m and Poisson batches on exponential servers. For the mean in any other queue, "
    "multiply the rate of admitted arrivals by dq.wait(queue).sojourn.mean."
)


class Views(NamedTuple):
    """The number present over time, and as arrivals find it."""

    time: Count
    arrivals: Count


def number_present(queue: Queue, seen_by: str = "time") -> Count:
    """The steady-state law of the number of customers waiting or in service.

    It is exact for M/M/m/K with exponential patience, M/G/m/m, M/G/∞, M/G/1/K, GI/M/m, M/D/m,
    MAP/PH/m, and Poisson batches on exponential servers. From `Moments`, the mean over time is
    Little's, L = λ E T, with the time T in the system that `wait` gives: exact in M/G/1. The table
    is then that of fitted laws, if those make one of the queues above.

    Parameters
    ----------
    queue
        A stable `Queue`.
    seen_by
        `"time"`, for the share of time; `"arrivals"`, for what each arrival finds, even if it is
        turned away, with those ahead of it in its batch; or `"departures"`, for what each leaves
        behind on being served or giving up, which is also what admitted arrivals find.

    Returns
    -------
    Count
        With `mean`, `var`, `pmf`, `cdf`, `sf` and `ppf`.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(rate=4), dq.Deterministic(1), servers=5)
    >>> law = dq.classical.number_present(queue)
    >>> round(law.mean, 3), law.ppf(0.99)
    (5.156, 14)
    >>> round(dq.classical.number_present(dq.Queue(dq.Poisson(0.5), dq.Moments(1, scv=3))).mean, 6)
    1.5
    """
    queue = require_stable(queue)
    checks.choice("seen_by", seen_by, ("time", "arrivals", "departures"))
    if not (needs.laws_given(queue) or needs.patience_given(queue)):
        return _view(queue, both_views(queue), seen_by)
    views = _solved(queue)
    return _view(queue, views, seen_by) if views else _from_moments(queue, seen_by)


def both_views(queue: Queue) -> Views:
    """The exact laws, or a refusal."""
    if views := _solved(queue):
        return views
    raise InputError(f"the law of the number present {_obstacle(queue)}. {_SOLVED}")


def _view(queue: Queue, views: Views, seen_by: str) -> Count:
    if seen_by == "departures" and queue.capacity is not None:
        return count_of(views.arrivals.probabilities[: queue.capacity])
    return views.time if seen_by == "time" else views.arrivals


def _from_moments(queue: Queue, seen_by: str) -> Count:
    fitted, fits = with_fitted_laws(queue)
    as_in_time = seen_by == "time" or not (_cases.poisson(queue) or queue.capacity)
    views = _solved(fitted) if as_in_time else both_views(fitted)
    law = _view(queue, views, seen_by) if views else Count(np.empty(0), math.nan, math.nan, 1.0)
    for name, fit in fits.items() if views else ():
        note_stand_in(name, fit)
    if not as_in_time:
        return replace(law, exact=False)
    result = wait(queue)
    in_system = result.mean + (1 - result.p_abandon) * queue.service.mean
    return replace(law, mean=queue.arrival_rate * (1 - result.p_block) * in_system, exact=False)


def _solved(queue: Queue) -> Views | None:
    constant = queue.gap.scv == queue.service.scv == 0
    if never_waits(queue) and (queue.servers == 1 or constant):
        return _never_waiting(queue.load)
    if not _cases.birth_death(queue) or _cases.insensitive(queue):
        return _with_poisson_arrivals(count_of(_birth_death.stationary(queue)))
    if queue.patience is not None or queue.servers == math.inf or needs.laws_given(queue):
        return None
    gap, service = fitted_laws(queue)
    if queue.service.memoryless and not _cases.blind(queue) and queue.capacity is None:
        if queue.renewal:
            found = _several_servers.found_in_gim(gap.scaled(1 / service.mean), int(queue.servers))
            return _on_exponential_servers(queue, found)
        if not exact.batches_obstacle(queue):
            return _on_exponential_servers(queue, exact.found_by_batches(queue))
    elif _cases.in_one_go(queue):
        return None
    if not _cases.poisson(queue) and queue.servers == 1:
        work, capacity = service.scaled(queue.arrival_rate), queue.capacity
        law = _embedded.mg1k(work, capacity) if capacity else _embedded.mg1(work)
        return _with_poisson_arrivals(law)
    if queue.capacity is not None:
        return None
    if not _cases.poisson(queue) and service.scv == 0:
        present = _several_servers.present_in_mdm(queue.load, int(queue.servers))
        return _with_poisson_arrivals(count_of(present))
    if exact.phase_type_obstacle(queue):
        return None
    return Views(*map(count_of, exact.PhaseChain(queue).levels(_birth_death.MAX_STATES)))


def _obstacle(queue: Queue) -> str | None:
    if queue.patience is not None or queue.servers == math.inf:
        return _cases.birth_death(queue)
    order = _cases.blind if queue.service.memoryless else _cases.in_one_go
    if reason := order(queue) or needs.laws_given(queue):
        return reason
    if queue.capacity is not None:
        return f"with a capacity {_cases.poisson(queue) or _cases.birth_death(queue)}"
    return f"is not known for these laws: their chain {exact.phase_type_obstacle(queue)}"


def _never_waiting(load: float) -> Views:
    """One of the two integers around the load is present. An arrival finds the smaller."""
    below = math.ceil(load * (1 - 1e-12)) - 1
    _birth_death.check_states(below)
    share = min(load - below, 1.0)
    time, found = ([1 - share, share], [1.0])
    return Views(*(count_of(np.append(np.zeros(below), each)) for each in (time, found)))


def _with_poisson_arrivals(law: Count) -> Views:
    return Views(law, law)


def _on_exponential_servers(queue: Queue, weights: Floats) -> Views:
    found = count_of(weights)
    present = _several_servers.over_time(found.probabilities, queue.load, queue.servers)
    return Views(count_of(present), found)
