"""The commands `servers` and `max-rate`: one queue, sized to targets."""

from dataclasses import replace
from typing import Annotated, Any

from typer import Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._log_options import Log, flag, takes_log
from diffq.cli._messages import tell
from diffq.cli._options import (
    Capacity,
    Discipline,
    File,
    Format,
    Patience,
    Plot,
    Quantum,
    Servers,
)
from diffq.cli._output import Output
from diffq.cli._picture import DRAWN, draw_neighbours, picture
from diffq.cli._queues import ANY_POISSON, Arrivals, Described, Service
from diffq.errors import InputError


def _target(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Targets")


MeanWait = Annotated[str | None, _target("T", "The longest mean wait.")]
MeanSojourn = Annotated[str | None, _target("T", "The longest mean time in the system.")]
PWait = Annotated[str | None, _target("SHARE", "The largest share that waits at all.")]
PAbandon = Annotated[str | None, _target("SHARE", "The largest share that abandons.")]
PBlock = Annotated[str | None, _target("SHARE", "The largest share that finds no room.")]
ServiceLevel = Annotated[
    str | None, _target("SHARE", "The least share that meets the times below, such as `99%`.")
]
Within = Annotated[str | None, _target("T", "The time by which service starts.")]
SojournWithin = Annotated[str | None, _target("T", "The time by which service has ended.")]
Method = Annotated[
    str,
    Option(
        metavar="NAME",
        help="A name from `diffq methods`, `auto` for the best, or `bound` for a proven answer.",
    ),
]


@takes_log
def servers(
    arrivals: Arrivals = None,
    service: Service = None,
    patience: Patience = None,
    capacity: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The most customers present with one server. The N - 1 places to wait are kept "
            "as servers are added.",
        ),
    ] = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    mean_wait: MeanWait = None,
    mean_sojourn: MeanSojourn = None,
    p_wait: PWait = None,
    p_abandon: PAbandon = None,
    p_block: PBlock = None,
    service_level: ServiceLevel = None,
    within: Within = None,
    sojourn_within: SojournWithin = None,
    method: Method = "auto",
    log: Log | None = None,
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The fewest servers that meet every target given, and the wait that they give."""
    described = Described(arrivals, service, patience, capacity, discipline, quantum, log)
    output = Output(style, file, described.inputs)
    if plot is not None and log is None:
        raise InputError("--plot draws a log. For laws, give wait a list of --servers and --plot.")
    with picture(plot, described.inputs) as figure:
        queue = described.one("1")
        targets = _shares(p_wait, p_abandon, p_block, service_level)
        targets |= _times(described.clock, mean_wait, mean_sojourn, within, sojourn_within)
        row = dq.required_servers(queue, method=method, details=True, **targets)
        count, room = row["servers"][0], queue.room
        if room is not None and count > 1:
            tell(
                "note",
                f"--capacity {capacity} is read for one server, and its places to wait are kept: "
                f"these figures are for {count} servers with a capacity of {count + room}.",
            )
        if figure is not None:
            found = replace(queue, servers=count, capacity=None if room is None else count + room)
            drawn, time = ("quantiles", "within")
            if sojourn_within is not None:
                drawn, time = ("sojourn_quantiles", "sojourn_within")
            levels = {drawn: [targets["service_level"] or DRAWN]}
            draw_neighbours(figure, found, targets[time], **levels)
    output.send(row)


@takes_log
def max_rate(
    service: Service = None,
    arrivals: Annotated[
        str | None,
        Option(metavar="LAW", help="Their pattern, by default Poisson. Their rate is ignored."),
    ] = None,
    servers: Servers = "1",
    patience: Patience = None,
    capacity: Capacity = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    mean_wait: MeanWait = None,
    mean_sojourn: MeanSojourn = None,
    p_wait: PWait = None,
    p_abandon: PAbandon = None,
    p_block: PBlock = None,
    service_level: ServiceLevel = None,
    within: Within = None,
    sojourn_within: SojournWithin = None,
    method: Method = "auto",
    log: Log | None = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The most traffic at which these servers meet every target given."""
    if log is None and arrivals is None:
        arrivals = ANY_POISSON
    described = Described(
        arrivals, service, patience, capacity, discipline, quantum, log, needs_rate=False
    )
    output = Output(style, file, described.inputs)
    if log is not None and log.growth:
        raise InputError("--growth is what max-rate finds for a log. Leave it out.")
    queue = described.one(servers)
    targets = _shares(p_wait, p_abandon, p_block, service_level)
    targets |= _times(described.clock, mean_wait, mean_sojourn, within, sojourn_within)
    row = dq.max_arrival_rate(queue, method=method, details=True, **targets)
    if log is not None:
        row = row.with_columns(growth=row["arrival_rate"] / queue.arrival_rate - 1)
    output.send(row)


def _shares(*texts: str | None) -> dict[str, Any]:
    names = ("p_wait", "p_abandon", "p_block", "service_level")
    return {name: parse.share(flag(name), text) for name, text in zip(names, texts, strict=True)}


def _times(clock: parse.Clock, *texts: str | None) -> dict[str, Any]:
    names = ("mean_wait", "mean_sojourn", "within", "sojourn_within")
    pairs = zip(names, texts, strict=True)
    return {name: parse.time(flag(name), text, clock) for name, text in pairs}
