"""The commands `present` and `sojourn`: how many are there, and who stays how long."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

import diffq as dq
from diffq.cli import _parse as parse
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

if TYPE_CHECKING:
    import polars as pl

    from diffq.classical import Count


def present(
    arrivals: Arrivals,
    service: Service,
    servers: Servers = "1",
    patience: Patience = None,
    capacity: Capacity = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    seen_by: Annotated[
        str, Option(metavar="WHO", help="`time`, `arrivals` or `departures`.")
    ] = "time",
    at: Annotated[
        list[str] | None, Option(metavar="N,...", help="Numbers n at which to give P(present > n).")
    ] = None,
    quantiles: Annotated[
        list[str] | None, Option(metavar="SHARE,...", help="Quantiles of the number, such as 99%.")
    ] = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The number of customers present, waiting or in service."""
    output, clock = Output(style, file), parse.Clock()
    order = parse.discipline(discipline, quantum, clock)
    queue = parse.queue(arrivals, service, servers, patience, capacity, order, clock)
    output.send(count_rows(dq.classical.number_present(queue, seen_by), at, quantiles))


def sojourn(
    arrivals: Arrivals,
    service: Service,
    servers: Servers = "1",
    discipline: Discipline = None,
    quantum: Quantum = None,
    sizes: Annotated[
        list[str] | None,
        Option(metavar="TIME,...", help="Service times. The default is a range, or each class."),
    ] = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The mean wait and time in the system, by priority class or by the size of a job."""
    output, clock = Output(style, file), parse.Clock()
    order = parse.discipline(discipline, quantum, clock)
    queue = parse.queue(arrivals, service, servers, None, None, order, clock)
    output.send(dq.sojourn(queue, parse.times("--sizes", sizes, clock) or None))


def count_rows(law: Count, at: list[str] | None, quantiles: list[str] | None) -> pl.DataFrame:
    """`metric, at, kind, value`: the mean, and the tails and quantiles that are asked for."""
    import polars as pl

    rows: list[tuple[str, float | None, float]] = [("mean_present", None, law.mean)]
    rows += [("present_tail", n, law.sf(n)) for n in parse.numbers("--at", at)]
    rows += [("present_quantile", p, law.ppf(p)) for p in parse.shares("--quantiles", quantiles)]
    schema = {"metric": pl.String, "at": pl.Float64, "value": pl.Float64}
    kind = pl.lit("exact" if law.exact else "approximation")
    return pl.DataFrame(rows, schema, orient="row").select("metric", "at", kind=kind, value="value")
