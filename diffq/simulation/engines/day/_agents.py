"""A first-come-first-served queue whose number of agents changes, one interval at a time.

A call starts at the first moment, after the call before it, at which fewer calls are in service
than there are agents. That moment does not depend on later calls, so the fate of each is settled
as it arrives, even if it lies in a later interval. While later intervals' agents may still
change, the state is kept as of the next opening, and the calls then waiting are played again.
"""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel, piece
from diffq.simulation.engines._heaps import pop, push


class Calls(NamedTuple):
    """The calls of one interval. Replication r has those from `first[r]` to `first[r + 1]`."""

    first: Ints
    arrival: Floats
    handle: Floats
    patience: Floats


class Centres(NamedTuple):
    """The state of each replication."""

    clock: Floats
    """No further call can start before this time."""
    busy: Ints
    finishes: Floats
    """Row r begins with a heap of the times at which its `busy[r]` calls end."""
    waiting: Ints
    """How many of the latest calls are to be played again."""


class Roster(NamedTuple):
    """Period 2i is interval i. Period 2i + 1 is the closed time after it, which may be empty."""

    ends: Floats
    """When each period ends; the last never does."""
    agents: Ints
    final: bool
    """Whether the agents of later intervals will stay as they are."""


class Totals(NamedTuple):
    """Sums over one interval's calls, for each replication. `idle` is in agent-seconds."""

    in_time: Floats
    delayed: Floats
    wait: Floats
    abandoned: Floats
    idle: Floats


def empty_centres(replications: int) -> Centres:
    """Centres at time 0 with no calls."""
    none = np.zeros(replications, np.int64)
    return Centres(np.zeros(replications), none, np.empty((replications, 0)), none)


def behind(earlier: Calls, waiting: Ints, calls: Calls) -> Calls:
    """`calls`, with the last `waiting` of each replication's `earlier` calls put in front."""
    if not waiting.any():
        return calls
    shift = np.append(0, np.cumsum(waiting))
    source = np.arange(shift[-1]) + np.repeat(earlier.first[1:] - shift[1:], waiting)
    place = np.repeat(calls.first[:-1], waiting)
    pairs = zip(earlier[1:], calls[1:], strict=True)
    return Calls(calls.first + shift, *(np.insert(new, place, old[source]) for old, new in pairs))


def serve(
    before: Centres,
    calls: Calls,
    roster: Roster,
    index: int,
    start: float,
    within: float,
    tie: float,
) -> tuple[Centres, Totals]:
    """Play out the calls of interval `index`. `before` is kept, to try another roster from.

    Times within `tie` of each other are equal.
    """
    size, room = len(before.busy), int((before.busy + np.diff(calls.first)).max())
    after = Centres(
        np.empty(size), np.empty(size, np.int64), np.empty((size, room)), np.zeros(size, np.int64)
    )
    totals = np.empty((len(Totals._fields), size))
    _serve(before, calls, roster, index, start, within, tie, after, totals)
    return after, Totals(*totals)


@kernel
def _serve(
    before: Centres,
    calls: Calls,
    roster: Roster,
    index: int,
    start: float,
    within: float,
    tie: float,
    after: Centres,
    totals: Floats,
) -> None:
    ends, agents, final = roster
    first, arrivals, handle, patience = calls
    heap = np.empty((1, after.finishes.shape[1]))
    for r in range(len(before.busy)):
        busy, clock = before.busy[r], max(before.clock[r], start)
        for slot in range(busy):
            heap[0, slot] = before.finishes[r, slot]
        period, level = 2 * index, agents[index]
        own, last = first[r] + before.waiting[r], first[r + 1]
        in_time = delayed = waited = abandoned = idle = 0.0
        # One step more than there are calls, to count idle time up to the end of the interval.
        for k in range(first[r], last + 1):
            arrival = arrivals[k] if k < last else ends[2 * index]
            while busy > 0 and heap[0, 0] <= max(clock, arrival) + tie:
                end = min(heap[0, 0], arrival)
                if end > clock:
                    idle += max(level - busy, 0) * (end - clock)
                    clock = end
                busy = pop(heap, 0, busy)
            if arrival > clock:
                idle += max(level - busy, 0) * (arrival - clock)
                clock = arrival
            if k == last:
                break
            while clock >= ends[period] or busy >= level:
                if busy > 0 and heap[0, 0] < ends[period] and clock < ends[period]:
                    clock = max(clock, heap[0, 0])
                    busy = pop(heap, 0, busy)
                else:
                    clock = max(clock, ends[period])
                    period += 1
                    # After closing somebody stays, so that no call waits for ever.
                    level = max(agents[period // 2], period % 2)
                    if period == 2 * index + 2 and not final:
                        _keep(after, r, clock, heap, busy)
                        after.waiting[r] = last - k
            wait = clock - arrival if clock > arrival + tie else 0.0
            answered = wait <= patience[k] + tie
            if answered:
                busy = push(heap, 0, busy, clock + handle[k])
            if k >= own:
                in_time += answered and wait <= within + tie
                delayed += wait > 0
                waited += min(wait, patience[k])
                abandoned += not answered
        for row, total in enumerate((in_time, delayed, waited, abandoned, idle)):
            totals[row, r] = total
        if after.waiting[r] == 0:
            _keep(after, r, clock, heap, busy)


@piece
def _keep(centres: Centres, r: int, clock: float, heap: Floats, busy: int) -> None:
    centres.clock[r], centres.busy[r] = clock, busy
    for slot in range(busy):
        centres.finishes[r, slot] = heap[0, slot]
