"""Who gets served. Under first come, first served, a customer's fate is known on arrival.

The door compares the wait on offer with their patience, and counts those ahead against the room.
Whoever is lost leaves the server's time as it was.
"""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import implements, piece
from diffq.simulation._heaps import pop, push
from diffq.simulation._lanes import BLOCK, WIDTH, Lanes, aligned, load, maximum, minimum, store
from diffq.simulation._sources import Renewal, draw


def admit(
    door: object, step: int, first: Lanes, clock: Lanes, block: tuple[Floats, Floats, Floats]
) -> Lanes:
    """When the server that is free at `first` will next be free, after one arrival at `clock`.

    `block` is the gaps, service times and slacks. The arrival's slack is written there, and a lost
    customer's service time becomes 0.
    """
    raise TypeError("admit runs only inside a kernel")


class Open(NamedTuple):
    """Everyone joins and stays."""

    everyone: bool = True


class Lossy(NamedTuple):
    """Customers abandon, or find the waiting room full, or both."""

    source: Renewal
    patience: Floats  # of the block's customers
    impatient: bool  # otherwise it stays as it is, too long to run out
    room: int  # places to wait, or −1 for no limit
    leaving: Floats  # for each lane, a heap of the times at which those waiting will stop
    waiting: Ints
    clocks: Floats
    tie: float
    losses: Floats  # a row of those who abandoned, and one of those blocked


def lossy(source: Renewal, impatient: bool, room: int | None, tie: float) -> Lossy:
    """A door with nobody behind it."""
    patience = aligned(BLOCK, WIDTH)
    patience[:] = 1e300
    leaving, waiting = np.zeros((WIDTH, room or 0)), np.zeros(WIDTH, dtype=np.int64)
    limit = -1 if room is None else room
    return Lossy(
        source,
        patience,
        impatient,
        limit,
        leaving,
        waiting,
        np.zeros(WIDTH),
        tie,
        aligned(2, WIDTH),
    )


@implements(admit, Open)
def _admit_all(
    door: Open, step: int, first: Lanes, clock: Lanes, block: tuple[Floats, Floats, Floats]
) -> Lanes:
    _, services, slacks = block
    store(slacks, step, first - clock)
    return maximum(first, clock) + load(services, step)


@implements(admit, Lossy)
def _admit_some(
    door: Lossy, step: int, first: Lanes, clock: Lanes, block: tuple[Floats, Floats, Floats]
) -> Lanes:
    gaps, services, slacks = block
    if step == 0 and door.impatient:
        draw(door.source, door.patience[: len(gaps)])
    offered, patience = first - clock, load(door.patience, step)
    store(slacks, step, offered)
    lost = abandons = offered > patience + door.tie
    if door.room >= 0:
        before = load(door.losses, 1)
        _turn_away(door, step, gaps, slacks)
        blocked = load(door.losses, 1) - before
        lost, abandons = maximum(abandons, blocked), abandons * (1.0 - blocked)
    store(slacks, step, minimum(load(slacks, step), patience))
    store(door.losses, 0, load(door.losses, 0) + abandons)
    service = load(services, step) * (1.0 - lost)
    store(services, step, service)
    return maximum(first, clock) + service  # whoever is lost found `first` later than `clock`


@piece
def _turn_away(door: Lossy, step: int, gaps: Floats, slacks: Floats) -> None:
    """Block, and count, whoever would have to wait and finds no place."""
    leaving, room, tie = door.leaving, door.room, door.tie
    for lane in range(WIDTH):
        now, size = door.clocks[lane] + gaps[step, lane], door.waiting[lane]
        while size and leaving[lane, 0] <= now + tie:
            pop(leaving, lane, size)
            size -= 1
        if now > 1e13 * tie:  # set the clock back while it can still tell a tie
            for place in range(size):
                leaving[lane, place] -= now
            now = 0.0
        wait = slacks[step, lane]
        if wait > tie and size == room:
            slacks[step, lane] = 0.0
            door.losses[1, lane] += 1
        elif wait > tie:
            push(leaving, lane, size, now + min(wait, door.patience[step, lane]))
            size += 1
        door.clocks[lane], door.waiting[lane] = now, size
