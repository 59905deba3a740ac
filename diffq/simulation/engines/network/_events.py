"""The event loop of a multiclass network. Preempted service resumes where it stopped."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from diffq.base.arrays import Floats
from diffq.base.jit import in_place_kernel, piece
from diffq.simulation.engines.network._state import (
    PLCFS,
    PREEMPTIVE,
    PRIORITY,
    PS,
    Records,
    State,
    cancel,
    join,
    link,
    schedule,
    unlink,
)
from diffq.simulation.run import COUNT, DELAYED, SERVICE, TAILS, WAIT, count_in_bin

_ROUNDING = 1e-14  # of the clock
_HELD_BACK = -1.0  # the size of an arrival that lets the other events of its instant go first


class Recorder(NamedTuple):
    """What is recorded of a replication."""

    sums: Floats  # a row for each node and one for whole journeys, with the columns of a `Tally`
    at: Floats
    histograms: Floats  # one for each node, or none
    lane: int
    times: Floats  # at which to fill a row of `samples` with the number at each node
    samples: NDArray[np.int64]


@in_place_kernel
def advance(state: State, recorder: Recorder, origin: float, goal: int) -> None:
    """Run until `goal` are counted, the last sample is taken, or variates or rows run out."""
    clocks, jobs, calendar, nodes, routes, stations, stock, used = state
    sums, at, histograms, lane, times, samples = recorder
    clock, count, unplaced = clocks[0], len(nodes), 0
    while clock.counted < goal and clock.free and not clock.dry:
        while unplaced < count and not nodes[unplaced].unplaced:
            unplaced += 1
        if unplaced < count:
            nodes[unplaced].unplaced -= 1
            job, node = _enter(clock, jobs), unplaced
        elif len(times) and times[clock.sampled] - origin < calendar[0].time:
            for node in range(count):
                samples[clock.sampled, node] = nodes[node].present
            clock.sampled += 1
            if clock.sampled == len(times):
                return
            continue
        else:
            job, clock.now = calendar[0].job, calendar[0].time
            clock.steps += 1
            cancel(clock, calendar, jobs, job)
            if job >= count and jobs[job].size == _HELD_BACK:
                node, clock.now = jobs[job].node, jobs[job].arrived
            elif job < count:
                gap = _draw(clock, stock, used, count + job)
                schedule(clock, calendar, jobs, job, clock.now + gap)
                clock.counted += 1
                job, node = _enter(clock, jobs), job
            else:
                node = jobs[job].node
                _record(clock, jobs[job], nodes[node], sums, at, histograms, lane)
                _release(clock, calendar, jobs, stations[nodes[node].station], job, count)
                node = _route(routes, nodes[node], _draw(clock, stock, used, 2 * count))
                if node < 0:
                    _leave(clock, jobs, job, sums)
                    continue
        here, due = nodes[node], clock.now + 0.5 * clock.tie + _ROUNDING * clock.now
        # A service that ends at this instant ends first, which matters to who is served next.
        if (
            stations[here.station].discipline == PRIORITY
            and jobs[job].size != _HELD_BACK
            and clock.events
            and calendar[0].time < due
        ):
            jobs[job].node, jobs[job].arrived, jobs[job].size = node, clock.now, _HELD_BACK
            schedule(clock, calendar, jobs, job, due)
            continue
        size = _draw(clock, stock, used, node)
        here.present += 1
        here.area -= clock.now
        jobs[job].node, jobs[job].arrived = node, clock.now
        jobs[job].size = jobs[job].left = size
        _admit(clock, calendar, jobs, stations[here.station], job, here.line, count)


@piece
def _draw(clock: Any, stock: Floats, used: NDArray[np.int64], stream: int) -> Any:
    used[stream] += 1
    clock.dry |= used[stream] == stock.shape[1]
    return stock[stream, used[stream] - 1]


@piece
def _route(routes: Records, node: Any, uniform: float) -> Any:
    """The next node, or -1 for the way out."""
    for route in range(node.first_route, node.last_route):
        if uniform < routes[route].below:
            return routes[route].onward
    return -1


@piece
def _enter(clock: Any, jobs: Records) -> Any:
    job = clock.free
    clock.free, jobs[job].entered = jobs[job].next, clock.now
    clock.present += 1
    return job


@piece
def _leave(clock: Any, jobs: Records, job: int, sums: Floats) -> None:
    sums[-1, COUNT] += 1
    sums[-1, WAIT] += clock.now - jobs[job].entered
    jobs[job].next, clock.free = clock.free, job
    clock.present -= 1


@piece
def _record(
    clock: Any, job: Any, node: Any, sums: Floats, at: Floats, histograms: Floats, lane: int
) -> None:
    """Tally a visit as it ends. Its wait is its sojourn less its own service."""
    node.present -= 1
    node.area += clock.now
    clock.counted += node.counted
    sums[job.node, COUNT] += 1
    sums[job.node, SERVICE] += job.size
    wait, tie = clock.now - job.arrived - job.size, clock.tie + _ROUNDING * clock.now
    if wait > tie:
        sums[job.node, WAIT] += wait
        sums[job.node, DELAYED] += 1
        for level in range(len(at)):
            sums[job.node, TAILS + level] += wait > at[level] + tie
        if len(histograms):
            count_in_bin(histograms[job.node], lane, wait, clock.tie)


@piece
def _admit(
    clock: Any, calendar: Records, jobs: Records, station: Any, job: int, line: int, count: int
) -> None:
    """Start an arrival's service, or put it in line."""
    waiting, serving = count + line, 2 * count + line
    if station.discipline == PS:
        _catch_up(clock, station)
        if station.root:
            cancel(clock, calendar, jobs, station.root)
        jobs[job].left += station.attained
        jobs[job].previous = jobs[job].next = 0
        station.root = join(jobs, station.root, job)
        station.busy += 1
        _schedule_shared(clock, calendar, jobs, station)
    elif station.busy < station.servers or _preempt(clock, calendar, jobs, station, line, count):
        station.busy += 1
        link(jobs, job, jobs[serving].previous)
        schedule(clock, calendar, jobs, job, clock.now + jobs[job].left)
    else:
        link(jobs, job, waiting if station.discipline == PLCFS else jobs[waiting].previous)


