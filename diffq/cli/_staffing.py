"""The commands for planners, from a forecast to a plan and on to its totals and shifts."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli import _staffing_options as options
from diffq.cli._log_options import Log, flag, takes_log
from diffq.cli._options import File, Format, Plot
from diffq.cli._output import Output
from diffq.cli._picture import draw_plan, picture
from diffq.cli._plan import by_queue, plan_table, plan_totals, service, totals_table
from diffq.cli._staffing_options import CALLERS, INTERVAL, METHOD, SHRINKAGE, TARGETS, takes
from diffq.errors import InputError

Given = dict[str, Any]
Text = str | None
Plan = Annotated[Path, Argument(help="A plan that `staff` or `assess` wrote.")]

_PLANNING = options.AHT, INTERVAL, METHOD, SHRINKAGE, options.PER_ROW, options.FTE_HOURS
_FROM_LOG = "log"
_NOTES = logging.getLogger("diffq")


def _option(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, help=meaning)


@takes_log
@takes(*_PLANNING, options.FRACTIONAL, TARGETS, options.COSTS, CALLERS, options.FORECAST)
def staff(
    given: Given,
    forecast: Annotated[Path | None, Argument(help="A table with each interval's calls.")] = None,
    log: Log | None = None,
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The agents that each interval of a forecast, or of a log of calls, needs."""
    source = forecast if log is None else log.path
    if source is None or (forecast is not None and log is not None):
        raise InputError("Give either a forecast, or a log of calls with --log.")
    inputs = [source, *filter(None, [given.get("profile")])]
    output = Output(style, file, inputs)
    if log is None:
        _report(lambda: dq.staff(source, **_arguments(given)), given, inputs, output, plot)
    else:
        _report(
            lambda: dq.staff(_summed_up(log, given), **_arguments(given)),
            given,
            inputs,
            output,
            plot,
        )


