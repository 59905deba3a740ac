"""A first-come-first-served queue whose number of agents changes, one interval at a time.

A call starts at the first moment, after the call before it, at which fewer calls are in service
than there are agents. That moment does not depend on later calls, so the fate of each is settled
as it arrives, even if it lies in a later interval.
"""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel, piece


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


class Roster(NamedTuple):
    """Period 2i is interval i. Period 2i + 1 is the closed time after it, which may be empty."""

    ends: Floats
    """When each period ends; the last never does."""
    agents: Ints


class Totals(NamedTuple):
    """Sums over one interval's calls, for each replication. `idle` is in agent-seconds."""

    in_time: Floats
    delayed: Floats
    wait: Floats
    abandoned: Floats
    idle: Floats


def empty_centres(replications: int) -> Centres:
    """Centres at time 0 with no calls."""
    return Centres(
        np.zeros(replications), np.zeros(replications, np.int64), np.empty((replications, 0))
    )


def serve(
    before: Centres, calls: Calls, roster: Roster, index: int, start: float, within: float
) -> tuple[Centres, Totals]:
    """Play out the calls of interval `index`. `before` is kept, to try another roster from."""
    held = int(before.busy.max())
    finishes = np.empty((len(before.busy), held + int(np.diff(calls.first).max())))
    finishes[:, :held] = before.finishes[:, :held]
    after = Centres(np.maximum(before.clock, start), before.busy.copy(), finishes)
    totals = Totals(*np.zeros((len(Totals._fields), len(before.busy))))
    _serve(after, calls, roster, index, within, totals)
    return after, totals


@kernel
def renewals(
    ahead: Floats, span: float, scv: float, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """The points in [0, `span`) of gamma renewal processes of rate 1, as `Calls` lays them out.

    `ahead` holds each process's next point, and is moved on to be measured from `span`.
    """
    first = np.zeros(len(ahead) + 1, np.int64)
    points = np.empty(int(1.05 * span * len(ahead)) + 64)
    replication = count = 0
    while replication < len(ahead):
        point = ahead[replication]
        while point < span and count < len(points):
            points[count] = point
            count += 1
            if scv == 1:
                point += rng.standard_exponential()
            else:
                point += scv * rng.standard_gamma(1 / scv) if scv > 0 else 1.0
        if point < span:
            ahead[replication] = point
            points = np.concatenate((points, points))
        else:
            ahead[replication] = point - span
            replication += 1
            first[replication] = count
    return first, points[:count]


@kernel
def _serve(
    centres: Centres, calls: Calls, roster: Roster, index: int, within: float, totals: Totals
) -> None:
    ends, agents = roster
    for r in range(len(centres.busy)):
        heap, busy, clock = centres.finishes[r], centres.busy[r], centres.clock[r]
        period, level = 2 * index, agents[index]
        last = calls.first[r + 1]
        # One step more than there are calls, to count idle time up to the end of the interval.
        for k in range(calls.first[r], last + 1):
            arrival = calls.arrival[k] if k < last else ends[2 * index]
            while busy > 0 and heap[0] <= max(clock, arrival):
                if heap[0] > clock:
                    totals.idle[r] += max(level - busy, 0) * (heap[0] - clock)
                    clock = heap[0]
                busy = _pop(heap, busy)
            if arrival > clock:
                totals.idle[r] += max(level - busy, 0) * (arrival - clock)
                clock = arrival
            if k == last:
                break
            while clock >= ends[period] or busy >= level:
                if busy > 0 and heap[0] < ends[period] and clock < ends[period]:
                    clock = max(clock, heap[0])
                    busy = _pop(heap, busy)
                else:
                    clock = max(clock, ends[period])
                    period += 1
                    # After closing somebody stays, so that no call waits for ever.
                    level = max(agents[period // 2], period % 2)
            wait = clock - arrival
            totals.delayed[r] += wait > 0
            totals.wait[r] += min(wait, calls.patience[k])
            if wait > calls.patience[k]:
                totals.abandoned[r] += 1
            else:
                totals.in_time[r] += wait <= within
                busy = _push(heap, busy, clock + calls.handle[k])
        centres.busy[r], centres.clock[r] = busy, clock


@piece
def _push(heap: Floats, size: int, time: float) -> int:
    hole = size
    while hole > 0 and heap[(hole - 1) >> 1] > time:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = time
    return size + 1


@piece
def _pop(heap: Floats, size: int) -> int:
    size -= 1
    time, hole, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        if time <= heap[child]:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = time
    return size
