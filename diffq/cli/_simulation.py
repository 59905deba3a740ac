"""The commands that run the simulator: `simulate` and `compare`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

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
)
from diffq.cli._output import Output
from diffq.cli._picture import draw_log, draw_tails, log_times, picture, queue_times
from diffq.cli._table import table
from diffq.errors import InputError

if TYPE_CHECKING:
    import polars as pl

_RUN, _LOG = "Simulation", "A log, in place of --arrivals and --service"

Servers = Annotated[
    str, Option(metavar="N,...", help="The number of servers, or several numbers to try.")
]
Customers = Annotated[
    float | None,
    Option(metavar="N", help="How many customers to measure, such as `1e8`.", rich_help_panel=_RUN),
]
Precision = Annotated[
    str | None,
    Option(
        metavar="SHARE",
        help="Run until the mean wait's 95% interval is this narrow, such as `1%`.",
        rich_help_panel=_RUN,
    ),
]
Seed = Annotated[
    int | None,
    Option(metavar="N", min=0, help="One seed gives one result.", rich_help_panel=_RUN),
]
Threads = Annotated[
    int | None, Option(metavar="N", help="The default is one per core.", rich_help_panel=_RUN)
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=_RUN)
]
Checkpoint = Annotated[
    Path | None,
    Option(
        metavar="FOLDER", help="Keep finished work here, and resume from it.", rich_help_panel=_RUN
    ),
]
VarianceReduction = Annotated[
    bool | None,
    Option(
        "--variance-reduction/--no-variance-reduction", help="On by default.", rich_help_panel=_RUN
    ),
]
Log = Annotated[
    Path | None,
    Option(metavar="FILE", help="A table with a row per customer.", rich_help_panel=_LOG),
]
ArrivalColumn = Annotated[
    str | None, Option(metavar="NAME", help="Its column of arrival times.", rich_help_panel=_LOG)
]
ServiceColumn = Annotated[
    str | None, Option(metavar="NAME", help="Its column of service times.", rich_help_panel=_LOG)
]
ServiceScale = Annotated[
    float | None,
    Option(metavar="X", help="Seconds per unit of the service column.", rich_help_panel=_LOG),
]
Sheet = Annotated[
    str | None, Option(metavar="NAME", help="Its sheet, in a workbook.", rich_help_panel=_LOG)
]
Year = Annotated[
    int | None,
    Option(metavar="YYYY", help="The year, if its dates have none.", rich_help_panel=_LOG),
]
WaitColumn = Annotated[
    str | None, Option(metavar="NAME", help="Its column of waits.", rich_help_panel=_LOG)
]
AbandonedColumn = Annotated[
    str | None, Option(metavar="NAME", help="Its column of who gave up.", rich_help_panel=_LOG)
]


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
    order = parse.discipline(discipline, quantum)
    queues = parse.queues(arrivals, service, servers, patience, capacity, order)
    run = run_options(customers, precision, seed, threads)
    times, levels = parse.numbers("--at", at), parse.shares("--quantiles", quantiles)
    run |= _given(checkpoint=checkpoint, variance_reduction=variance_reduction)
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
    order = parse.discipline(discipline, quantum)
    asked, levels = parse.numbers("--at", at), parse.shares("--quantiles", quantiles)
    reading = _given(
        arrival_column=arrival_column, service_column=service_column, service_scale=service_scale
    )
    reading |= _given(wait_column=wait_column, abandoned_column=abandoned_column, sheet=sheet)
    reading |= _given(year=year, day_first=day_first, decimal=decimal, encoding=encoding)
    more = _given(checkpoint=checkpoint, variance_reduction=variance_reduction)
    with picture(plot, inputs) as figure:
        if log is not None:
            unused = _given(arrivals=arrivals, service=service, customers=customers)
            unused |= _given(patience=patience, capacity=capacity, discipline=discipline)
            unused |= _given(precision=precision, seed=seed, threads=threads)
            unused |= _given(scheduler=scheduler, **more)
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
            queues = parse.queues(arrivals, service, servers, patience, capacity, order)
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


def by_queue(frame: pl.DataFrame, width: int) -> str:
    """The frame with a section for each queue, if it has several."""
    if "queue" not in frame.columns:
        return table(frame, width)
    headings = [_queue_heading(row) for row in frame.iter_rows(named=True)]
    return table(frame.drop("queue", "servers", "utilization"), width, headings=headings)


def by_metric(frame: pl.DataFrame, width: int) -> str:
    """A comparison with a section for each queue and metric."""
    headings = [
        ": ".join(filter(None, [_queue_heading(row), metric_heading(row)]))
        for row in frame.iter_rows(named=True)
    ]
    rest = frame.drop("queue", "servers", "utilization", "metric", "at", strict=False)
    return table(rest, width, headings=headings)


def _queue_heading(row: dict[str, Any]) -> str:
    if "queue" not in row:
        return ""
    return f"servers {row['servers']:.10g}, utilization {row['utilization']:.4g}"


def metric_heading(row: dict[str, Any]) -> str:
    """The row's metric, and where it is taken."""
    return str(row["metric"]) if row["at"] is None else f"{row['metric']} at {row['at']:.10g}"


def run_options(
    customers: float | None, precision: str | None, seed: int | None, threads: int | None
) -> dict[str, Any]:
    """The simulator's keyword arguments, for the options that were given."""
    share = parse.share("--precision", precision)
    return _given(customers=customers, precision=share, rng=seed, threads=threads)


def _given(**options: object) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _refuse(options: dict[str, Any], reason: str) -> None:
    if options:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} {reason}")