@takes(*_PLANNING, TARGETS, CALLERS, options.AGENTS, options.FORECAST)
def assess(
    given: Given,
    plan: Annotated[Path, Argument(help="A table with the calls and agents of each interval.")],
    plot: Plot = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The service that a plan's agents would give, and with a target, how many it lacks."""
    inputs = [plan, *filter(None, [given.get("profile")])]
    output = Output(style, file, inputs)
    _report(
        lambda: dq.assess(plan, **_arguments(given)), given, inputs, output, plot, assessed=True
    )


@takes(SHRINKAGE, options.FRACTIONAL, TARGETS, CALLERS)
def what_if(
    given: Given,
    aht: Annotated[str, _option("TIME", "The mean handle time: seconds, or text like `4m30s`.")],
    load: Annotated[list[str] | None, _option("X,...", "Erlangs: calls × aht / interval.")] = None,
    calls: Annotated[list[str] | None, _option("N,...", "Calls, in place of `--load`.")] = None,
    interval: Annotated[Text, _option("TIME", "The time in which those calls come.")] = None,
    method: Annotated[
        str, _option("NAME", "`stationary`, `square-root` or `refined-square-root`.")
    ] = "stationary",
    style: Format = None,
    file: File = None,
) -> None:
    """The agents for several loads and targets. Each target takes a list, such as `80%,90%`."""
    output, arguments = Output(style, file), _arguments(given)
    arguments |= {name: arguments[name].split(",") for name in TARGETS if name in arguments}
    for name, texts in (("load", load), ("calls", calls)):
        arguments[name] = parse.numbers(flag(name), texts) if texts else None
    output.send(dq.what_if(aht=aht, interval=interval, method=method, **arguments), plan_table)


@takes(options.FTE_HOURS, INTERVAL)
def totals(
    given: Given,
    plan: Plan,
    by: Annotated[str, _option("NAME,...", "`day`, `week`, `queue` or `all`.")] = "day",
    style: Format = None,
    file: File = None,
) -> None:
    """A plan's hours, full-time equivalents, peak and service level."""
    Output(style, file, [plan]).send(dq.totals(plan, by.split(","), **given), totals_table)


@takes(INTERVAL, METHOD, SHRINKAGE, options.WITHIN, CALLERS)
def shifts(
    given: Given,
    plan: Plan,
    lengths: Annotated[Text, _option("TIME,...", "Of the shifts; by default `4h,8h`.")] = None,
    named: Annotated[
        Path | None, _option("FILE", "Shifts by `name,start,end`, with any `breaks,days,cost`.")
    ] = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The cheapest shifts that cover a plan, and the service that they give these callers."""
    from diffq.staffing import hours_over_need
    from diffq.tables import load_plan

    output, arguments = Output(style, file, filter(None, [plan, named])), _arguments(given)
    frame, interval = load_plan(plan, arguments.pop("interval", None))
    listed = None if lengths is None else lengths.split(",")
    table = dq.shifts(frame, listed, named=named, interval=interval)
    lines = [hours_over_need(table, frame, interval)]
    if {"calls", "aht"} <= set(frame.columns) or arguments:
        lines += service(dq.assess(frame, interval=interval, shifts=table, **arguments))
    if "cost" in table.columns:
        lines.append(f"Cost: {table['cost'].sum():,.2f}.")
    output.send(table, by_queue, summary="\n".join(lines))


def forecast_error(
    history: Annotated[Path, Argument(help="A table of past forecasts and actual calls.")],
    forecast_column: Annotated[Text, _option("NAME", "The column of forecasts.")] = None,
    actual_column: Annotated[Text, _option("NAME", "The column of actual calls.")] = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The error of past forecasts beyond chance, for `staff --forecast-error`."""
    import polars as pl

    output = Output(style, file, [history])
    error = dq.estimate_forecast_error(
        history, forecast_column=forecast_column, actual_column=actual_column
    )
    output.send(
        pl.DataFrame({"forecast_error": [error]}), lambda *_: f"Forecast error: {error:.1%}"
    )


def _arguments(given: Given) -> Given:
    """The options that were given, as the library's keyword arguments."""
    arguments = dict(given)
    patience = arguments.get("patience")
    if patience == _FROM_LOG:
        raise InputError("--patience log needs staff --log. Give a mean instead, such as 3m.")
    if isinstance(patience, str) and "=" in patience:
        arguments["patience"] = parse.law("--patience", patience)
    return arguments


def _summed_up(log: Log, given: Given) -> Any:
    """The log as a forecast. `given` loses the log's options, and gains its patience if asked."""
    from diffq.tables import as_log, log_to_forecast, mean_patience

    for name in log.reading:
        given.pop(name, None)
    queues = {"queue_column": given.pop("queue_column")} if "queue_column" in given else {}
    if stray := [name for name in given if name in options.FORECAST or name in options.PER_ROW]:
        raise InputError(f"{flag(stray[0])} describes a forecast, and not a log. Leave it out.")
    if "interval" not in given:
        raise InputError("A log has no intervals of its own. Give --interval, such as 30m.")
    rows = as_log(log.path, clock=True, by_queue=True, **log.reading | queues)
    seconds = mean_patience(rows)
    if given.get("patience") == _FROM_LOG:
        if seconds is None:
            raise InputError(
                "--patience log needs a log with waits, in which some callers hang up. Name their "
                "columns with --wait-column and --abandoned-column, or give a mean, such as 3m."
            )
        given["patience"] = seconds
        _NOTES.info("Patience: %.0f s, as all waits over all abandons.", seconds)
    elif seconds is not None and "patience" not in given:
        _NOTES.info("Some callers in the log hang up. To plan for that, give --patience log.")
    forecast = log_to_forecast(rows, given["interval"])
    if "p_abandon" in forecast and (unserved := (forecast["p_abandon"] == 1).sum()):
        _NOTES.warning(
            "In %d interval(s) every caller hung up. They are staffed too, though the centre may "
            "have been closed.",
            unserved,
        )
    observed = {name: f"observed_{name}" for name in ("p_abandon", "mean_wait", "agents")}
    forecast = forecast.with_columns(calls=forecast["calls"] * (1 + log.growth))
    if log.growth:
        _NOTES.info("The log's calls are changed by %+.1f%%.", 100 * log.growth)
    return forecast.rename(observed, strict=False)


def _report(
    answer: Callable[[], Any],
    given: Given,
    inputs: list[Path],
    output: Output,
    plot: Path | None,
    *,
    assessed: bool = False,
) -> None:
    from diffq.base import checks
    from diffq.staffing import Report, assumptions, level_asked

    fte_hours = checks.positive("--fte-hours", given.pop("fte_hours", 40))
    with picture(plot, inputs) as figure, _kept_notes() as notes:
        plan = answer()
        if figure is not None:
            draw_plan(figure, plan, level_asked(_arguments(given), assessed=assessed))
    report = None
    if plan["agents"].count():
        with suppress(InputError):  # a lone interval may not tell its length
            report = Report.of(plan, given.get("interval"), fte_hours)

    def pages() -> Any:
        lines = assumptions(_arguments(given), assessed=assessed)
        lines += [("Source file", inputs[0].name), ("Made by", f"diffq {dq.__version__}")]
        return report.pages(lines, list(notes)) if report else ()

    summary = plan_totals(plan, report, priced="agent_cost" in given)
    output.send(plan, plan_table, summary=summary, pages=pages)


class _Notebook(logging.Handler):
    """Keeps each of the library's notes once."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        self.notes[record.getMessage()] = None


@contextmanager
def _kept_notes() -> Iterator[dict[str, None]]:
    _NOTES.addHandler(notebook := _Notebook())
    try:
        yield notebook.notes
    finally:
        _NOTES.removeHandler(notebook)
