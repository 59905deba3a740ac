"""The waits of given customers, one by one and from an empty start."""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Bools, Floats, Ints
from diffq.base.jit import kernel
from diffq.laws import Deterministic, Mixture
from diffq.model import Queue, RoundRobin, discipline_of
from diffq.simulation.engines._heaps import pop, push
from diffq.simulation.engines.disciplines import disciplined_waits

# Two times this close, relative to their size, differ by rounding alone.
_ROUNDING = 4 * np.finfo(np.float64).eps


def replay_waits(arrivals: Floats, services: Floats, servers: float) -> Floats:
    """The waits when everyone joins and stays. Arrivals are in order."""
    return replay_losses(arrivals, services, servers, np.empty(0), None)[0]


def replay_losses(
    arrivals: Floats, services: Floats, servers: float, patience: Floats, capacity: int | None
) -> tuple[Floats, Bools, Bools]:
    """The waits, who abandoned and who was blocked. An empty `patience` never runs out."""
    count = int(min(servers, arrivals.size))
    room = -1 if capacity is None else capacity - count
    arrivals, services, patience = map(_usual, (arrivals, services, patience))
    return _replay(arrivals, services, count, patience, room)


def _usual(array: Floats) -> Floats:
    """Writable and contiguous, so that a kernel is compiled for one type of array alone."""
    return np.require(array, np.float64, ["C", "W"])


@kernel
def _replay(
    arrivals: Floats, services: Floats, servers: int, patience: Floats, room: int
) -> tuple[Floats, Bools, Bools]:
    waits = np.zeros_like(arrivals)
    abandoned, blocked = np.zeros(len(waits), np.bool_), np.zeros(len(waits), np.bool_)
    free, leaving = np.full((1, servers), arrivals[0]), np.empty((1, min(max(room, 0), len(waits))))
    waiting = 0
    for n, now in enumerate(arrivals):
        tie, offered = _ROUNDING * abs(now), free[0, 0] - now
        if offered > tie:
            while waiting and leaving[0, 0] <= now + tie:
                waiting = pop(leaving, 0, waiting)
            blocked[n] = waiting == room
            if blocked[n]:
                continue
            abandoned[n] = len(patience) > 0 and offered > patience[n] + tie
            waits[n] = patience[n] if abandoned[n] else offered
            if room > 0:
                waiting = push(leaving, 0, waiting, now + waits[n])
        if not abandoned[n]:
            push(free, 0, pop(free, 0, servers), now + waits[n] + services[n])
    return waits, abandoned, blocked


class Shifts(NamedTuple):
    """`servers[i]` work from `starts[i]` until the next start. The first holds from the outset."""

    starts: Floats
    servers: Floats


class Customers(NamedTuple):
    """In order of arrival. An empty `patience` never runs out, and `classes` may be empty too."""

    arrivals: Floats
    services: Floats
    patience: Floats
    classes: Floats


def replay_customers(
    customers: Customers,
    servers: float | Shifts,
    discipline: str | RoundRobin,
    random: np.random.Generator,
    capacity: int | None = None,
) -> tuple[Floats, Bools, Bools]:
    """The waits, who abandoned and who was blocked, in any order of service.

    A `capacity` needs constant servers in order of arrival. Preemption needs constant servers
    and no patience.
    """
    arrivals, services, patience, classes = map(_usual, customers)
    order, nobody = discipline_of(discipline), np.zeros(len(arrivals), np.bool_)
    if not isinstance(servers, Shifts):
        if order.in_order:
            return replay_losses(arrivals, services, servers, patience, capacity)
        if order.preemptive:
            # Only the discipline, the servers and the scale of time are read from this queue.
            scale = Mixture([1.0], [Deterministic(services.mean() or 1.0)])
            queue = Queue(scale, scale, servers, discipline=discipline)
            gaps, kinds = np.diff(arrivals, prepend=arrivals[0]), np.resize(classes, len(arrivals))
            return disciplined_waits(queue, gaps, services, kinds, random), nobody, nobody
        servers = Shifts(np.zeros(1), np.full(1, float(servers)))
    keys = {"latest": -np.arange(len(arrivals)), "shortest": services, "class": classes}
    keys |= {"earliest": arrivals, "any": arrivals}
    ranked = np.argsort(keys[order.favours], kind="stable")
    picks = random.random(len(arrivals) if order.favours == "any" else 0)
    starts, counts = map(_usual, servers)
    return *_replay_events(arrivals, services, patience, ranked, picks, starts, counts), nobody


@kernel
def _replay_events(
    arrivals: Floats,
    services: Floats,
    patience: Floats,
    ranked: Ints,
    picks: Floats,
    starts: Floats,
    servers: Floats,
) -> tuple[Floats, Bools]:
    """A free server takes the first of `ranked` who is waiting, or with `picks` one at random.

    Nobody is interrupted: when servers leave, no service starts until fewer than the rest are
    busy. A customer who has left stays in the line until their turn, and is then passed over.
    """
    size = len(arrivals)
    ranks, ends, line = np.empty(size), np.empty((1, size)), np.empty((1, size))
    for rank, customer in enumerate(ranked):
        ranks[customer] = rank
    # Until their turn comes, customers are taken to wait for as long as they will.
    waits = patience.copy() if len(patience) else np.full(size, np.inf)
    served = np.zeros(size, np.bool_)
    arrived = taken = waiting = busy = shift = 0
    while taken < size:
        arrival = arrivals[arrived] if arrived < size else np.inf
        end = ends[0, 0] if busy else np.inf
        change = starts[shift + 1] if shift + 1 < len(starts) else np.inf
        now = min(arrival, end, change)
        if now == np.inf:
            break
        tie = _ROUNDING * abs(now)
        if change <= now + tie:
            shift += 1
        elif end <= now + tie:
            busy = pop(ends, 0, busy)
        else:
            waiting, arrived = push(line, 0, waiting, ranks[arrived]), arrived + 1
        while waiting and busy < servers[shift]:
            place = int(picks[taken] * waiting) if len(picks) else 0
            customer, taken = ranked[int(line[0, place])], taken + 1
            if len(picks):
                line[0, place], waiting = line[0, waiting - 1], waiting - 1
            else:
                waiting = pop(line, 0, waiting)
            offered = now - arrivals[customer]
            if offered <= waits[customer] + tie:
                waits[customer], served[customer] = offered if offered > tie else 0.0, True
                busy = push(ends, 0, busy, now + services[customer])
    return waits, ~served & (waits < np.inf)
