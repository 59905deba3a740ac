"""The number present in steady state: over time, at arrivals and at departures."""

import math

import numpy as np

from diffq import exact
from diffq.base import checks
from diffq.classical import _birth_death, _cases, _embedded
from diffq.classical._count import Count, count_of
from diffq.model import Queue, fitted_laws, never_waits, require_stable
from diffq.model import conditions as needs

_WHAT = "the law of the number present"
_SOLVED = (
    "It is known for M/M/m/K with exponential patience, M/G/m/m, M/G/∞, M/G/1/K and GI/M/1. "
    "Use dq.simulate for the mean in any other queue."
)


def number_present(queue: Queue, seen_by: str = "time") -> Count:
    """The exact steady-state law of the number waiting or in service.

    `seen_by` is "time", for the share of time; "arrivals", for what each arrival finds, even if
    it is turned away; or "departures", for what each leaves behind on being served or giving up,
    which is also what admitted arrivals find.
    """
    queue = require_stable(queue)
    checks.choice("seen_by", seen_by, ("time", "arrivals", "departures"))
    over_time, at_arrivals = both_views(queue)
    if seen_by == "time":
        return over_time
    if seen_by == "departures" and queue.capacity is not None:
        return count_of(at_arrivals.probabilities[: queue.capacity])
    return at_arrivals


def both_views(queue: Queue) -> tuple[Count, Count]:
    """The law over time and the law at arrivals, which are one if arrivals are Poisson."""
    if queue.servers == 1 and never_waits(queue):
        return count_of(np.array([1 - queue.load, queue.load])), count_of(np.ones(1))
    if _cases.poisson(queue):
        return _gim1(queue)
    law = _with_poisson_arrivals(queue)
    return law, law


def _with_poisson_arrivals(queue: Queue) -> Count:
    obstacle = _cases.birth_death(queue)
    if not obstacle or _cases.insensitive(queue):
        return count_of(_birth_death.stationary(queue))
    if queue.servers > 1 or queue.patience is not None:
        _cases.require(f"with several servers or a patience, {_WHAT}", obstacle, _SOLVED)
    _cases.require(_WHAT, _cases.in_one_go(queue) or needs.laws_given(queue), _SOLVED)
    work = fitted_laws(queue)[1].scaled(queue.arrival_rate)
    if queue.capacity is None:
        return _embedded.mg1(work)
    return _embedded.mg1k(work, queue.capacity)


def _gim1(queue: Queue) -> tuple[Count, Count]:
    """Arrivals find a geometric number, and each level is crossed as often down as up."""
    _cases.require(
        f"without Poisson arrivals, {_WHAT}",
        needs.renewal_arrivals(queue)
        or needs.one_server(queue)
        or needs.everyone_stays(queue)
        or needs.exponential_service(queue)
        or needs.laws_given(queue)
        or _cases.blind(queue),
        _SOLVED,
    )
    log_odds, _ = exact.gim_wait(fitted_laws(queue)[0].scaled(1 / queue.service.mean), 1)
    log_sigma = -float(np.logaddexp(0, -log_odds))
    _birth_death.check_states(size := 1024 + 80 / -log_sigma)
    found = -math.expm1(log_sigma) * math.exp(log_sigma) ** np.arange(int(size))
    return count_of(np.append(1 - queue.load, queue.load * found)), count_of(found)
