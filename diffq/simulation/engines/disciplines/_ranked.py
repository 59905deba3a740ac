"""Disciplines in which no arrival interrupts, and a free server takes the next customer by rank.

They differ only in the rank and in the longest turn. Those waiting are a heap by rank, and those in
service a heap by the end of their turn. A turn that ends at the instant of an arrival ends first.
"""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import in_place_kernel, piece
from diffq.simulation.engines.disciplines._customers import (
    ARRIVAL,
    KEY,
    Arrivals,
    Customer,
    arriving,
    departing,
    insert,
    keyed,
    read,
    set_back,
    take,
    write,
)

IN_TURN, NEWEST, AT_RANDOM, SHORTEST, LEAST_LEFT, BY_CLASS = range(6)


class Rule(NamedTuple):
    """Who is served next, and for how long."""

    order: int
    quantum: float
    servers: int
    tie: float


@in_place_kernel
def serve_ranked(
    rule: Rule,
    waiting: Floats,
    serving: Floats,
    counts: Ints,
    arrivals: Arrivals,
    gone: Floats,
    rng: np.random.Generator,
) -> int:
    """Take in the arrivals, list in `gone` those who leave meanwhile, and return their number."""
    queued, busy, turn = counts[0], counts[1], counts[2]
    now, departures = 0.0, 0
    for index in range(len(arrivals.gaps)):
        now += arrivals.gaps[index]
        while busy and serving[0, KEY] <= now + rule.tie:
            customer = take(serving, busy)
            free, busy = customer.key, busy - 1
            if customer.left > rule.tie:
                insert(waiting, queued, keyed(customer, float(turn), customer.left))
                queued, turn = queued + 1, turn + 1
            else:
                write(gone, departures, departing(customer, free, rule.tie))
                departures += 1
            if queued:
                if rule.order == AT_RANDOM:
                    customer = _take_row(waiting, queued, int(rng.random() * queued))
                else:
                    customer = take(waiting, queued)
                insert(serving, busy, _started(customer, free, rule.quantum))
                queued, busy = queued - 1, busy + 1
        if not busy:
            now = 0.0

        customer = arriving(arrivals, index, now)
        if busy < rule.servers:
            insert(serving, busy, _started(customer, now, rule.quantum))
            busy += 1
        else:
            insert(waiting, queued, ranked(customer, customer.size, rule.order, turn))
            queued, turn = queued + 1, turn + 1

    set_back(waiting, queued, ARRIVAL, now)
    set_back(serving, busy, ARRIVAL, now)
    set_back(serving, busy, KEY, now)
    counts[0], counts[1], counts[2] = queued, busy, turn
    return departures


@piece
def ranked(customer: Customer, left: float, order: int, turn: int) -> Customer:
    """The customer keyed by its rank, of which the least is the best."""
    rank = float(turn)
    if order == NEWEST:
        rank = -customer.number
    elif order == SHORTEST:
        rank = customer.size
    elif order == LEAST_LEFT:
        rank = left
    elif order == BY_CLASS:
        rank = customer.kind
    return keyed(customer, rank, left)


@piece
def _started(customer: Customer, now: float, quantum: float) -> Customer:
    """The customer keyed by the end of its turn, with what will be left of it then."""
    turn = min(customer.left, quantum)
    return keyed(customer, now + turn, customer.left - turn)


@piece
def _take_row(customers: Floats, count: int, row: int) -> Customer:
    customer = read(customers, row)
    write(customers, row, read(customers, count - 1))
    return customer
