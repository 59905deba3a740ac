"""A forecast: calls offered in each interval, and perhaps their handle time, queue and agents."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypedDict, Unpack

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.units import Duration, parse_duration
from diffq.errors import InputError
from diffq.tables._column import Column, Table, listed, muted, notes, option
from diffq.tables._forecasts import counts
from diffq.tables._forecasts.calendar import DAY
from diffq.tables._forecasts.handle_times import Context, note_replaced, read_handle_times
from diffq.tables._forecasts.intervals import Starts, interval_length, read_starts
from diffq.tables._forecasts.loads import doubt_interval, interval_of_loads, is_usual
from diffq.tables._forecasts.others import other_columns
from diffq.tables._forecasts.queues import queue_columns, queue_names, without_sums
from diffq.tables._forecasts.roles import is_saved_plan
from diffq.tables._forecasts.settings import row_settings, shares
from diffq.tables._forecasts.spread import spread, week_of
from diffq.tables._forecasts.starts import read_times, start_column
from diffq.tables._forecasts.wide import unfolded
from diffq.tables._roles import AGENTS, AHT, CALLS, START, Role, find, missing, require
from diffq.tables._table import Source, load_table

_SETTING = "\x00"  # before the name of a setting, while it is sorted along with the forecast
_PERIODS: dict[float | None, str] = {7 * DAY: "week", 31 * DAY: "month"}
_SHARE = Role(
    "share", "profile", ("(calls?|volume)?(share|weight|percent(age)?|pct|%|fraction)%?",)
)


class Reading(TypedDict, total=False):
    """The options of `read_forecast`. `None` leaves the reader to decide."""

    start_column: str | None
    end_column: str | None
    calls_column: str | None
    aht_column: str | None
    agents_column: str | None
    queue_column: str | Sequence[str] | None
    sheet: str | int | None
    year: int | None
    aht_unit: str | None
    aht_is: str | None
    fallback_aht: Duration | None
    calls_per: Duration | None
    agents_are: str | None
    opening_hours: str | None
    profile: Source | None
    period: str | None
    day_first: bool | None
    decimal: str | None
    encoding: str | None


@dataclass(frozen=True)
class Forecast:
    """The frame `start, calls[, aht][, queue]`, followed by the file's other columns.

    A plan also has `agents`, who take calls, or `scheduled`, before shrinkage, or both.
    """

    frame: pl.DataFrame
    name: str
    columns: list[str]
    """Those of the file."""
    starts: Starts | None
    given_interval: float | None
    settings: pl.DataFrame
    """Each row's own arguments of `staff`, if they were asked for."""

    def interval(self) -> float:
        """Seconds in one interval. Raises `InputError` if nothing settles it."""
        with listing(self.columns):
            return interval_length(self.name, self.starts, self.given_interval)


def read_forecast(
    path: Source, *, interval: Duration | None = None, **reading: Unpack[Reading]
) -> pl.DataFrame:
    """Read a forecast, in any usual layout, as one row for each queue and interval.

    Columns are found by their names, and each reading is checked against the numbers. A handle
    time that grows with the calls is a total, one that lasts dozens of intervals is in
    milliseconds, and one that keeps close to the calls is a count. What was decided is logged to
    the logger `diffq`. If two readings remain, `InputError` names the option that settles it.

    Parameters
    ----------
    path
        A CSV, TSV, xlsx, Parquet or JSON file, a polars or pandas frame, or a dict of columns.
        Days or times may run across the columns.
    interval
        The length of an interval: seconds, a timedelta, or text such as "30m". A table without
        times needs it, and `start` is then the seconds since the first row.
    **reading
        Options that replace what the reader would decide:

        - `start_column` or `end_column`, `calls_column`, `aht_column`, `queue_column` (one name or
          several), `agents_column`: which column is which.
        - `aht_unit`: "ms", "s", "min", "h", "d", "m:ss" or "h:mm".
        - `aht_is`: "mean", or "total" over the calls handled.
        - `fallback_aht`: the handle time of rows that have calls but none of their own.
        - `calls_per`: "1h" if the calls are a rate per hour, or "interval" if they are counts.
        - `agents_are`: "net", taking calls, or "scheduled", before shrinkage.
        - `opening_hours`, such as "Mon-Fri 08:00-18:00", and `profile`, a table of calls or
          shares by time: totals of a `period` ("day", "week" or "month") are spread over them.
        - `sheet`, `year`, `day_first`, `decimal`, `encoding`: where the cells are, and how they
          are spelled.

    Returns
    -------
    polars.DataFrame
        `start, calls`, then `aht` in seconds and `queue` if the table has them, and `agents` if
        `agents_column` is given. Rows are in order of queue and time. What is missing is null.

    Examples
    --------
    >>> export = {"Time": ["9:00", "9:30"], "Offered": [20, 30], "Total Handle Time": [4800, 7500]}
    >>> dq.read_forecast(export)["aht"].to_list()
    [240.0, 250.0]
    >>> day = {"date": ["2030-01-07"], "calls": [400]}
    >>> dq.read_forecast(day, opening_hours="09:00-13:00", interval="1h")["calls"].to_list()
    [100.0, 100.0, 100.0, 100.0]
    """
    plan = reading.get("agents_column") is not None
    frame = load_forecast(path, interval=interval, plan=plan, **reading).frame
    if plan and "agents" not in frame:
        frame = frame.rename({"scheduled": "agents"})
    return frame.select(n for n in ("start", "calls", "aht", "queue", "agents") if n in frame)


