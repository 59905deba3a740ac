"""A finished plan, read back to be summed up or covered with shifts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.units import Duration, parse_duration
from diffq.errors import InputError
from diffq.tables._column import Column, Table, muted, option
from diffq.tables._forecasts.counts import counts, people, staff_columns
from diffq.tables._forecasts.intervals import interval_length, read_starts, usual_gap
from diffq.tables._forecasts.loads import doubt_interval, interval_of_loads, is_usual
from diffq.tables._forecasts.queues import queue_columns, queue_names
from diffq.tables._forecasts.read import in_order, listing
from diffq.tables._forecasts.settings import shares
from diffq.tables._forecasts.starts import read_times
from diffq.tables._numbers import durations, numbers
from diffq.tables._roles import AGENTS, CALLS, START, words
from diffq.tables._table import Source, load_table

_FIGURES = (
    "calls",
    "aht",
    "load",
    "agents",
    "scheduled",
    "service_level",
    "p_abandon",
    "p_short_abandon",
)


def load_plan(source: Source, interval: Duration | None) -> tuple[pl.DataFrame, float]:
    """`start, agents, scheduled`, any `queue` and figures; and the seconds in an interval."""
    if interval is not None:
        interval = checks.positive("interval", parse_duration("interval", interval))
    table = _with_own_names(load_table(source, wanted=(START, CALLS, AGENTS)))
    with muted(), listing(table.cells.columns):
        staff = _staff(table)
        frame = _figures(table, staff)
        start = "start" if "start" in table.cells.columns else None
        shown = interval_of_loads(frame, least_rows=2)
        length = interval or shown
        times = read_times(table, start, None, length or (1.0 if start else None), totals=False)
        given = "queue" if "queue" in table.cells.columns else None
        queues = None
        if by_queue := queue_columns(table, given, times, repeats=bool(length)):
            frame = frame.with_columns(queue=(queues := queue_names(by_queue)))
        elif given:
            frame = frame.with_columns(queue=table.column(given).text())
        # A plan that `staff` wrote may repeat its times of day, one day after another.
        starts = read_starts(times, queues, length or (1.0 if start else None)) if times else None
        frame = in_order(frame, starts, length)
        spacing = _interval_of_seconds(frame["start"])
        step = (starts.usual_length() if starts else None) or spacing
        if interval is None and step and not is_usual(shown):
            length = None  # the calls were changed after the loads were worked out
        length = length or spacing
        if length is None:
            hinted = interval_of_loads(frame, least_rows=1)
            length = hinted if not step or is_usual(hinted) else None
        if length is None and not frame["start"].dtype.is_temporal():
            raise InputError(
                f"{table.name} does not tell the length of an interval. "
                f"Give {option('interval')}, such as 30m."
            )
        length = length or interval_length(table.name, starts, None)
        frame = frame.with_columns(people(frame[n], c, length).alias(n) for n, c in staff.items())
    if interval is None and step:
        doubt_interval(frame, step, length)
    return frame, length


def _with_own_names(table: Table) -> Table:
    """`Service Level` as `service_level`, and so on."""
    cells = table.cells
    for name in table.cells.columns:
        if (own := "_".join(words(name))) in _FIGURES and own not in cells.columns:
            cells = cells.rename({name: own})
    return replace(table, cells=cells)


def _staff(table: Table) -> dict[str, Column]:
    """The columns of `agents` and of `scheduled`. Where there is one, it stands for both."""
    net, scheduled = (
        table.column(name) if name in table.cells.columns else None
        for name in ("agents", "scheduled")
    )
    if not (net or scheduled):
        staff = staff_columns(table, None, None)
        net, scheduled = staff.net, staff.scheduled
    found = {"agents": net or scheduled, "scheduled": scheduled or net}
    return {name: column for name, column in found.items() if column is not None}


def _figures(table: Table, staff: dict[str, Column]) -> pl.DataFrame:
    columns = {name: table.column(name) for name in _FIGURES if name in table.cells.columns}
    columns |= staff
    readers: dict[str, Callable[[Column], pl.Series]] = {
        "calls": numbers,
        "load": numbers,
        "aht": lambda column: durations(column)[0],
    }
    figures = {
        name: counts(column, name)
        if name in ("agents", "scheduled")
        else readers.get(name, shares)(column.without_placeholders())
        for name, column in columns.items()
    }
    return pl.DataFrame(figures)


def _interval_of_seconds(starts: pl.Series) -> float | None:
    """A forecast without times got the seconds since its first row, unlike one numbered from 0."""
    if not starts.dtype.is_numeric() or starts[0] != 0 or starts.n_unique() < 2:
        return None
    step = usual_gap(np.diff(starts.unique().sort().cast(pl.Float64).to_numpy()))
    return step if step >= 60 else None
