"""A log: when each customer arrived, and how long their service took."""

import polars as pl

from diffq.base import checks
from diffq.tables._column import Column, notes
from diffq.tables._numbers import durations, looks_numeric, numbers
from diffq.tables._roles import ARRIVAL, SERVICE, require, words
from diffq.tables._table import Source, load_table
from diffq.tables._times import could_be_serial_dates, seconds_after_first, timestamps
from diffq.tables._units import SECONDS_IN


def read_log(
    path: Source,
    *,
    arrival_column: str | None = None,
    service_column: str | None = None,
    service_scale: float = 1.0,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """Read a CSV, TSV or Parquet log as `arrival, service` in seconds, in order of arrival.

    Arrivals are timestamps or numbers, and are counted from the first. Ties keep the file's order.
    `service_scale` is the seconds that one unit of the service column takes, such as one token;
    it replaces a unit in the column's name. The other options are those of `read_forecast`.
    """
    scale = checks.positive("service_scale", service_scale)
    table = load_table(path, encoding=encoding, decimal=decimal)
    arrival = _arrivals(require(table, ARRIVAL, arrival_column), day_first)
    service = _services(require(table, SERVICE, service_column), scale)
    return pl.DataFrame({"arrival": arrival, "service": service}).sort(
        "arrival", maintain_order=True
    )


def _arrivals(column: Column, day_first: bool | None) -> pl.Series:
    if looks_numeric(column) or column.values.dtype == pl.Duration:
        seconds, unit = durations(column)
        column.refuse(seconds.is_null() | (seconds < 0), "Give an arrival time of 0 or more.")
        notes.info("Arrivals: %r, in %s.", column.name, unit)
        if unit == "seconds" and SECONDS_IN.keys().isdisjoint(words(column.name)):
            _doubt_seconds(column, seconds)
        return seconds - seconds.min()
    times = timestamps(column, day_first)
    seconds = seconds_after_first(times.values)
    if times.values.dtype == pl.Time:
        column.refuse(seconds.diff() < -12 * 3600, "The log may pass midnight. Add the dates.")
    notes.info("Arrivals: %s, as timestamps.", times.names)
    return seconds


def _doubt_seconds(column: Column, seconds: pl.Series) -> None:
    """Refuse numbers without a unit that look like timestamps in another one."""
    column.refuse(
        seconds > 1e11,
        "That is too large for seconds. If it is milliseconds, end the column's name with _ms.",
    )
    if could_be_serial_dates(seconds) and (seconds - seconds[0]).abs().lt(366).all():
        column.refuse(
            seconds.is_not_null(),
            "That could be seconds or a spreadsheet date. End the column's name with _s or _days.",
        )


def _services(column: Column, scale: float) -> pl.Series:
    if scale != 1 and looks_numeric(column):
        seconds, unit = numbers(column, counts=True) * scale, f"units of {scale:g} s"
    else:
        seconds, unit = durations(column)
        seconds, unit = seconds * scale, unit if scale == 1 else f"{unit} times {scale:g}"
    good = (seconds >= 0) & seconds.is_finite()
    column.refuse(~good.fill_null(False), "Give a service time of 0 or more.")
    notes.info("Service: %r, in %s.", column.name, unit)
    return seconds
