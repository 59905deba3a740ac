"""The command `servers`: the fewest servers for one queue."""

from dataclasses import replace
from typing import Annotated

from typer import Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._options import (
    Arrivals,
    Capacity,
    Discipline,
    File,
    Format,
    Method,
    Patience,
    Quantum,
    Service,
)
from diffq.cli._output import Output


def servers(
    arrivals: Arrivals,
    service: Service,
    patience: Patience = None,
    capacity: Capacity = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    mean_wait: Annotated[float | None, Option(metavar="T", help="The longest mean wait.")] = None,
    p_wait: Annotated[
        str | None, Option(metavar="SHARE", help="The largest share that waits at all.")
    ] = None,
    p_abandon: Annotated[
        str | None, Option(metavar="SHARE", help="The largest share that abandons.")
    ] = None,
    p_block: Annotated[
        str | None, Option(metavar="SHARE", help="The largest share that finds no room.")
    ] = None,
    service_level: Annotated[
        str | None,
        Option(metavar="SHARE", help="The least share served within `--within`, such as `80%`."),
    ] = None,
    within: Annotated[
        float | None, Option(metavar="T", help="The service level's time, in the laws' unit.")
    ] = None,
    method: Method = "auto",
    style: Format = None,
    file: File = None,
) -> None:
    """The fewest servers that meet every target given, and the wait that they give."""
    import polars as pl

    from diffq.analysis import proven_wait

    output = Output(style, file)
    order = parse.discipline(discipline, quantum)
    queue = parse.queue(arrivals, service, "1", patience, capacity, order)
    count = dq.required_servers(
        queue,
        mean_wait=mean_wait,
        p_wait=parse.share("--p-wait", p_wait),
        p_abandon=parse.share("--p-abandon", p_abandon),
        p_block=parse.share("--p-block", p_block),
        service_level=parse.share("--service-level", service_level),
        within=within,
        method=method,
    )
    staffed = replace(queue, servers=count)
    wait = proven_wait(staffed) if method == "bound" else dq.wait(staffed, method)
    row = {
        "servers": count,
        "utilization": queue.load * (1 - wait.p_block) * (1 - wait.p_abandon) / count,
        "mean_wait": wait.mean,
        "p_wait": wait.p_wait,
        **({} if patience is None else {"p_abandon": wait.p_abandon}),
        **({} if capacity is None else {"p_block": wait.p_block}),
        "service_level": None if within is None else wait.service_level(within),
        "method": wait.method,
    }
    output.send(pl.DataFrame([row], schema_overrides={"service_level": pl.Float64}))
