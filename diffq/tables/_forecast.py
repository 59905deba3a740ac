"""A forecast: calls offered in each interval, and perhaps their handle time, queue and agents."""

from dataclasses import dataclass
from typing import TypedDict, Unpack

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.units import Duration, parse_duration, spoken
from diffq.errors import InputError
from diffq.tables._amounts import counts, handle_times
from diffq.tables._column import Column, Table, notes, option
from diffq.tables._intervals import Starts, interval_length, read_starts
from diffq.tables._others import other_columns
from diffq.tables._queues import queue_column, queue_names
from diffq.tables._roles import AGENTS, AHT, CALLS, START, find, require
from diffq.tables._table import Source, load_table
from diffq.tables._times import Times, start_times


class Reading(TypedDict, total=False):
    """The options that override what the reader would guess. `None` leaves it to guess."""

    start_column: str | None
    calls_column: str | None
    aht_column: str | None
    agents_column: str | None
    queue_column: str | None
    sheet: str | int | None
    year: int | None
    aht_unit: str | None
    day_first: bool | None
    decimal: str | None
    encoding: str | None


@dataclass(frozen=True)
class Forecast:
    """The frame `start, calls[, aht][, queue][, agents]`, followed by the file's other columns."""

    frame: pl.DataFrame
    name: str
    starts: Starts | None
    given_interval: float | None

    def interval(self) -> float:
        """Seconds in one interval. Raises `InputError` if nothing settles it."""
        return interval_length(self.name, self.starts, self.given_interval)


def read_forecast(
    path: Source, *, interval: Duration | None = None, **reading: Unpack[Reading]
) -> pl.DataFrame:
    """Read a CSV, TSV, xlsx or Parquet forecast as `start, calls[, aht][, queue]`.

    Rows are in order of queue and time, `aht` is in seconds, and what is missing is null. A file
    without times needs `interval`; `start` is then the seconds since the first row. Each guess is
    logged to the logger `diffq`, and has an option: `start_column`, `calls_column`, `aht_column`,
    `queue_column`, `sheet`, `year`, `aht_unit`, `day_first`, `decimal` and `encoding`.
    `agents_column` adds the column `agents`.
    """
    plan = reading.get("agents_column") is not None
    frame = load_forecast(path, interval=interval, plan=plan, **reading).frame
    return frame.select(n for n in ("start", "calls", "aht", "queue", "agents") if n in frame)


def load_forecast(
    source: Source,
    *,
    aht: Duration | None = None,
    interval: Duration | None = None,
    plan: bool = False,
    **reading: Unpack[Reading],
) -> Forecast:
    """As `read_forecast`. `aht` stands for every row, and a `plan` has a column of agents."""
    _check(reading, aht is not None, plan)
    aht, interval = _positive_duration("aht", aht), _positive_duration("interval", interval)
    table = load_table(
        source,
        wanted=(START, CALLS, AGENTS) if plan else (START, CALLS),
        sheet=reading.get("sheet"),
        encoding=reading.get("encoding"),
        decimal=reading.get("decimal"),
        day_first=reading.get("day_first"),
        year=reading.get("year"),
    )
    table = _without_blank_rows(table, reading)
    times = _times(table, reading.get("start_column"), interval)
    columns = _columns(table, reading, times, aht is None, plan)
    frame = _amounts(columns, aht, reading.get("aht_unit"))
    queues = frame.get_column("queue", default=None)
    starts = read_starts(times, queues, interval) if times else None
    used = {column.name for column in columns.values()} | set(times.columns if times else ())
    frame = frame.hstack(other_columns(table, used))
    return Forecast(_in_order(frame, starts, interval), table.name, starts, interval)


def _check(reading: Reading, has_aht: bool, plan: bool) -> None:
    for key in reading:
        if key not in Reading.__annotations__:
            known = ", ".join(Reading.__annotations__)
            raise InputError(f"{key} is not an option. Those for reading a table are: {known}.")
    for key in ("aht_column", "aht_unit"):
        if has_aht and reading.get(key) is not None:
            raise InputError(f"Both aht and {key} are given. Give one of them.")
    if not plan and reading.get("agents_column") is not None:
        raise InputError("agents_column describes a plan to assess. Leave it out.")


