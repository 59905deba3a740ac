"""The waits of given customers, one by one, first come first served and from an empty start."""

import numpy as np

from diffq.base.arrays import Bools, Floats
from diffq.base.jit import kernel
from diffq.simulation.engines._heaps import pop, push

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
    return _replay(
        np.ascontiguousarray(arrivals), np.ascontiguousarray(services), count, patience, room
    )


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
