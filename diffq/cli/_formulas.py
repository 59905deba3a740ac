"""The commands that answer by formula: `wait`, `methods` and `bounds`."""

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._messages import tell
from diffq.cli._options import (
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
)
from diffq.cli._output import Output


def wait(
    arrivals: Arrivals,
    service: Service,
    servers: Servers = "1",
    patience: Patience = None,
    capacity: Capacity = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    method: Method = "auto",
    at: At = None,
    quantiles: Quantiles = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The wait, by the most accurate method that applies."""
    from diffq.analysis import wait_frame

    output = Output(style, file)
    order = parse.discipline(discipline, quantum)
    frame = wait_frame(
        parse.queue(arrivals, service, servers, patience, capacity, order),
        method,
        at=parse.numbers("--at", at),
        quantiles=parse.shares("--quantiles", quantiles),
    )
    output.send(frame)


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
    order = parse.discipline(discipline, quantum)
    output.send(dq.methods(parse.queue(arrivals, service, servers, patience, capacity, order)))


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
    order = parse.discipline(discipline, quantum)
    frame = dq.bounds(
        parse.queue(arrivals, service, servers, patience, capacity, order),
        at=parse.numbers("--at", at),
    )
    if frame.is_empty() or (at and "wait_tail" not in frame["metric"]):
        tell("note", f"no bound{' on the tail' if at else ''} applies; `diffq methods` says why")
    output.send(frame)
