"""Eight replications of a first-come, first-served queue, from a seed to a tally."""

import math
from typing import Any

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import in_place_kernel
from diffq.model import Queue, fitted_laws, fitted_patience, never_waits
from diffq.simulation.engines.fcfs._admission import (
    Lossy,
    Open,
    count_abandoned,
    draw_patience,
    lossy,
)
from diffq.simulation.engines.fcfs._recording import record
from diffq.simulation.engines.fcfs._stations import empty_station, serve
from diffq.simulation.run import (
    ABANDONED,
    BLOCKED,
    COUNT,
    TIE,
    Monitor,
    Plan,
    Tally,
    Wanted,
    empty_tally,
)
from diffq.simulation.variates import (
    BLOCK,
    RING,
    WIDTH,
    aligned,
    arrival_source,
    draw,
    quantile_table,
    renewal,
    stream,
)

_CHUNK = RING  # steps between looks at Ctrl-C


def run_recursion(
    queue: Queue, plan: Plan, kept: Tally, seed: np.random.SeedSequence, monitor: Monitor
) -> None:
    """Fill the tally. Arrivals and services have separate streams, which queues can share."""
    _, service = fitted_laws(queue)
    gaps, feed = arrival_source(queue, stream(seed, 0))
    services = renewal(quantile_table(service), stream(seed, 1))
    admission = _admission(queue, seed)
    station = empty_station(
        math.inf if never_waits(queue) else queue.servers, service.mean, admission
    )
    discarded = empty_tally(queue.servers, service.mean, kept.mean_gap, Wanted())._replace(
        work=kept.work
    )
    block = aligned(3, BLOCK, WIDTH)
    for tally, steps in (discarded, plan.warm_up), (kept, plan.length):
        for chunk in monitor.chunks(steps, _CHUNK):
            if feed:
                feed.stock(chunk)
            _advance(gaps, services, station, tally, block, chunk)
        if isinstance(admission, Lossy):
            tally.sums[[ABANDONED, BLOCKED]], admission.losses[:] = admission.losses, 0.0
            tally.sums[COUNT] -= tally.sums[BLOCKED]


def _admission(queue: Queue, seed: np.random.SeedSequence) -> Open | Lossy:
    (_, service), patience = fitted_laws(queue), fitted_patience(queue)
    if patience is None and queue.room is None:
        return Open()
    source = renewal(quantile_table(patience or service), stream(seed, 2))
    return lossy(source, patience is not None, queue.room, TIE * service.mean)


@in_place_kernel
def _advance(
    arrivals: object, work: object, station: Any, tally: Tally, block: Floats, steps: int
) -> None:
    for done in range(0, steps, BLOCK):
        size = min(BLOCK, steps - done)
        gaps, services, slacks = block[0, :size], block[1, :size], block[2, :size]
        draw(arrivals, gaps)
        draw(work, services)
        draw_patience(station.admission, size)
        serve(station, gaps, services, slacks)
        record(tally, gaps, services, slacks)
        count_abandoned(station.admission, tally, slacks)
