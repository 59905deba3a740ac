"""A network as arrays of records, and the three structures that link its customers.

Customers are rows of `jobs`, so that every line, however long, draws on one pool. With n nodes,
the first n rows stand for the next arrival from outside at each, the next n head the rings of
those waiting, and the next n the rings of those in service. Row 0 is never a customer, so a link
to 0 is a link to nobody.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from diffq.base.arrays import Floats
from diffq.base.jit import piece
from diffq.simulation.engines._heaps import meld

Records: TypeAlias = NDArray[Any]

FCFS, PS, PLCFS, PRIORITY, PREEMPTIVE = range(5)


def _record(times: str, counts: str) -> np.dtype[np.void]:
    return np.dtype([(f, "f8") for f in times.split()] + [(f, "i8") for f in counts.split()])


# `left` is the service still due; under ps it is the station's `attained` at which the job is done.
JOB = _record("entered arrived size left", "node next previous place")
EVENT = _record("time", "job")
NODE = _record("area", "station line present unplaced counted first_route last_route")
ROUTE = _record("below", "onward")
STATION = _record("servers attained updated", "discipline first last busy root")
CLOCK = _record("now tie", "events free present counted steps sampled dry")


class State(NamedTuple):
    """One replication."""

    clock: Records  # of one row
    jobs: Records
    calendar: Records  # a binary heap, in which each job knows its `place`
    nodes: Records
    routes: Records
    stations: Records
    stock: Floats  # variates: a row of services for each node, then of gaps, then one of uniforms
    used: NDArray[np.int64]


@piece
def link(jobs: Records, job: int, after: int) -> None:
    """Put a job into a ring."""
    following = jobs[after].next
    jobs[job].previous, jobs[job].next = after, following
    jobs[after].next = jobs[following].previous = job


@piece
def unlink(jobs: Records, job: int) -> None:
    """Take a job out of its ring."""
    before, after = jobs[job].previous, jobs[job].next
    jobs[before].next, jobs[after].previous = after, before


@piece
def join(jobs: Any, one: int, other: int) -> int:
    """Meld two skew heaps on `left`, whose children are `previous` and `next`."""
    return meld(jobs.left, jobs.previous, jobs.next, 0, one, other)


@piece
def schedule(clock: Any, calendar: Records, jobs: Records, job: int, time: float) -> None:
    """Add a job's next event to the calendar."""
    clock.events += 1
    _settle(calendar, jobs, clock.events, clock.events - 1, job, time)


@piece
def cancel(clock: Any, calendar: Records, jobs: Records, job: int) -> None:
    """Take a job's event off the calendar."""
    clock.events -= 1
    last = calendar[clock.events]
    if last.job != job:
        _settle(calendar, jobs, clock.events, jobs[job].place, last.job, last.time)


@piece
def _settle(calendar: Records, jobs: Records, size: int, place: int, job: int, time: float) -> None:
    """Fill the hole at `place` with an event, moving it up or down to where it belongs."""
    while True:
        other = (place - 1) >> 1
        if place == 0 or calendar[other].time <= time:
            other = 2 * place + 1
            if other + 1 < size:
                other += calendar[other + 1].time < calendar[other].time
            if other >= size or time <= calendar[other].time:
                break
        calendar[place].time, calendar[place].job = calendar[other].time, calendar[other].job
        jobs[calendar[place].job].place = place
        place = other
    calendar[place].time, calendar[place].job = time, job
    jobs[job].place = place