@piece
def _preempt(
    clock: Any, calendar: Records, jobs: Records, station: Any, line: int, count: int
) -> bool:
    """Free a server for an arrival to `line`, if the discipline allows it."""
    victim = 0
    if station.discipline == PLCFS:
        victim = jobs[2 * count + line].next
    elif station.discipline == PREEMPTIVE:
        for lower in range(station.last, line, -1):
            if jobs[2 * count + lower].previous != 2 * count + lower:
                victim, line = jobs[2 * count + lower].previous, lower
                break
    if not victim:
        return False
    left = calendar[jobs[victim].place].time - clock.now
    if left <= clock.tie:  # it is leaving at this very moment
        return False
    jobs[victim].left = left
    cancel(clock, calendar, jobs, victim)
    unlink(jobs, victim)
    link(jobs, victim, count + line)
    station.busy -= 1
    return True


@piece
def _release(
    clock: Any, calendar: Records, jobs: Records, station: Any, job: int, count: int
) -> None:
    """Take a finished job from its server, and start the next in line."""
    if station.discipline == PS:
        _catch_up(clock, station)
        station.root = join(jobs, jobs[job].previous, jobs[job].next)
        station.busy -= 1
        _schedule_shared(clock, calendar, jobs, station)
        return
    unlink(jobs, job)
    for line in range(station.first, station.last + 1):
        first, serving = jobs[count + line].next, 2 * count + line
        if first != count + line:
            unlink(jobs, first)
            # Those in service stay in order of arrival, and under plcfs this one came before them.
            link(jobs, first, serving if station.discipline == PLCFS else jobs[serving].previous)
            schedule(clock, calendar, jobs, first, clock.now + jobs[first].left)
            return
    station.busy -= 1


@piece
def _catch_up(clock: Any, station: Any) -> None:
    """Bring up to date the service that a job would have attained, had it always been sharing."""
    station.attained += (clock.now - station.updated) / max(1.0, station.busy / station.servers)
    station.updated = clock.now


@piece
def _schedule_shared(clock: Any, calendar: Records, jobs: Records, station: Any) -> None:
    """Of those who share a station, only the first to finish is on the calendar."""
    if station.root:
        left = max(jobs[station.root].left - station.attained, 0.0)
        stretch = max(1.0, station.busy / station.servers)
        schedule(clock, calendar, jobs, station.root, clock.now + left * stretch)
