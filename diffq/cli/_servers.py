"""The commands `servers` and `max-rate`: one queue, sized to targets."""

from typing import Annotated, Any

from typer import Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._log_options import flag
from diffq.cli._options import (
    Arrivals,
    Capacity,
    Discipline,
    File,
    Format,
    Patience,
    Quantum,
    Servers,
    Service,
)
from diffq.cli._output import Output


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


def servers(
    arrivals: Arrivals,
    service: Service,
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
    style: Format = None,
    file: File = None,
) -> None:
    """The fewest servers that meet every target given, and the wait that they give."""
    output, clock = Output(style, file), parse.Clock()
    order = parse.discipline(discipline, quantum, clock)
    queue = parse.queue(arrivals, service, "1", patience, capacity, order, clock)
    targets = _shares(p_wait, p_abandon, p_block, service_level)
    targets |= _times(clock, mean_wait, mean_sojourn, within, sojourn_within)
    output.send(dq.required_servers(queue, method=method, details=True, **targets))


def max_rate(
    service: Service,
    arrivals: Annotated[
        str, Option(metavar="LAW", help="The pattern of arrivals, whose own rate is ignored.")
    ] = "poisson",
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
    style: Format = None,
    file: File = None,
) -> None:
    """The most traffic at which these servers meet every target given."""
    output, clock = Output(style, file), parse.Clock()
    order = parse.discipline(discipline, quantum, clock)
    pattern = dq.Poisson(1) if arrivals == "poisson" else parse.law("--arrivals", arrivals, clock)
    queue = dq.Queue(
        pattern,
        parse.law("--service", service, clock),
        parse.number("--servers", servers),
        patience=parse.patience_law(patience, clock),
        capacity=capacity,
        discipline=order,
    )
    targets = _shares(p_wait, p_abandon, p_block, service_level)
    targets |= _times(clock, mean_wait, mean_sojourn, within, sojourn_within)
    output.send(dq.max_arrival_rate(queue, method=method, details=True, **targets))


def _shares(*texts: str | None) -> dict[str, Any]:
    names = ("p_wait", "p_abandon", "p_block", "service_level")
    return {name: parse.share(flag(name), text) for name, text in zip(names, texts, strict=True)}


def _times(clock: parse.Clock, *texts: str | None) -> dict[str, Any]:
    names = ("mean_wait", "mean_sojourn", "within", "sojourn_within")
    pairs = zip(names, texts, strict=True)
    return {name: parse.time(flag(name), text, clock) for name, text in pairs}
