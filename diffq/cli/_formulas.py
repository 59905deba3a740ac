"""The commands that answer by formula: `wait`, `methods` and `bounds`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._log_options import Log, flag, takes_log
from diffq.cli._messages import tell
from diffq.cli._options import (
    ARRIVALS,
    SERVICE,
    Arrivals,
    At,
    Capacity,
    Discipline,
    File,
    Format,
    Method,
    Patience,
    Plot,
    Quantiles,
    Quantum,
    Servers,
    Service,
    SojournAt,
    SojournQuantiles,
)
from diffq.cli._output import Output
from diffq.cli._picture import DRAWN, draw_servers, picture, require_sweep
from diffq.cli._queues import Described, answers
from diffq.cli._run_options import Precision, Seed, given
from diffq.cli._sections import by_queue
from diffq.errors import InputError


@takes_log
def wait(
    arrivals: Annotated[str | None, ARRIVALS] = None,
    service: Annotated[str | None, SERVICE] = None,
    servers: Annotated[
        str | None, Option(metavar="N,...", help="The servers: 1 by default, `inf`, or a list.")
    ] = None,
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
    log: Log | None = None,
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The wait and the time in the system, each figure with its method and its range."""
    output = Output(style, file, [table] if table else [log.path] if log else [])
    levels = parse.shares("--quantiles", quantiles)
    if table is not None:
        others = given(arrivals=arrivals, service=service, servers=servers, patience=patience)
        others |= given(ahead=ahead)
        others |= given(capacity=capacity, discipline=discipline, quantum=quantum, at=at)
        others |= given(sojourn_at=sojourn_at, sojourn_quantiles=sojourn_quantiles, seed=seed)
        others |= given(
            moments=moments, precision=precision, method=None if method == "auto" else 1
        )
        others |= given(log=log, plot=plot)
        if others:
            raise InputError(
                f"{flag(next(iter(others)))} has no effect with --table. Leave it out."
            )
        return output.send(dq.wait_table(table, quantiles=levels))
    described = Described(arrivals, service, patience, capacity, discipline, quantum, log)
    clock, queues = described.clock, described.queues(servers or "1")
    if plot is not None:
        require_sweep(queues)
        levels = levels or ([] if sojourn_quantiles else [DRAWN])
    wanted = {
        "at": parse.times("--at", at, clock),
        "quantiles": levels,
        "sojourn_at": parse.times("--sojourn-at", sojourn_at, clock),
        "sojourn_quantiles": parse.shares("--sojourn-quantiles", sojourn_quantiles),
        "moments": parse.numbers("--moments", moments),
    }
    unused = given(precision=precision, seed=seed, log=log, method=None if method == "auto" else 1)
    if ahead is not None and unused:
        raise InputError(f"{flag(next(iter(unused)))} has no effect with --ahead. Leave it out.")
    share = parse.share("--precision", precision)

    def solved(queue: "dq.Queue") -> "dq.Wait":
        if ahead is not None:
            return dq.classical.wait_given(queue, ahead)
        return dq.wait(queue, method, precision=share, rng=seed)

    with picture(plot, described.inputs) as figure:
        frame = answers(queues, lambda queue: solved(queue).figures(**wanted))
        if figure is not None:
            draw_servers(figure, frame, queues)
    return output.send(frame, by_queue)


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
