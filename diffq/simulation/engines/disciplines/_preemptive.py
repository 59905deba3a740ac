"""Disciplines in which the customers of best rank are always the ones in service.

Those waiting are a heap by rank. Two tournaments over the servers name the one that finishes next
and the one whose customer has the worst rank. An idle server has the worst rank of all.
"""

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel, piece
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
from diffq.simulation.engines.disciplines._ranked import LEAST_LEFT, Rule, ranked

_NEXT, _WORST = range(2)
_SCORE, _SERVER = 0, 2  # of an entry in a tournament; between them is what breaks a tie


@kernel
def serve_preemptively(
    rule: Rule, waiting: Floats, serving: Floats, counts: Ints, arrivals: Arrivals, gone: Floats
) -> int:
    """Take in the arrivals, list in `gone` those who leave meanwhile, and return their number."""
    queued, busy, servers = counts[0], counts[1], min(rule.servers, len(gone))
    nobody = Customer(np.inf, 0.0, 0.0, 0.0, 0.0, 0.0)
    trees = np.full((2, 2 * servers, 3), np.inf)
    for server in range(servers):
        _seat(trees, serving, server, read(serving, server) if server < busy else nobody, rule)
    margin = rule.tie if rule.order == LEAST_LEFT else 0.0
    now, departures = 0.0, 0
    for index in range(len(arrivals.gaps)):
        now += arrivals.gaps[index]
        while busy and trees[_NEXT, 1, _SCORE] <= now + rule.tie:
            free, server = trees[_NEXT, 1, _SCORE], int(trees[_NEXT, 1, _SERVER])
            write(gone, departures, departing(read(serving, server), free, rule.tie))
            departures += 1
            if queued:
                customer = take(waiting, queued)
                customer, queued = keyed(customer, free + customer.left, 0.0), queued - 1
            else:
                customer, busy = nobody, busy - 1
            _seat(trees, serving, server, customer, rule)
        if not busy:
            now = 0.0

        customer, server = arriving(arrivals, index, now), int(trees[_WORST, 1, _SERVER])
        started, held = keyed(customer, now + customer.size, 0.0), read(serving, server)
        if _standing(started, rule) < _standing(held, rule) - margin:
            _seat(trees, serving, server, started, rule)
            customer = keyed(held, 0.0, held.key - now)
        if busy < servers:
            busy += 1
        else:
            insert(waiting, queued, ranked(customer, customer.left, rule.order, 0))
            queued += 1

    _close_up(serving, servers)
    set_back(waiting, queued, ARRIVAL, now)
    set_back(serving, busy, ARRIVAL, now)
    set_back(serving, busy, KEY, now)
    counts[0], counts[1] = queued, busy
    return departures


@piece
def _standing(customer: Customer, rule: Rule) -> float:
    """The rank of a customer in service. Their end stands for what is left, and stays fixed."""
    return ranked(customer, customer.key, rule.order, 0).key if customer.key < np.inf else np.inf


@piece
def _seat(trees: Floats, serving: Floats, server: int, customer: Customer, rule: Rule) -> None:
    """Give a server a customer that is keyed by its end."""
    write(serving, server, customer)
    _enter(trees, _NEXT, server, (customer.key, customer.number, float(server)))
    _enter(trees, _WORST, server, (-_standing(customer, rule), -customer.number, float(server)))


@piece
def _enter(trees: Floats, tree: int, server: int, entry: tuple[float, float, float]) -> None:
    """Replace a leaf, and play the matches above it again. The least entry wins."""
    node = trees.shape[1] // 2 + server
    while node:
        trees[tree, node, 0], trees[tree, node, 1], trees[tree, node, 2] = entry
        rival = trees[tree, node ^ 1, 0], trees[tree, node ^ 1, 1], trees[tree, node ^ 1, 2]
        if rival < entry:
            entry = rival
        node >>= 1


@piece
def _close_up(serving: Floats, servers: int) -> None:
    """Move the customers in service to the first rows."""
    row = 0
    for server in range(servers):
        if serving[server, KEY] < np.inf:
            write(serving, row, read(serving, server))
            row += 1