def load_forecast(
    source: Source,
    *,
    aht: Duration | None = None,
    interval: Duration | None = None,
    plan: bool = False,
    per_row: bool = False,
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
    with listing(table.cells.columns):
        long = table if reading.get("calls_column") is not None else unfolded(table)
        forecast = _read(long, reading, aht=aht, interval=interval, plan=plan, per_row=per_row)
    return replace(forecast, columns=table.cells.columns)


@contextmanager
def listing(columns: list[str]) -> Iterator[None]:
    """Add the table's columns to any refusal that does not list them."""
    try:
        yield
    except InputError as error:
        if listed(columns) not in str(error) and "Its columns are" not in str(error):
            error.args = (f"{error} Its columns are {listed(columns)}.",)
        raise


def _read(
    table: Table,
    reading: Reading,
    *,
    aht: float | None,
    interval: float | None = None,
    plan: bool = False,
    per_row: bool = False,
) -> Forecast:
    hours, profile = reading.get("opening_hours"), reading.get("profile")
    totals = hours is not None or profile is not None
    table = _without_blank_rows(table, reading)
    ends = reading.get("start_column"), reading.get("end_column")
    times = read_times(table, *ends, interval, totals=totals)
    by_queue = queue_columns(table, reading.get("queue_column"), times, repeats=bool(interval))
    queues = queue_names(by_queue) if by_queue else None
    starts = read_starts(times, queues, None if totals else interval) if times else None
    if totals:
        week, interval = week_of(hours, None if profile is None else _profile(profile), interval)
    found = _Found(table, reading, interval or (starts.usual_length() if starts else None))
    rate_unit = found.add_calls(as_counts=not totals)
    found.add_handle_times(aht, queues)
    if queues is not None:
        found.add("queue", queues, *by_queue)
    if plan:
        found.add_agents()
    settings = {_SETTING + name: v for name, v in row_settings(table, wanted=per_row).items()}
    used = {*found.roles, *(times.columns if times else ())}
    others = [] if totals else other_columns(table, used)
    frame = in_order(pl.DataFrame(found.values | settings).hstack(others), starts, interval)
    if is_saved_plan(table) and not interval and aht is None and found.interval:
        loads = frame.select("^(calls|aht)$", load=frame.get_column("load_input", default=None))
        if is_usual(interval_of_loads(loads, least_rows=1)):  # or else the calls were changed
            doubt_interval(loads, found.interval, found.interval)
    if queues is not None and not plan:
        frame = without_sums(frame)
    if totals and times and interval:
        period = reading.get("period") or _PERIODS.get(times.length)
        if rate_unit == 7 * DAY and frame["start"].n_unique() == 1:
            period = period or "week"
        frame, starts = spread(table.name, frame, week, interval, period, rate_unit), None
    own = pl.DataFrame([frame[name].alias(name[1:]) for name in settings])
    return Forecast(frame.drop(list(settings)), table.name, [], starts, interval, own)


@dataclass
class _Found:
    """The amounts of a forecast as they are read, and the role of each column that they replace."""

    table: Table
    reading: Reading
    interval: float | None
    values: dict[str, pl.Series] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)

    def add(self, role: str, values: pl.Series, *replaced: Column) -> None:
        self._claim(role, *replaced)
        self.values[role] = values

    def add_calls(self, *, as_counts: bool) -> float | None:
        """Returns the seconds that they are a rate over, if they are one."""
        given = self.reading.get("calls_per")
        offered = counts.offered_columns(self.table, self.reading.get("calls_column"))
        calls, unit = counts.offered_calls(offered), counts.rate_unit(offered[0], given)
        if not as_counts and given is None and counts.is_weekly(offered[0]):
            unit = 7 * DAY
        if unit is not None and as_counts:
            calls = counts.from_rates(
                calls, offered[0], unit, self.interval, stated=given is not None
            )
        self.add("calls", calls, *offered * (len(offered) == 1))
        return unit

    def add_handle_times(self, aht: float | None, queues: pl.Series | None) -> None:
        table, reading, calls = self.table, self.reading, self.values["calls"]
        if aht is not None:
            note_replaced(table, aht)
            self.add("aht", pl.repeat(aht, len(calls), eager=True))
            return
        name, unit, kind = reading.get("aht_column"), reading.get("aht_unit"), reading.get("aht_is")
        if name is not None:
            self._claim("aht", require(table, AHT, name))
        context = Context(calls, counts.handled_calls(table, calls), queues, self.interval or DAY)
        fallback = _positive_duration("fallback_aht", reading.get("fallback_aht"))
        if read := read_handle_times(
            table, context, given=name, unit=unit, kind=kind, fallback=fallback
        ):
            self.add("aht", read.values, *map(table.column, read.used))
        elif (unit, kind, fallback) != (None, None, None):
            raise missing(table, AHT)

    def add_agents(self) -> None:
        given = self.reading.get("agents_column"), self.reading.get("agents_are")
        staff = counts.staff_columns(self.table, *given)
        self._claim("agents", *filter(None, [staff.net or staff.scheduled]))
        for role, column, meaning in (
            ("agents", staff.net, "Agents taking calls"),
            ("scheduled", staff.scheduled, "Agents scheduled"),
        ):
            if column is not None:
                self.add(role, counts.people(counts.counts(column, meaning), column, self.interval))

    def _claim(self, role: str, *columns: Column) -> None:
        for column in columns:
            if (other := self.roles.setdefault(column.name, role)) != role:
                raise InputError(
                    f"{self.table.name}: {column.name!r} cannot be both {other} and {role}. "
                    f"Name another with {option(role + '_column')}."
                )


