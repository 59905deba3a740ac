"""The commands that count servers: `servers` for one queue, `staff` for a forecast."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._options import (
    READING,
    Arrivals,
    DayFirst,
    Decimal,
    Encoding,
    File,
    Format,
    Method,
    Service,
)
from diffq.cli._output import Output
from diffq.cli._table import table

if TYPE_CHECKING:
    import polars as pl

_PLAN_FORMATS = {
    "aht": ".0f",
    "load": ".1f",
    "service_level": ".1%",
    "p_wait": ".1%",
    "mean_wait": ".1f",
    "p_abandon": ".1%",
    "occupancy": ".1%",
}

ServiceLevel = Annotated[
    str | None,
    Option(metavar="SHARE", help="The least share answered within `--within`, such as `80%`."),
]
Column = Annotated[
    str | None,
    Option(metavar="NAME", help="The column's header.", rich_help_panel=READING),
]


def servers(
    arrivals: Arrivals,
    service: Service,
    mean_wait: Annotated[float | None, Option(metavar="T", help="The longest mean wait.")] = None,
    p_wait: Annotated[
        str | None, Option(metavar="SHARE", help="The largest share that waits at all.")
    ] = None,
    service_level: ServiceLevel = None,
    within: Annotated[
        float | None, Option(metavar="T", help="The service level's time, in the laws' unit.")
    ] = None,
    method: Method = "auto",
    style: Format = None,
    file: File = None,
) -> None:
    """The fewest servers that meet every target given, and the wait that they give."""
    import polars as pl

    output = Output(style, file)
    queue = parse.queue(arrivals, service)
    count = dq.required_servers(
        queue,
        mean_wait=mean_wait,
        p_wait=parse.share("--p-wait", p_wait),
        service_level=parse.share("--service-level", service_level),
        within=within,
        method=method,
    )
    queue = replace(queue, servers=count)
    wait = dq.wait(queue, method)
    row = {
        "servers": count,
        "utilization": queue.utilization,
        "mean_wait": wait.mean,
        "p_wait": wait.p_wait,
        "service_level": None if within is None else wait.cdf(within),
        "method": wait.method,
    }
    output.send(pl.DataFrame([row], schema_overrides={"service_level": pl.Float64}))


def staff(
    forecast: Annotated[Path, Argument(help="A table with the calls of each interval.")],
    aht: Annotated[
        str | None,
        Option(metavar="TIME", help="The average handling time: seconds, or text like `4m30s`."),
    ] = None,
    interval: Annotated[
        str | None,
        Option(metavar="TIME", help="The length of a row. The default is read from the times."),
    ] = None,
    service_level: Annotated[
        str, Option(metavar="SHARE", help="The least share of calls answered within `--within`.")
    ] = "80%",
    within: Annotated[str, Option(metavar="TIME", help="The service level's time.")] = "20s",
    start_column: Column = None,
    calls_column: Column = None,
    aht_column: Column = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The agents that each interval of a forecast needs, by Erlang C."""
    output = Output(style, file, inputs=[forecast])
    plan = dq.staff(
        forecast,
        aht=aht,
        interval=interval,
        service_level=service_level,
        within=within,
        start_column=start_column,
        calls_column=calls_column,
        aht_column=aht_column,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
    )
    output.send(plan, plan_table, summary=plan_totals(plan))


def plan_table(plan: pl.DataFrame, width: int) -> str:
    """A staffing plan in a planner's units, less the columns that add nothing to the others."""
    if (plan["scheduled"] == plan["agents"]).all():
        plan = plan.drop("scheduled")
    if (plan["p_abandon"] == 0).all():
        plan = plan.drop("p_abandon")
    return table(plan, width, formats=_PLAN_FORMATS)


def plan_totals(plan: pl.DataFrame) -> str:
    """The size of a staffing plan, in two lines."""
    agents = plan["agents"].to_list()
    return (
        f"Intervals: {plan.height:,}. Calls: {plan['calls'].sum():,.0f}.\n"
        f"Agents: {max(agents):,} at the peak, {sum(agents):,} summed over the intervals."
    )
