"""The commands that run the simulator: `simulate` and `compare`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._cluster import cluster
from diffq.cli._log_options import Log, flag, takes_log
from diffq.cli._options import (
    At,
    Capacity,
    Discipline,
    File,
    Format,
    Patience,
    Plot,
    Quantiles,
    Quantum,
    SojournAt,
    SojournQuantiles,
)
from diffq.cli._output import Output
from diffq.cli._picture import DRAWN, draw_servers, draw_tails, picture, queue_times, require_sweep
from diffq.cli._queues import Arrivals, Described, Service, beside_observed
from diffq.cli._run_options import (
    Checkpoint,
    Customers,
    Precision,
    Scheduler,
    Seed,
    Servers,
    Threads,
    VarianceReduction,
    given,
    run_options,
)
from diffq.cli._sections import by_metric, by_queue
from diffq.errors import InputError

if TYPE_CHECKING:
    from diffq.model import Queue


@takes_log
def simulate(
    arrivals: Arrivals = None,
    service: Service = None,
    servers: Servers = "1",
    patience: Patience = None,
    capacity: Capacity = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    at: At = None,
    quantiles: Quantiles = None,
    sojourn_at: SojournAt = None,
    sojourn_quantiles: SojournQuantiles = None,
    customers: Customers = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    variance_reduction: VarianceReduction = None,
    log: Log | None = None,
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """Estimates by simulation with their 95% intervals, or the replay of a log with its ranges."""
    described = Described(arrivals, service, patience, capacity, discipline, quantum, log)
    output, clock = Output(style, file, described.inputs), described.clock
    with picture(plot, described.inputs) as figure:
        run = run_options(customers, precision, seed, threads)
        run |= given(checkpoint=checkpoint, variance_reduction=variance_reduction)
        queues = _queues(described, servers, run)
        times, levels = parse.times("--at", at, clock), parse.shares("--quantiles", quantiles)
        run |= _in_system(sojourn_at, sojourn_quantiles, clock)
        if figure is not None:
            require_sweep(queues)
            levels = levels or ([] if sojourn_quantiles else [DRAWN])
        with cluster(scheduler) as executor:
            frame = dq.simulate(queues, at=times, quantiles=levels, executor=executor, **run)
        if figure is not None:
            draw_servers(figure, frame, queues)
    output.send(beside_observed(frame, queues), by_queue)


@takes_log
def compare(
    arrivals: Arrivals = None,
    service: Service = None,
    servers: Servers = "1",
    patience: Patience = None,
    capacity: Capacity = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    at: At = None,
    quantiles: Quantiles = None,
    sojourn_at: SojournAt = None,
    sojourn_quantiles: SojournQuantiles = None,
    customers: Customers = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    variance_reduction: VarianceReduction = None,
    log: Log | None = None,
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """Every method beside a simulation, or beside the replay of a log."""
    described = Described(arrivals, service, patience, capacity, discipline, quantum, log)
    output, clock = Output(style, file, described.inputs), described.clock
    with picture(plot, described.inputs) as figure:
        run = run_options(customers, precision, seed, threads)
        run |= given(checkpoint=checkpoint, variance_reduction=variance_reduction)
        queues = _queues(described, servers, run)
        asked, levels = parse.times("--at", at, clock), parse.shares("--quantiles", quantiles)
        run |= _in_system(sojourn_at, sojourn_quantiles, clock)
        times = asked + (queue_times(queues) if plot else [])
        with cluster(scheduler) as executor:
            frame = dq.compare(queues, at=times, quantiles=levels, executor=executor, **run)
        if figure is not None:
            draw_tails(figure, frame, queues)
    only_drawn = (frame["metric"] == "wait_tail") & ~frame["at"].is_in(asked)
    output.send(frame.filter(~only_drawn), by_metric)


def _queues(described: Described, servers: str, run: dict[str, Any]) -> Queue | list[Queue]:
    if described.log and (unused := [name for name in run if name not in ("rng", "threads")]):
        raise InputError(
            f"{flag(unused[0])} has no effect with --log, which is replayed as it stands. "
            "Leave it out."
        )
    return described.queues(servers)


def _in_system(
    at: list[str] | None, quantiles: list[str] | None, clock: parse.Clock
) -> dict[str, Any]:
    return given(
        sojourn_at=parse.times("--sojourn-at", at, clock) or None,
        sojourn_quantiles=parse.shares("--sojourn-quantiles", quantiles) or None,
    )