def _check(reading: Reading, has_aht: bool, plan: bool) -> None:
    for key in reading:
        if key not in Reading.__annotations__:
            known = ", ".join(Reading.__annotations__)
            raise InputError(f"{key} is not an option. Those for reading a table are: {known}.")
    given = {key for key, value in reading.items() if value is not None}
    for key in sorted(given & {"aht_column", "aht_unit", "aht_is", "fallback_aht"}):
        if has_aht:
            raise InputError(f"Both aht and {key} are given. Give one of them.")
    for key in sorted(given & {"agents_column", "agents_are"}):
        if not plan:
            raise InputError(f"{key} describes a plan to assess. Leave it out.")
    if "period" in given and not given & {"opening_hours", "profile"}:
        raise InputError(
            f"period describes totals to spread. Give {option('opening_hours')} or "
            f"{option('profile')} too."
        )


def _positive_duration(name: str, value: Duration | None) -> float | None:
    return None if value is None else checks.positive(name, parse_duration(name, value))


def _without_blank_rows(table: Table, reading: Reading) -> Table:
    """A row with neither a time nor a count says nothing."""
    calls = counts.offered_columns(table, reading.get("calls_column"))[0]
    start = start_column(table, reading.get("start_column"))
    if start is None:
        return table
    blank = start.values.is_null() & calls.values.is_null()
    if not blank.any() or blank.all():
        return table
    start.warn(blank, "is empty", "They have no count either, and are left out.")
    return table.keep(~blank)


def _profile(source: Source) -> tuple[pl.DataFrame, float]:
    """A table of calls or shares by time of day, and the length of its intervals."""
    with muted():
        table = load_table(source, wanted=(START, CALLS))
        table = replace(table, name="profile" if table.origin == "frame" else table.name)
        with listing(table.cells.columns):
            table = unfolded(table)
            column = find(table, CALLS) or find(table, _SHARE)
            if column is None:
                raise InputError(f"{table.name} has no column of calls or shares. Name it share.")
            weights = shares(column.without_placeholders()).alias(column.name)
            table = replace(table, cells=table.cells.with_columns(weights))
            found = _read(table, {"calls_column": column.name, "calls_per": "interval"}, aht=1.0)
            return found.frame, replace(found, columns=table.cells.columns).interval()


def in_order(frame: pl.DataFrame, starts: Starts | None, interval: float | None) -> pl.DataFrame:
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
