"""First-come, first-served stations, for eight replications at once.

A station holds the time at which each server is next free. A customer takes the earliest, and
their slack is that time less their arrival: a wait if positive, and if negative the time for
which the server stood idle.
"""

import math
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import implements, piece
from diffq.simulation.engines.fcfs._admission import Open, admit
from diffq.simulation.variates import (
    WIDTH,
    Lanes,
    aligned,
    load,
    maximum,
    minimum,
    reinterpret,
    store,
)

_MOST_SORTED = 24  # servers; past this the tournament is faster
_TOP = 16  # nodes in the top level of a tournament, which all lanes search together


def serve(station: object, gaps: Floats, services: Floats, slacks: Floats) -> None:
    """Serve a block of customers and fill `slacks`. Each kind of station implements this."""
    raise TypeError("serve runs only inside a kernel")


class Sorted(NamedTuple):
    """A few servers, kept in order of the time until each is free, with a row of inf after."""

    admission: object
    free: Floats


class Tournament(NamedTuple):
    """Many servers, as the leaves of a tree in which each node is the earlier of its children.

    A time carries its server's number in its lowest bits, so the root says which leaf to replace.
    """

    admission: object
    trees: Floats
    rows: Floats  # the clocks, and a row of scratch
    horizon: float  # clocks are set back to 0 past this, before they cost the times their digits


class Unlimited(NamedTuple):
    """A server for everyone."""

    admission: object


def empty_station(
    servers: float, mean_service: float, admission: object
) -> Sorted | Tournament | Unlimited:
    """The fastest kind of station for this many servers, with nobody in it."""
    if servers == math.inf:
        return Unlimited(Open())
    count = int(servers)
    if count <= _MOST_SORTED:
        free = aligned(count + 1, WIDTH)
        free[count] = np.inf
        return Sorted(admission, free)
    leaves = 1 << (count - 1).bit_length()
    tree = np.full(2 * leaves, np.inf)
    idle = np.float64(-mean_service).view(np.int64) & -leaves
    tree[leaves : leaves + count] = (idle | np.arange(count)).view(np.float64)
    for first in leaves >> np.arange(1, leaves.bit_length()):
        tree[first : 2 * first] = tree[2 * first : 4 * first].reshape(-1, 2).min(axis=1)
    trees = aligned(2 * leaves, WIDTH)
    trees[:] = tree[:, None]
    return Tournament(admission, trees, aligned(2, WIDTH), 16 * mean_service)


@implements(serve, Unlimited)
def _serve_unlimited(station: Unlimited, gaps: Floats, services: Floats, slacks: Floats) -> None:
    slacks[:] = 0.0


@implements(serve, Sorted)
def _serve_sorted(station: Sorted, gaps: Floats, services: Floats, slacks: Floats) -> None:
    admission, free = station
    servers = len(free) - 1
    first = load(free, 0)
    clock = load(gaps, 0) * 0.0
    for step in range(len(gaps)):
        clock = clock + load(gaps, step)
        done = admit(admission, step, first, clock, (gaps, services, slacks))
        # Drop the first time and insert `done`, without a branch.
        later = load(free, 1)
        first = minimum(later, done)
        for server in range(1, servers):
            earlier, later = later, load(free, server + 1)
            store(free, server, minimum(later, maximum(earlier, done)))
    store(free, 0, first)
    for server in range(servers):
        store(free, server, load(free, server) - clock)


@implements(serve, Tournament)
def _serve_tournament(station: Tournament, gaps: Floats, services: Floats, slacks: Floats) -> None:
    admission, trees, rows, horizon = station
    leaves = len(trees) // 2
    clock = load(rows, 0)
    for step in range(len(gaps)):
        clock = clock + load(gaps, step)
        first = _earliest(trees, _TOP)
        done = admit(admission, step, first, clock, (gaps, services, slacks))
        store(rows, 1, _numbered(done, first, leaves))
        _replace_leaves(trees, rows[1])
    store(rows, 0, clock)
    if rows[0, 0] > horizon:
        for node in range(_TOP, len(trees)):
            store(trees, node, _numbered(load(trees, node) - clock, load(trees, node), leaves))
        rows[0] = 0.0


@piece
def _earliest(trees: Floats, node: int) -> Lanes:
    """The earliest time in the top level of each tree."""
    left = minimum(load(trees, node), load(trees, node + 1))
    right = minimum(load(trees, node + 2), load(trees, node + 3))
    for other in range(node + 4, 2 * node, 4):
        left = minimum(left, minimum(load(trees, other), load(trees, other + 1)))
        right = minimum(right, minimum(load(trees, other + 2), load(trees, other + 3)))
    return minimum(left, right)


@piece
def _numbered(time: Lanes, server: Lanes, leaves: int) -> Lanes:
    """The time, with the number that `server` has in its lowest bits."""
    return reinterpret((reinterpret(time) & -leaves) | (reinterpret(server) & (leaves - 1)))


@piece
def _replace_leaves(trees: Floats, times: Floats) -> None:
    """Put each lane's time in its server's leaf, and play the matches above it again."""
    one, leaves = np.uint64(1), np.uint64(len(trees) // 2)  # unsigned: no test for negative indices
    for lane in range(WIDTH):
        time = times[lane]
        node = leaves | (np.float64(time).view(np.uint64) & (leaves - one))
        level = leaves
        while level > _TOP:
            trees[node, lane] = time
            rival = trees[node ^ one, lane]
            time = time if time < rival else rival
            node, level = node >> one, level >> one
        trees[node, lane] = time
