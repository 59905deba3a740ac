"""The commands that answer by formula: `wait`, `methods` and `bounds`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._log_options import flag
from diffq.cli._messages import tell
from diffq.cli._options import (
    ARRIVALS,
    SERVERS,
    SERVICE,
    Arrivals,
    At,
    Capacity,
    Discipline,
    File,
    Format,
    Method,
    Patience,
    Quantiles,
    Quantum,
    Servers,
    Service,
    SojournAt,
    SojournQuantiles,
)
from diffq.cli._output import Output
from diffq.cli._run_options import Precision, Seed, given
from diffq.errors import InputError


def wait(
    arrivals: Annotated[str | None, ARRIVALS] = None,
    service: Annotated[str | None, SERVICE] = None,
    servers: Annotated[str | None, SERVERS] = None,
    patience: Patience = None,
    capacity: Capacity = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    method: Method = "auto",
    at: At = None,
    quantiles: Quantiles = None,
    sojourn_at: SojournAt = None,
    sojourn_quantiles: SojournQuantiles = None,
    moments: Annotated[
        list[str] | None, Option(metavar="N,...", help="Orders n for which to give E(waitⁿ).")
    ] = None,
    ahead: Annotated[
        int | None,
        Option(metavar="N", help="The wait of someone who finds all busy and N already waiting."),
    ] = None,
    precision: Precision = None,
    seed: Seed = None,
    table: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Many queues, one in each row: `arrival_rate, service_mean, servers`, and "
            "perhaps `arrival_scv, service_scv`.",
        ),
    ] = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The wait and the time in the system, each figure with its method and its range."""
    output = Output(style, file, [table] if table else [])
    levels = parse.shares("--quantiles", quantiles)
    if table is not None:
        others = given(arrivals=arrivals, service=service, servers=servers, patience=patience)
        others |= given(ahead=ahead)
        others |= given(capacity=capacity, discipline=discipline, quantum=quantum, at=at)
        others |= given(sojourn_at=sojourn_at, sojourn_quantiles=sojourn_quantiles, seed=seed)
        others |= given(
            moments=moments, precision=precision, method=None if method == "auto" else 1
        )
        if others:
            raise InputError(
                f"{flag(next(iter(others)))} has no effect with --table. Leave it out."
            )
        return output.send(dq.wait_table(table, quantiles=levels))
    if arrivals is None or service is None:
        raise InputError("there is no queue. Give --arrivals and --service, or --table.")
    clock = parse.Clock()
    order = parse.discipline(discipline, quantum, clock)
    queue = parse.queue(arrivals, service, servers or "1", patience, capacity, order, clock)
    wanted = {
        "at": parse.times("--at", at, clock),
        "quantiles": levels,
        "sojourn_at": parse.times("--sojourn-at", sojourn_at, clock),
        "sojourn_quantiles": parse.shares("--sojourn-quantiles", sojourn_quantiles),
        "moments": parse.numbers("--moments", moments),
    }
    if ahead is not None:
        if unused := given(precision=precision, seed=seed, method=None if method == "auto" else 1):
            raise InputError(
                f"{flag(next(iter(unused)))} has no effect with --ahead. Leave it out."
            )
        return output.send(dq.classical.wait_given(queue, ahead).figures(**wanted))
    result = dq.wait(queue, method, precision=parse.share("--precision", precision), rng=seed)
    return output.send(result.figures(**wanted))


def methods(
    arrivals: Arrivals,
    service: Service,
    servers: Servers = "1",
    patience: Patience = None,
    capacity: Capacity = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    style: Format = None,
    file: File = None,
) -> None:
    """Which methods apply to a queue, and why the others do not."""
    output = Output(style, file)
    clock = parse.Clock()
    order = parse.discipline(discipline, quantum, clock)
    queue = parse.queue(arrivals, service, servers, patience, capacity, order, clock)
    output.send(dq.methods(queue))


def bounds(
    arrivals: Arrivals,
    service: Service,
    servers: Servers = "1",
    patience: Patience = None,
    capacity: Capacity = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    at: At = None,
    style: Format = None,
    file: File = None,
) -> None:
    """Proven bounds on the mean wait and on its tail."""
    output = Output(style, file)
    clock = parse.Clock()
    order = parse.discipline(discipline, quantum, clock)
    frame = dq.bounds(
        parse.queue(arrivals, service, servers, patience, capacity, order, clock),
        at=parse.times("--at", at, clock),
    )
    if frame.is_empty() or (at and "wait_tail" not in frame["metric"]):
        tell("note", f"no bound{' on the tail' if at else ''} applies; `diffq methods` says why")
    output.send(frame)
