"""A forecast: calls offered in each interval, and perhaps their handle time."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.errors import InputError
from diffq.tables._column import Column, Table, notes, option
from diffq.tables._intervals import Starts, interval_length, read_starts
from diffq.tables._numbers import durations, numbers
from diffq.tables._roles import AHT, CALLS, START, find, require
from diffq.tables._table import Source, load_table
from diffq.tables._units import Duration, parse_duration, spoken


@dataclass(frozen=True)
class Forecast:
    """The frame `start, calls[, aht]`, and what is known of the length of its intervals."""

    frame: pl.DataFrame
    name: str
    starts: Starts | None
    given_interval: float | None

    def interval(self) -> float:
        """Seconds in one interval. Raises `InputError` if nothing settles it."""
        return interval_length(self.name, self.starts, self.given_interval)


def read_forecast(
    path: Source,
    *,
    start_column: str | None = None,
    calls_column: str | None = None,
    aht_column: str | None = None,
    interval: Duration | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """Read a CSV, TSV or Parquet forecast as `start, calls[, aht]`, in order of time.

    Columns are found by name unless given, and `aht` is in seconds. A file without times needs
    `interval`; `start` is then the seconds since the first row. `day_first`, `decimal` and
    `encoding` override what the file suggests. Each choice is logged to the logger `diffq`.
    """
    return load_forecast(
        path,
        start_column=start_column,
        calls_column=calls_column,
        aht_column=aht_column,
        interval=interval,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
    ).frame


def load_forecast(
    source: Source,
    *,
    start_column: str | None = None,
    calls_column: str | None = None,
    aht_column: str | None = None,
    aht: Duration | None = None,
    interval: Duration | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Forecast:
    """As `read_forecast`. `aht` stands for every row, in place of a column."""
    if aht is not None and aht_column is not None:
        raise InputError("Both aht and aht_column are given. Give one of them.")
    aht, interval = _positive_duration("aht", aht), _positive_duration("interval", interval)
    table = load_table(source, encoding=encoding, decimal=decimal)
    calls = _calls(require(table, CALLS, calls_column))
    starts = _starts(table, start_column, interval, day_first)
    start = starts.values if starts else np.arange(len(calls)) * (interval or 0.0)
    frame = pl.DataFrame({"start": start, "calls": calls})
    if aht is not None:
        frame = frame.with_columns(aht=pl.lit(aht))
        for name in table.cells.columns:
            if AHT.rank(name) is not None:
                notes.info("Handle time: %s as given, in place of %r.", spoken(aht), name)
    elif column := find(table, AHT, aht_column):
        frame = frame.with_columns(aht=_handle_times(column, calls))
    if starts and starts.order is not None and not starts.order.is_sorted():
        notes.info("The rows are put in order of time.")
        frame = frame[starts.order]
    return Forecast(frame, table.name, starts, interval)


def _positive_duration(name: str, value: Duration | None) -> float | None:
    return None if value is None else checks.positive(name, parse_duration(name, value))


def _calls(column: Column) -> pl.Series:
    calls = numbers(column, counts=True)
    column.refuse(calls.is_null(), "A missing count is not zero: fill it in, or remove the row.")
    column.refuse(calls < 0, "Give a count of 0 or more.")
    notes.info("Offered calls: %r.", column.name)
    return calls


def _starts(
    table: Table, given: str | None, interval: float | None, day_first: bool | None
) -> Starts | None:
    column = find(table, START, given) or _only_times(table)
    if column is None and interval is None:
        raise InputError(
            f"{table.name} has no column that is clearly the {START.meaning}. Name one with "
            f"{option('start_column')}, or give {option('interval')}, such as 30m."
        )
    if column is None:
        return None
    starts = read_starts(column, interval, day_first)
    notes.info("Start: %s.", starts.names)
    return starts


def _only_times(table: Table) -> Column | None:
    """The one column of timestamps, whatever its name."""
    found = [
        values.name
        for values in table.cells.head(5)
        if values.dtype == pl.Datetime
        or (values.dtype == pl.String and values.str.contains(r"\d[-/.]\d+[ T]\d\d?:\d\d").any())
    ]
    return table.column(found[0]) if len(found) == 1 else None


def _handle_times(column: Column, calls: pl.Series) -> pl.Series:
    """Exports leave the handle time empty, or 0, where there were no calls."""
    aht, unit = durations(column)
    column.refuse(
        (aht < 0) | ((calls > 0) & (aht.fill_null(0) == 0)),
        f"Give a handle time above 0, or one for all rows with {option('aht')}.",
    )
    notes.info("Handle time: %r, in %s.", column.name, unit)
    return aht
