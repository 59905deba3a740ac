"""The options of the commands for planners, in groups that several of them share.

They carry the names of the library's arguments, and are handed on by name.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Option

from diffq.cli._cluster import cluster
from diffq.cli._options import READING, DayFirst, Decimal, Encoding

Group: TypeAlias = Mapping[str, Any]
Command: TypeAlias = Callable[..., None]

_TARGETS, _CALLERS = "Targets: all are met, by default 80% in 20 s", "Callers"
_COSTS, _SPREAD = "Costs, for the cheapest plan", "Totals of days, weeks or months"


def option(metavar: str, meaning: str, panel: str | None = None, kind: Any = str) -> Any:
    return Annotated[kind | None, Option(metavar=metavar, help=meaning, rich_help_panel=panel)]


def _flag(name: str, meaning: str) -> Any:
    return Annotated[bool, Option(name, help=meaning)]


def _column(meaning: str) -> Any:
    return option("NAME", f"The column of {meaning}.", READING)


AHT = {"aht": option("TIME", "The mean handle time: seconds, or text like `4m30s`.")}
INTERVAL = {"interval": option("TIME", "The length of an interval, if the times do not give it.")}
SHRINKAGE = {"shrinkage": option("SHARE", "Scheduled time not spent on calls, such as `35%`.")}
FRACTIONAL = {"fractional": _flag("--fractional", "Do not round agents up.")}
PER_ROW = {"per_row": _flag("--per-row", "Use each row's own targets, patience and shrinkage.")}
FTE_HOURS = {"fte_hours": option("X", "Paid hours in a full-time week; by default 40.", kind=float)}
METHOD = {
    "method": option(
        "NAME",
        "`stationary` (the default), `square-root`, `refined-square-root`, or to carry work over: "
        "`transient`, `simulation` or `offered-load`.",
    ),
    "rng": Annotated[int | None, Option("--seed", metavar="N", min=0, help="For `simulation`.")],
    "scheduler": option("ADDRESS", "For `simulation`: run each queue on this Dask cluster."),
}
WITHIN = {"within": option("TIME", "The longest wait that is in time; by default 20 s.", _TARGETS)}
TARGETS = {
    "service_level": option("SHARE", "The least share answered in time.", _TARGETS),
    **WITHIN,
    "p_wait": option("SHARE", "The largest share that waits at all.", _TARGETS),
    "mean_wait": option("TIME", "The longest mean wait.", _TARGETS),
    "p_abandon": option("SHARE", "The largest share that hangs up.", _TARGETS),
    "max_occupancy": option("SHARE", "The most time spent on calls.", _TARGETS),
}
COSTS = {
    "agent_cost": option("X", "Of an agent for an hour.", _COSTS, float),
    "wait_cost": option("X", "Of a caller waiting an hour.", _COSTS, float),
    "abandon_cost": option("X", "Of an abandoned call.", _COSTS, float),
}
CALLERS = {
    "patience": option(
        "TIME|LAW",
        "A mean, `3m`, or a law in seconds, `gamma:mean=180,scv=2`. With `staff --log`, `log` "
        "estimates it from the log.",
        _CALLERS,
    ),
    "short_abandon": option(
        "TIME", "The service level leaves out those who hang up this soon.", _CALLERS
    ),
    "forecast_error": option(
        "SHARE", "The standard deviation of an interval's rate, such as `10%`.", _CALLERS
    ),
    "confidence": option(
        "SHARE", "Under that error, hold on this share of days, and not on average.", _CALLERS
    ),
    "aht_scv": option("X", "Variance over squared mean; by default 1.", _CALLERS, float),
    "arrival_scv": option("X", "The same, of the time between calls.", _CALLERS, float),
}
FORECAST = {
    "opening_hours": option("TEXT", "Spread them over `'Mon-Fri 8-18, Sat 9-13'`.", _SPREAD),
    "profile": option("FILE", "Spread them as this table of calls or shares.", _SPREAD, Path),
    "period": option("NAME", "`day`, `week` or `month`, if the dates mislead.", _SPREAD),
    "start_column": _column("each interval's start"),
    "end_column": _column("its end, if there is no start"),
    "calls_column": _column("offered calls"),
    "aht_column": _column("handle times"),
    "queue_column": _column("queues; or several, as `Queue,Channel`"),
    "calls_per": option("TIME", "`1h` if calls are a rate per hour, or `interval`.", READING),
    "aht_unit": option("UNIT", "Of the handle times, such as `s` or `min`.", READING),
    "aht_is": option("KIND", "`mean`, or `total` over the calls handled.", READING),
    "fallback_aht": option("TIME", "For rows with calls and no handle time.", READING),
    "sheet": option("NAME", "The sheet of a workbook.", READING),
    "year": option("YYYY", "For dates that lack one.", READING, int),
    "day_first": DayFirst,
    "decimal": Decimal,
    "encoding": Encoding,
}
AGENTS = {
    "agents_column": _column("agents"),
    "agents_are": option("KIND", "`net`, taking calls, or `scheduled`, before shrinkage.", READING),
}
_FLAGS = {*FRACTIONAL, *PER_ROW}


def takes(*groups: Group) -> Callable[[Command], Command]:
    """Give a command these options. Those that were given reach it in its argument `given`."""
    options = {name: kind for group in groups for name, kind in group.items()}
    unset = {name: False if name in _FLAGS else None for name in options}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**values: Any) -> None:
            found = {name: values.pop(name) for name in options}
            with cluster(found.pop("scheduler", None)) as executor:
                given = {n: x for n, x in found.items() if x is not unset[n]}
                command(given=given | ({"executor": executor} if executor else {}), **values)

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [each.replace(kind=keyword) for each in own if each.name != "given"]
        parameters[1:1] = [
            inspect.Parameter(name, keyword, default=unset[name], annotation=kind)
            for name, kind in options.items()
        ]
        with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_options.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_options

    return decorate
