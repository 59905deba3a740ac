"""The command `converge`: a regime's sequence of queues, and the verdict on its limit."""

from __future__ import annotations

import math
import shutil
import textwrap
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._cluster import cluster
from diffq.cli._messages import tell
from diffq.cli._options import File, Format, Patience, Plot, Service
from diffq.cli._output import Output
from diffq.cli._picture import draw_convergence, picture
from diffq.cli._run_options import Customers, Precision, Scheduler, Seed, Threads, run_options
from diffq.cli._sections import metric_heading
from diffq.cli._table import table

if TYPE_CHECKING:
    import polars as pl

_QD_UTILIZATION = 0.8
_ANY_POISSON = "poisson:rate=1"

Regime = Annotated[str, Argument(help="One of `heavy-traffic`, `qed`, `qd`, `nds` and `ed`.")]
Arrivals = Annotated[
    str, Option(metavar="LAW", help="The time between arrivals. The regime sets its mean.")
]
Servers = Annotated[
    list[str] | None,
    Option(metavar="N,...", help="The sequence of sizes. In `heavy-traffic`, one number."),
]
Utilization = Annotated[
    list[str] | None,
    Option(
        metavar="SHARE,...",
        help="The sequence in `heavy-traffic`, such as `0.9,99%`. In `qd`, one share: "
        f"{_QD_UTILIZATION} by default. In `ed`, one above 1.",
    ),
]
Beta = Annotated[
    float | None,
    Option(metavar="X", help="The spare servers: X √m in `qed`, X in `nds`. The default is 1."),
]
At = Annotated[
    list[str] | None,
    Option(metavar="T,...", help="In `heavy-traffic`, where to give P(scaled wait > T)."),
]
Tolerance = Annotated[str, Option(metavar="SHARE", help="The error that the verdict accepts.")]


def converge(
    regime: Regime,
    service: Service,
    arrivals: Arrivals = _ANY_POISSON,
    patience: Patience = None,
    discipline: Annotated[
        str, Option(metavar="NAME", help="`fcfs`, `lcfs`, `random`, or `ps` in `heavy-traffic`.")
    ] = "fcfs",
    servers: Servers = None,
    utilization: Utilization = None,
    beta: Beta = None,
    at: At = None,
    tolerance: Tolerance = "5%",
    customers: Customers = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """Whether a regime's limit holds for these laws, and from what size."""
    from diffq.base import checks
    from diffq.tables import parse_share

    output = Output(style, file)
    accepted = checks.fraction("--tolerance", parse_share("--tolerance", tolerance))
    shares = (_overloads if regime == "ed" else parse.shares)("--utilization", utilization)
    clock = parse.Clock()
    queue = dq.Queue(
        dq.Poisson(1) if arrivals == _ANY_POISSON else parse.law("--arrivals", arrivals, clock),
        parse.law("--service", service, clock),
        patience=parse.patience_law(patience, clock),
        discipline=discipline.lower(),
    )
    # With an infinite variance, the scaled wait under fcfs is a pure number.
    unitless = queue.service.scv == math.inf and queue.order.in_order
    points = parse.numbers("--at", at) if unitless else parse.times("--at", at, clock)
    with picture(plot) as figure, cluster(scheduler) as executor:
        frame = dq.converge(
            queue,
            regime,
            servers=parse.server_counts(servers) or None,
            utilization=shares or (_QD_UTILIZATION if regime == "qd" else None),
            beta=beta,
            at=points or None,
            executor=executor,
            **run_options(customers, precision, seed, threads),
        )
        if figure is not None:
            draw_convergence(figure, frame)
    verdicts = [
        f"{metric_heading(row)}: {row['verdict']}"
        for row in dq.verdict(frame, accepted).iter_rows(named=True)
    ]
    width = shutil.get_terminal_size().columns
    summary = "\n".join(textwrap.fill(line, width, subsequent_indent="  ") for line in verdicts)
    output.send(frame, _by_metric, summary=summary)
    if output.prints_data:
        for line in verdicts:
            tell("verdict", line)


def _overloads(name: str, texts: list[str] | None) -> list[float]:
    """Utilizations that may pass 1, written `1.2` or `120%`."""
    return [
        number / (100 if text.endswith("%") else 1)
        for text in texts or ()
        for number in parse.numbers(name, [text.removesuffix("%")])
    ]


def _by_metric(frame: pl.DataFrame, width: int) -> str:
    """A section for each scaled quantity, headed by what it is."""
    import polars as pl

    from diffq.analysis import REGIMES

    labels = REGIMES[frame["regime"][0]].labels
    frame = pl.concat(frame.partition_by("metric", "at"))
    headings = [
        f"{metric_heading(row)}: {labels[row['metric']]}" for row in frame.iter_rows(named=True)
    ]
    exact = [name for name in ("std_error", "limit_std_error") if not frame[name].sum()]
    shown = frame.drop("metric", "at", "regime", "settles_from", "second_order", *exact)
    formats = {"second_rel_error": "+z.3%", "limit_std_error": ".2g", "utilization": ".10g"}
    if frame["servers"].n_unique() > 1:
        del formats["utilization"]
    return table(shown, width, formats=formats, headings=headings)
