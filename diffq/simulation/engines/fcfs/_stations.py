"""First-come, first-served stations, for eight replications at once.

A station holds the time at which each server is next free. A customer takes the earliest, and
their slack is that time less their arrival: a wait if positive, and if negative the time for
which the server stood idle.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import implements, inlined, piece
from diffq.simulation.engines.fcfs._admission import Open, admit
from diffq.simulation.variates import (
    GROUP,
    GROUP_ORDER,
    WIDTH,
    Lanes,
    aligned,
    load,
    maximum,
    minimum,
    push_pop,
    reinterpret,
    store,
)

_MOST_SORTED = 20  # times; past this, a level of groups is faster
_GROUP_BITS = (WIDTH * GROUP).bit_length() - 1  # of the numbers in one group of every lane
_FAN_BITS = 3  # a group has 2³ groups below it


def serve(station: object, gaps: Floats, services: Floats, slacks: Floats) -> None:
    """Serve a block of customers and fill `slacks`. Each kind of station implements this."""
    raise TypeError("serve runs only inside a kernel")


class Sorted(NamedTuple):
    """A few servers, kept in order of the time until each is free, with a row of inf after."""

    admission: object
    free: Floats


class Grouped(NamedTuple):
    """Many servers, in a tree of sorted groups. Each group's earliest time is held by its parent.

    A time carries the number of its bottom group in its lowest bits. So the earliest of all names
    the groups that change when it is replaced, one on each level, and nothing is searched.
    """

    admission: object
    free: Floats  # the top of the tree, as in `Sorted`
    groups: Floats  # level by level from the bottom: a row for each group and lane
    starts: Ints  # the first group of each level
    mask: int  # of the bits that hold a number
    rows: Floats  # the clocks, and a row of scratch
    places: NDArray[np.uint64]  # scratch: where each level's groups are
    horizon: float  # clocks are set back to 0 past this, before they cost the times their digits


class Unlimited(NamedTuple):
    """A server for everyone."""

    admission: object


def empty_station(
    servers: float, mean_service: float, admission: object
) -> Sorted | Grouped | Unlimited:
    """The fastest kind of station for this many servers, with nobody in it."""
    if servers == math.inf:
        return Unlimited(Open())
    count = int(servers)
    if count <= _MOST_SORTED:
        free = aligned(count + 1, WIDTH)
        free[count] = np.inf
        return Sorted(admission, free)
    numbers = np.arange(count) // (GROUP + 1)
    mask = (1 << int(numbers[-1]).bit_length()) - 1
    times = (np.float64(-mean_service).view(np.int64) & ~mask | numbers).view(np.float64)
    levels: list[Floats] = []
    while len(times) > _MOST_SORTED:
        size = 1 << _FAN_BITS if levels else GROUP + 1
        members = np.full((-(-len(times) // size), GROUP + 1), np.inf)
        members[np.divmod(np.arange(len(times)), size)] = times
        members.sort(axis=1)
        times = members[:, 0]
        levels.append(members[:, 1:][:, np.argsort(GROUP_ORDER)])
    free, groups = aligned(len(times) + 1, WIDTH), aligned(sum(map(len, levels)), WIDTH, GROUP)
    free[:], groups[:] = np.append(np.sort(times), np.inf)[:, None], np.vstack(levels)[:, None]
    starts = np.cumsum([0, *map(len, levels[:-1])])
    rows, places = aligned(2, WIDTH), aligned(len(levels), WIDTH).view(np.uint64)
    return Grouped(
        admission, free, groups.reshape(-1, GROUP), starts, mask, rows, places, 32 * mean_service
    )


@implements(serve, Unlimited)
def _serve_unlimited(station: Unlimited, gaps: Floats, services: Floats, slacks: Floats) -> None:
    for step in range(len(slacks)):
        store(slacks, step, load(gaps, step) * 0.0)


@implements(serve, Sorted)
def _serve_sorted(station: Sorted, gaps: Floats, services: Floats, slacks: Floats) -> None:
    admission, free = station
    servers = len(free) - 1
    first = load(free, 0)
    clock = load(gaps, 0) * 0.0
    for step in range(len(gaps)):
        clock = clock + load(gaps, step)
        done = admit(admission, step, first, clock, (gaps, services, slacks))
        first = _replace_first(free, done)
    store(free, 0, first)
    for server in range(servers):
        store(free, server, load(free, server) - clock)


@implements(serve, Grouped)
def _serve_grouped(station: Grouped, gaps: Floats, services: Floats, slacks: Floats) -> None:
    admission, free, groups, starts, mask, rows, places, horizon = station
    first, clock, scratch = load(free, 0), load(rows, 0), rows[1]
    for step in range(len(gaps)):
        clock = clock + load(gaps, step)
        done = admit(admission, step, first, clock, (gaps, services, slacks))
        time = _numbered(done, first, mask)
        number = reinterpret(first) & mask
        for level in range(len(starts)):
            store(places, level, (number + starts[level]) << _GROUP_BITS)
            store(rows, 1, time)
            time = minimum(time, push_pop(groups, places, level, scratch))
            number = number >> _FAN_BITS
        first = _replace_first(free, time)
    store(free, 0, first)
    store(rows, 0, clock)
    if rows[0, 0] > horizon:
        _set_back(station)


@inlined
def _replace_first(free: Floats, time: Lanes) -> Lanes:
    """Drop the first time and insert another, without a branch. The new first is not stored."""
    later = load(free, 1)
    first = minimum(later, time)
    for place in range(1, len(free) - 1):
        earlier, later = later, load(free, place + 1)
        store(free, place, minimum(later, maximum(earlier, time)))
    return first


@piece
def _numbered(time: Lanes, like: Lanes, mask: int) -> Lanes:
    """The time, with the number that `like` has in its lowest bits."""
    return reinterpret((reinterpret(time) & ~mask) | (reinterpret(like) & mask))


@piece
def _set_back(station: Grouped) -> None:
    """Count times from now. Rounding may swap those that tie, so they are sorted again."""
    _, free, groups, _, mask, rows, _, _ = station
    for place in range(len(free)):
        store(free, place, _numbered(load(free, place) - load(rows, 0), load(free, place), mask))
        for lane in range(WIDTH):
            at = place
            while at and free[at, lane] < free[at - 1, lane]:
                free[at, lane], free[at - 1, lane], at = free[at - 1, lane], free[at, lane], at - 1
    for row in range(len(groups)):
        store(
            groups,
            row,
            _numbered(load(groups, row) - rows[0, row % WIDTH], load(groups, row), mask),
        )
        for rank in range(1, GROUP):
            while rank and groups[row, GROUP_ORDER[rank]] < groups[row, GROUP_ORDER[rank - 1]]:
                here, before = GROUP_ORDER[rank], GROUP_ORDER[rank - 1]
                groups[row, here], groups[row, before] = groups[row, before], groups[row, here]
                rank -= 1
    store(rows, 0, load(rows, 0) * 0.0)
