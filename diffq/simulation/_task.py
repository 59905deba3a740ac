"""The unit of work: eight replications of one queue, from a seed to a tally."""

import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import kernel
from diffq.processes import MAP, ArrivalProcess
from diffq.simulation._buffered import RING, Feed
from diffq.simulation._disciplines.lines import BATCH, Policy
from diffq.simulation._disciplines.replications import Ordering, Replications
from diffq.simulation._doors import Lossy, Open, lossy
from diffq.simulation._lanes import BLOCK, WIDTH, aligned
from diffq.simulation._markovian import markovian
from diffq.simulation._quantiles import QuantileTable
from diffq.simulation._sources import Renewal, draw, renewal
from diffq.simulation._stations import empty_station, serve
from diffq.simulation._tally import ABANDONED, BLOCKED, COUNT, TIE, Tally, empty_tally, record

_CHUNK = RING  # steps between looks at Ctrl-C


@dataclass
class Monitor:
    """What a running task shares with the thread that waits for it."""

    stop: threading.Event
    steps: int = 0


class Task(NamedTuple):
    """Eight replications, each of `warm_up` unmeasured customers and then `length` measured."""

    gaps: QuantileTable | ArrivalProcess
    services: QuantileTable
    patience: QuantileTable | None
    servers: float
    room: int | None  # places to wait
    mean_service: float
    warm_up: int
    length: int
    at: tuple[float, ...]
    histogram: bool
    seed: np.random.SeedSequence
    order: Ordering | None = None


def run_task(task: Task, monitor: Monitor) -> Tally:
    """Run the task. Arrivals and services have separate streams, which queues can share."""
    gaps, feed = _arrivals(task.gaps, _stream(task.seed, 0))
    services = renewal(task.services, _stream(task.seed, 1))
    if task.order:
        return _run_events(task, task.order, (gaps, services), feed, monitor)
    door = _door(task)
    station = empty_station(task.servers, task.mean_service, door)
    kept = empty_tally(task.servers, task.mean_service, task.at, task.histogram)
    discarded = empty_tally(task.servers, task.mean_service, (), False)._replace(work=kept.work)
    block = aligned(3, BLOCK, WIDTH)
    for tally, steps in (discarded, task.warm_up), (kept, task.length):
        for done in range(0, steps, _CHUNK):
            if monitor.stop.is_set():
                return kept
            chunk = min(_CHUNK, steps - done)
            if feed:
                feed.stock(chunk)
            _advance(gaps, services, station, tally, block, chunk)
            monitor.steps += chunk
        if isinstance(door, Lossy):
            tally.sums[[ABANDONED, BLOCKED]], door.losses[:] = door.losses, 0.0
            tally.sums[COUNT] -= tally.sums[BLOCKED]
    return kept


def _arrivals(
    gaps: QuantileTable | ArrivalProcess, seed: np.random.SeedSequence
) -> tuple[object, Feed | None]:
    """The source of the gaps, and its feed if it cannot make them itself."""
    if isinstance(gaps, QuantileTable):
        return renewal(gaps, seed), None
    if isinstance(gaps, MAP):
        return markovian(gaps, seed), None
    feed = Feed(gaps, seed)
    feed.stock(BATCH)
    return feed.source, feed


def _run_events(
    task: Task,
    order: Ordering,
    sources: tuple[object, Renewal],
    feed: Feed | None,
    monitor: Monitor,
) -> Tally:
    groups = len(order.classes) + len(order.sizes)
    tally = empty_tally(task.servers, task.mean_service, task.at, task.histogram, groups)
    policy = Policy(order.discipline, task.servers, task.mean_service)
    replications = Replications(order, policy, sources, _stream(task.seed, 3))
    for steps in replications.run(tally, task.warm_up, task.length):
        if monitor.stop.is_set():
            break
        if feed:  # a batch is as long as the longest line, at most
            feed.stock(max(BATCH, feed.drawn))
        monitor.steps += steps
    return tally


def _door(task: Task) -> Open | Lossy:
    if task.patience is None and task.room is None:
        return Open()
    source = renewal(task.patience or task.services, _stream(task.seed, 2))
    return lossy(source, task.patience is not None, task.room, TIE * task.mean_service)


def _stream(seed: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))


@kernel
def _advance(
    arrivals: object, work: object, station: object, tally: Tally, block: Floats, steps: int
) -> None:
    for done in range(0, steps, BLOCK):
        size = min(BLOCK, steps - done)
        gaps, services, slacks = block[0, :size], block[1, :size], block[2, :size]
        draw(arrivals, gaps)
        draw(work, services)
        serve(station, gaps, services, slacks)
        record(tally, gaps, services, slacks)
