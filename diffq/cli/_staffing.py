"""The commands for planners: `staff`, `assess` and `what-if`.

Their options carry the names of the library's arguments, and are handed on by name.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._options import READING, DayFirst, Decimal, Encoding, File, Format, Plot
from diffq.cli._output import Output
from diffq.cli._picture import draw_plan, picture
from diffq.cli._plan import plan_table, plan_totals

_TARGETS, _CALLERS = "Targets: all are met, by default 80% in 20 s", "Callers"
_COSTS = "Costs, for the cheapest plan"
_LISTED = ("service_level", "within", "p_wait", "mean_wait", "p_abandon", "max_occupancy")


def _option(metavar: str, meaning: str, panel: str | None = None) -> Any:
    return Option(metavar=metavar, help=meaning, rich_help_panel=panel)


Text = str | None
Number = float | None
Aht = Annotated[Text, _option("TIME", "The mean handle time: seconds, or text like `4m30s`.")]
Interval = Annotated[Text, _option("TIME", "The length of a row, if the times do not give it.")]
Method = Annotated[
    str, _option("NAME", "`stationary`, `square-root`, `offered-load` or `simulation`.")
]
Seed = Annotated[int | None, Option("--seed", metavar="N", min=0, help="For `simulation`.")]
Shrinkage = Annotated[Text, _option("SHARE", "Scheduled time not spent on calls, such as `35%`.")]
Fractional = Annotated[bool, Option("--fractional", help="Do not round agents up.")]

ServiceLevel = Annotated[Text, _option("SHARE", "The least share answered in time.", _TARGETS)]
Within = Annotated[Text, _option("TIME", "The longest wait that is in time.", _TARGETS)]
PWait = Annotated[Text, _option("SHARE", "The largest share that waits at all.", _TARGETS)]
MeanWait = Annotated[Text, _option("TIME", "The longest mean wait.", _TARGETS)]
PAbandon = Annotated[Text, _option("SHARE", "The largest share that hangs up.", _TARGETS)]
MaxOccupancy = Annotated[Text, _option("SHARE", "The most time spent on calls.", _TARGETS)]

Patience = Annotated[
    Text,
    _option("TIME|LAW", "A mean, `3m`, or a law in seconds, `gamma:mean=180,scv=2`.", _CALLERS),
]
Scv = Annotated[Number, _option("X", "Variance over squared mean; by default 1.", _CALLERS)]

Column = Annotated[Text, _option("NAME", "The column's header.", READING)]
Sheet = Annotated[Text, _option("NAME", "The sheet of a workbook.", READING)]
Year = Annotated[int | None, _option("YYYY", "For dates that lack one.", READING)]
AhtUnit = Annotated[Text, _option("UNIT", "Of the handle times, such as `s` or `min`.", READING)]


def staff(
    context: Context,
    forecast: Annotated[Path, Argument(help="A table with the calls of each interval.")],
    aht: Aht = None,
    interval: Interval = None,
    method: Method = "stationary",
    rng: Seed = None,
    shrinkage: Shrinkage = None,
    fractional: Fractional = False,
    service_level: ServiceLevel = None,
    within: Within = None,
    p_wait: PWait = None,
    mean_wait: MeanWait = None,
    p_abandon: PAbandon = None,
    max_occupancy: MaxOccupancy = None,
    agent_cost: Annotated[Number, _option("X", "Of an agent for an hour.", _COSTS)] = None,
    wait_cost: Annotated[Number, _option("X", "Of a caller waiting an hour.", _COSTS)] = None,
    abandon_cost: Annotated[Number, _option("X", "Of an abandoned call.", _COSTS)] = None,
    patience: Patience = None,
    aht_scv: Scv = None,
    arrival_scv: Scv = None,
    start_column: Column = None,
    calls_column: Column = None,
    aht_column: Column = None,
    queue_column: Column = None,
    sheet: Sheet = None,
    year: Year = None,
    aht_unit: AhtUnit = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The agents that each interval of a forecast needs."""
    output = Output(style, file, [forecast])
    _report(dq.staff, forecast, _arguments(context), output, plot)


def assess(
    context: Context,
    plan: Annotated[Path, Argument(help="A table with the calls and agents of each interval.")],
    aht: Aht = None,
    interval: Interval = None,
    within: Annotated[Text, _option("TIME", "The service level's time; by default 20 s.")] = None,
    method: Method = "stationary",
    rng: Seed = None,
    shrinkage: Shrinkage = None,
    patience: Patience = None,
    aht_scv: Scv = None,
    arrival_scv: Scv = None,
    start_column: Column = None,
    calls_column: Column = None,
    aht_column: Column = None,
    agents_column: Column = None,
    queue_column: Column = None,
    sheet: Sheet = None,
    year: Year = None,
    aht_unit: AhtUnit = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The service that a plan's agents would give."""
    output = Output(style, file, [plan])
    _report(dq.assess, plan, _arguments(context), output, plot)


def what_if(
    context: Context,
    load: Annotated[list[str], _option("X,...", "Erlangs: calls × handle time / interval.")],
    aht: Annotated[str, _option("TIME", "The mean handle time: seconds, or text like `4m30s`.")],
    method: Annotated[str, _option("NAME", "`stationary` or `square-root`.")] = "stationary",
    shrinkage: Shrinkage = None,
    fractional: Fractional = False,
    service_level: ServiceLevel = None,
    within: Within = None,
    p_wait: PWait = None,
    mean_wait: MeanWait = None,
    p_abandon: PAbandon = None,
    max_occupancy: MaxOccupancy = None,
    patience: Patience = None,
    aht_scv: Scv = None,
    arrival_scv: Scv = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The agents for several loads and targets. Each target takes a list, such as `80%,90%`."""
    output, arguments = Output(style, file), _arguments(context)
    arguments |= {name: arguments[name].split(",") for name in _LISTED if name in arguments}
    output.send(dq.what_if(parse.numbers("--load", load), **arguments), plan_table)


def _arguments(context: Context) -> dict[str, Any]:
    """The options that were given, as the library's keyword arguments."""
    own = {"forecast", "plan", "load", "plot", "style", "file"}
    given = {
        name: value
        for name, value in context.params.items()
        if value is not None and name not in own
    }
    if "=" in given.get("patience", ""):
        given["patience"] = parse.law("--patience", given["patience"])
    return given


def _report(
    answer: Callable[..., Any],
    source: Path,
    arguments: dict[str, Any],
    output: Output,
    plot: Path | None,
) -> None:
    with picture(plot, [source]) as figure:
        plan = answer(source, **arguments)
        if figure is not None:
            draw_plan(figure, plan)
    output.send(plan, plan_table, summary=plan_totals(plan, priced="agent_cost" in arguments))
