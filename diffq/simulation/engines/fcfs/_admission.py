"""Who gets served. Under first come, first served, a customer's fate is known on arrival.

Admission compares the wait on offer with their patience, and counts those ahead against the room.
Whoever is lost leaves the server's time as it was.
"""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import implements, inlined
from diffq.simulation.engines._heaps import pop, push
from diffq.simulation.run import Tally, count_in_bin
from diffq.simulation.variates import (
    BLOCK,
    WIDTH,
    Lanes,
    Renewal,
    aligned,
    draw,
    load,
    maximum,
    minimum,
    store,
)

_LONGEST_RING = 4096  # places; a heap touches only those that are taken


def admit(
    admission: object, step: int, first: Lanes, clock: Lanes, block: tuple[Floats, Floats, Floats]
) -> Lanes:
    """When the server that is free at `first` will next be free, after one arrival at `clock`.

    `block` is the gaps, service times and slacks. The arrival's slack is written there, and a lost
    customer's service time becomes 0.
    """
    raise TypeError("admit runs only inside a kernel")


def draw_patience(admission: object, size: int) -> None:
    """Make ready for a block of `size` customers."""
    raise TypeError("draw_patience runs only inside a kernel")


def count_abandoned(admission: object, tally: Tally, slacks: Floats) -> None:
    """Add the waits of those in the block who abandoned to their histogram, if there is one."""
    raise TypeError("count_abandoned runs only inside a kernel")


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
    abandons: Floats  # 1 for each of the block's customers who did


def lossy(source: Renewal, impatient: bool, room: int | None, tie: float) -> Lossy:
    """The admission rule of an empty queue."""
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
        aligned(BLOCK, WIDTH),
    )


@implements(admit, Open)
def _admit_all(
    admission: Open, step: int, first: Lanes, clock: Lanes, block: tuple[Floats, Floats, Floats]
) -> Lanes:
    _, services, slacks = block
    store(slacks, step, first - clock)
    return maximum(first, clock) + load(services, step)


@implements(admit, Lossy)
def _admit_some(
    admission: Lossy, step: int, first: Lanes, clock: Lanes, block: tuple[Floats, Floats, Floats]
) -> Lanes:
    gaps, services, slacks = block
    offered, patience = first - clock, load(admission.patience, step)
    store(slacks, step, offered)
    lost = abandons = offered > patience + admission.tie
    if admission.room >= 0:
        before = load(admission.losses, 1)
        if admission.impatient or not 0 < admission.room <= _LONGEST_RING:
            _turn_away(admission, step, gaps, slacks)
        else:
            _turn_away_in_order(admission, step, gaps, slacks)
        blocked = load(admission.losses, 1) - before
        lost, abandons = maximum(abandons, blocked), abandons * (1.0 - blocked)
    store(slacks, step, minimum(load(slacks, step), patience))
    store(admission.losses, 0, load(admission.losses, 0) + abandons)
    store(admission.abandons, step, abandons)
    service = load(services, step) * (1.0 - lost)
    store(services, step, service)
    return maximum(first, clock) + service  # whoever is lost found `first` later than `clock`


@implements(draw_patience, Open)
def _draw_nothing(admission: Open, size: int) -> None:
    pass


@implements(draw_patience, Lossy)
def _draw_patience(admission: Lossy, size: int) -> None:
    if admission.impatient:
        draw(admission.source, admission.patience[:size])


@implements(count_abandoned, Open)
def _count_nobody(admission: Open, tally: Tally, slacks: Floats) -> None:
    pass


@implements(count_abandoned, Lossy)
def _count_abandoned(admission: Lossy, tally: Tally, slacks: Floats) -> None:
    for step in range(len(slacks) if len(tally.abandoned) else 0):
        for lane in range(WIDTH):
            if admission.abandons[step, lane] and slacks[step, lane] > admission.tie:
                count_in_bin(tally.abandoned, lane, slacks[step, lane], admission.tie)


@inlined
def _turn_away_in_order(admission: Lossy, step: int, gaps: Floats, slacks: Floats) -> None:
    """As `_turn_away`, when nobody abandons. `leaving` is then a ring of the latest starts.

    The room is full if the customer who was admitted `room` places earlier has yet to start.
    """
    starts, room, tie = admission.leaving, admission.room, admission.tie
    for lane in range(WIDTH):
        now, oldest = admission.clocks[lane] + gaps[step, lane], admission.waiting[lane]
        if now > 1e13 * tie:
            for place in range(room):
                starts[lane, place] -= now
            now = 0.0
        admission.clocks[lane] = now
        if starts[lane, oldest] > now + tie:
            slacks[step, lane] = 0.0
            admission.losses[1, lane] += 1
        else:
            starts[lane, oldest] = now + slacks[step, lane]
            admission.waiting[lane] = oldest + 1 if oldest + 1 < room else 0


@inlined
def _turn_away(admission: Lossy, step: int, gaps: Floats, slacks: Floats) -> None:
    """Block, and count, whoever would have to wait and finds no place."""
    leaving, room, tie = admission.leaving, admission.room, admission.tie
    for lane in range(WIDTH):
        now, size = admission.clocks[lane] + gaps[step, lane], admission.waiting[lane]
        while size and leaving[lane, 0] <= now + tie:
            size = pop(leaving, lane, size)
        if now > 1e13 * tie:  # set the clock back while it can still tell a tie
            for place in range(size):
                leaving[lane, place] -= now
            now = 0.0
        wait = slacks[step, lane]
        if wait > tie and size == room:
            slacks[step, lane] = 0.0
            admission.losses[1, lane] += 1
        elif wait > tie:
            size = push(leaving, lane, size, now + min(wait, admission.patience[step, lane]))
        admission.clocks[lane], admission.waiting[lane] = now, size
