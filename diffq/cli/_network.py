"""The `network` command."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._cluster import cluster
from diffq.cli._messages import printable
from diffq.cli._options import At, File, Format, Quantiles
from diffq.cli._output import Output
from diffq.cli._present import count_rows
from diffq.cli._run_options import (
    Checkpoint,
    Customers,
    Precision,
    Scheduler,
    Seed,
    Threads,
    given,
    run_options,
)
from diffq.cli._table import table
from diffq.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from diffq.networks import Network


def network(
    description: Annotated[Path, Argument(metavar="FILE", help="The network, in TOML.")],
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="Such as `product-form` or `qna`. The default is the best."),
    ] = None,
    by_class: Annotated[bool, Option("--by-class", help="Give a row per class.")] = False,
    end_to_end: Annotated[bool, Option("--end-to-end", help="Give whole journeys.")] = False,
    simulate: Annotated[bool, Option("--simulate", help="Simulate the network.")] = False,
    compare: Annotated[bool, Option("--compare", help="Every method beside a simulation.")] = False,
    present: Annotated[
        str | None,
        Option(metavar="STATION", help="Give the number there, with `--at` and `--quantiles`."),
    ] = None,
    at: At = None,
    quantiles: Quantiles = None,
    customers: Customers = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The wait at each station of a network, its bottleneck, and the time from end to end."""
    output = Output(style, file, [description])
    run = run_options(customers, precision, seed, threads) | given(checkpoint=checkpoint)
    if present is not None:
        if run or scheduler or method or by_class or end_to_end or simulate or compare:
            raise InputError("--present goes only with --at and --quantiles. Leave the rest out.")
        law = dq.networks.number_present(dq.networks.read_network(description), present)
        output.send(count_rows(law, at, quantiles))
        return
    if at or quantiles:
        run |= {
            "at": parse.numbers("--at", at),
            "quantiles": parse.shares("--quantiles", quantiles),
        }
    if end_to_end + simulate + compare > 1:
        raise InputError("give only one of --end-to-end, --simulate and --compare.")
    if by_class and (end_to_end or compare):
        raise InputError("--by-class has no effect with --end-to-end or --compare. Leave it out.")
    if (simulate or compare) and method is not None:
        raise InputError("--method has no effect on a simulation. Leave it out.")
    if not (simulate or compare) and (run or scheduler is not None):
        raise InputError("an option of simulation is given. Add --simulate or --compare.")

    net, method = dq.networks.read_network(description), "auto" if method is None else method
    if simulate or compare:
        with cluster(scheduler) as executor:
            if simulate:
                frame = dq.networks.simulate(net, by_class=by_class, executor=executor, **run)
            else:
                frame = dq.networks.compare(net, executor=executor, **run)
        output.send(frame, _by_station)
    elif end_to_end:
        output.send(dq.networks.end_to_end(net, method))
    else:
        frame = dq.networks.analyze(net, method, by_class=by_class)
        output.send(frame, summary="" if output.prints_data else _summary(net, method))


def _by_station(frame: pl.DataFrame, width: int) -> str:
    headings = frame["station"].fill_null("end to end").to_list()
    return table(frame.drop("station"), width, headings=headings)


def _summary(net: Network, method: str) -> str:
    lines = [f"The bottleneck is {dq.networks.bottleneck(net)}."]
    journeys = dq.networks.end_to_end(net, method)
    for station, name, population, throughput, _, sojourn, _ in journeys.iter_rows():
        start = "/".join(filter(None, [station, name])) or "any entry"
        journey = f"A cycle from {start}" if population else f"From {start} to the exit"
        lines.append(f"{journey}: mean time {sojourn:.5g}, throughput {throughput:.5g}.")
    used = dq.networks.methods(net).filter(method=journeys["method"][0])
    if used["kind"][0] == "simulation":
        lines.append("Where no formula holds, the waits are simulated: --simulate gives intervals.")
    elif used["kind"][0] != "exact":
        lines.append("The waits are approximate: check them with --compare.")
    return "\n".join(map(printable, lines))