def _positive_duration(name: str, value: Duration | None) -> float | None:
    return None if value is None else checks.positive(name, parse_duration(name, value))


def _without_blank_rows(table: Table, reading: Reading) -> Table:
    """A row with neither a time nor a count says nothing."""
    calls = require(table, CALLS, reading.get("calls_column"))
    start = find(table, START, reading.get("start_column"))
    if start is None:
        return table
    blank = start.values.is_null() & calls.values.is_null()
    if not blank.any() or blank.all():
        return table
    start.warn(blank, "is empty", "They have no count either, and are left out.")
    return table.keep(~blank)


def _times(table: Table, given: str | None, interval: float | None) -> Times | None:
    column = find(table, START, given) or _only_times(table)
    if column is None and interval is None:
        raise InputError(
            f"{table.name} has no column that is clearly the {START.meaning}. Name one with "
            f"{option('start_column')}, or give {option('interval')}, such as 30m."
        )
    if column is None:
        return None
    times = start_times(column, labels=interval is not None)
    if table.year is not None and not _is_in_year(times.values, table.year):
        raise InputError(
            f"year is given, but {table.name} has no dates in {table.year}. Leave it out."
        )
    notes.info("Start: %s.", times.names)
    return times


def _is_in_year(starts: pl.Series, year: int) -> bool:
    return starts.dtype == pl.Datetime and (starts.dt.year() == year).any()


def _only_times(table: Table) -> Column | None:
    """The one column of timestamps, whatever its name."""
    found = [
        values.name
        for values in table.cells.head(5)
        if values.dtype == pl.Datetime
        or (values.dtype == pl.String and values.str.contains(r"\d[-/.]\d+[ T]\d\d?:\d\d").any())
    ]
    return table.column(found[0]) if len(found) == 1 else None


def _columns(
    table: Table, reading: Reading, times: Times | None, needs_aht: bool, plan: bool
) -> dict[str, Column]:
    """The table's column for each of `calls`, `aht`, `queue` and `agents` that it has."""
    found = {
        "calls": require(table, CALLS, reading.get("calls_column")),
        "aht": find(table, AHT, reading.get("aht_column")) if needs_aht else None,
        "queue": queue_column(table, reading.get("queue_column"), times),
        "agents": require(table, AGENTS, reading.get("agents_column")) if plan else None,
    }
    if reading.get("aht_unit") is not None and found["aht"] is None:
        require(table, AHT, None)
    columns = {role: column for role, column in found.items() if column is not None}
    roles: dict[str, str] = {}
    for role, column in columns.items():
        if roles.setdefault(column.name, role) != role:
            raise InputError(
                f"{table.name}: {column.name!r} cannot be both {roles[column.name]} and {role}. "
                f"Name another with {option(role + '_column')}."
            )
    return columns


def _amounts(columns: dict[str, Column], aht: float | None, unit: str | None) -> pl.DataFrame:
    calls = counts(columns["calls"], "Offered calls")
    frame = pl.DataFrame({"calls": calls})
    if aht is not None:
        frame = frame.with_columns(aht=pl.lit(aht))
        for name in columns["calls"].table.cells.columns:
            if AHT.rank(name) is not None:
                notes.info("Handle time: %s as given, in place of %r.", spoken(aht), name)
    elif "aht" in columns:
        frame = frame.with_columns(aht=handle_times(columns["aht"], calls, unit))
    if "queue" in columns:
        frame = frame.with_columns(queue=queue_names(columns["queue"]))
    if "agents" in columns:
        frame = frame.with_columns(agents=counts(columns["agents"], "Agents"))
    return frame


def _in_order(frame: pl.DataFrame, starts: Starts | None, interval: float | None) -> pl.DataFrame:
    """With `start` in front, and sorted by queue and then by time."""
    if starts is None:
        row = pl.int_range(pl.len())
        start = (row.over("queue") if "queue" in frame else row) * (interval or 0.0)
    else:
        start = pl.lit(starts.values)
    frame = frame.select(start.alias("start"), pl.all())
    if starts is not None and starts.order is not None and (np.diff(starts.order) < 0).any():
        if "queue" not in frame:
            notes.info("The rows are put in order of time.")
        frame = frame[starts.order]
    return frame.sort("queue", maintain_order=True) if "queue" in frame else frame
