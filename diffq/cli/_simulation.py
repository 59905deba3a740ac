"""The commands that run the simulator: `simulate` and `compare`."""

from __future__ import annotations

from typing import Annotated, Any

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._cluster import cluster
from diffq.cli._options import (
    ARRIVALS,
    SERVICE,
    Arrivals,
    At,
    Capacity,
    DayFirst,
    Decimal,
    Discipline,
    Encoding,
    File,
    Format,
    Patience,
    Plot,
    Quantiles,
    Quantum,
    Service,
    SojournAt,
    SojournQuantiles,
)
from diffq.cli._output import Output
from diffq.cli._picture import draw_log, draw_tails, log_times, picture, queue_times
from diffq.cli._run_options import (
    AbandonedColumn,
    ArrivalColumn,
    Checkpoint,
    Customers,
    Log,
    Precision,
    Scheduler,
    Seed,
    Servers,
    ServiceColumn,
    ServiceScale,
    Sheet,
    Threads,
    VarianceReduction,
    WaitColumn,
    Year,
    given,
    run_options,
)
from diffq.cli._sections import by_metric, by_queue
from diffq.errors import InputError


def simulate(
    arrivals: Arrivals,
    service: Service,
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
    style: Format = None,
    file: File = None,
) -> None:
    """Estimates by simulation, with their 95% intervals."""
    output = Output(style, file)
    clock = parse.Clock()
    order = parse.discipline(discipline, quantum, clock)
    queues = parse.queues(arrivals, service, servers, patience, capacity, order, clock)
    run = run_options(customers, precision, seed, threads)
    times, levels = parse.times("--at", at, clock), parse.shares("--quantiles", quantiles)
    run |= given(checkpoint=checkpoint, variance_reduction=variance_reduction)
    run |= _in_system(sojourn_at, sojourn_quantiles, clock)
    with cluster(scheduler) as executor:
        frame = dq.simulate(queues, at=times, quantiles=levels, executor=executor, **run)
    output.send(frame, by_queue)


def compare(
    arrivals: Annotated[str | None, ARRIVALS] = None,
    service: Annotated[str | None, SERVICE] = None,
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
    log: Log = None,
    arrival_column: ArrivalColumn = None,
    service_column: ServiceColumn = None,
    service_scale: ServiceScale = None,
    wait_column: WaitColumn = None,
    abandoned_column: AbandonedColumn = None,
    sheet: Sheet = None,
    year: Year = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """Every method beside a simulation, or beside the replay of a log."""
    inputs = [log] if log else []
    output = Output(style, file, inputs)
    clock = parse.Clock()
    order = parse.discipline(discipline, quantum, clock)
    asked, levels = parse.times("--at", at, clock), parse.shares("--quantiles", quantiles)
    reading = given(
        arrival_column=arrival_column, service_column=service_column, service_scale=service_scale
    )
    reading |= given(wait_column=wait_column, abandoned_column=abandoned_column, sheet=sheet)
    reading |= given(year=year, day_first=day_first, decimal=decimal, encoding=encoding)
    more = given(checkpoint=checkpoint, variance_reduction=variance_reduction)
    more |= _in_system(sojourn_at, sojourn_quantiles, clock)
    with picture(plot, inputs) as figure:
        if log is not None:
            unused = given(arrivals=arrivals, service=service, customers=customers)
            unused |= given(patience=patience, capacity=capacity, discipline=discipline)
            unused |= given(precision=precision, seed=seed, threads=threads)
            unused |= given(scheduler=scheduler, **more)
            _refuse(
                unused, "has no effect with --log, which is replayed as it stands. Leave it out."
            )
            count, rows = parse.number("--servers", servers), dq.read_log(log, **reading)
            times = asked + (log_times(rows, count) if plot else [])
            frame = dq.compare_log(rows, count, at=times, quantiles=levels)
            if figure is not None:
                draw_log(figure, frame, rows)
        elif arrivals is not None and service is not None:
            _refuse(reading, "describes a log. Give --log, or leave it out.")
            run = run_options(customers, precision, seed, threads)
            queues = parse.queues(arrivals, service, servers, patience, capacity, order, clock)
            times = asked + (queue_times(queues) if plot else [])
            with cluster(scheduler) as executor:
                frame = dq.compare(
                    queues, at=times, quantiles=levels, executor=executor, **run, **more
                )
            if figure is not None:
                draw_tails(figure, frame)
        else:
            raise InputError(
                "there is no queue to compare. Give --arrivals and --service, or --log."
            )
    only_drawn = (frame["metric"] == "wait_tail") & ~frame["at"].is_in(asked)
    output.send(frame.filter(~only_drawn), by_metric)


def _in_system(
    at: list[str] | None, quantiles: list[str] | None, clock: parse.Clock
) -> dict[str, Any]:
    return given(
        sojourn_at=parse.times("--sojourn-at", at, clock) or None,
        sojourn_quantiles=parse.shares("--sojourn-quantiles", quantiles) or None,
    )


def _refuse(options: dict[str, Any], reason: str) -> None:
    if options:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} {reason}")
