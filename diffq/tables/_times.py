"""Columns of timestamps and of times of day."""

from dataclasses import dataclass

import polars as pl

from diffq.tables._column import Column, notes
from diffq.tables._dates import dates
from diffq.tables._roles import DATE, find

_HALF = r"[ap]\.?m\.?"
_STAMP = (
    r"(?i)^(?P<date>.*?)(?:^|[\sT,_]+)(?P<hour>\d{1,2})[:h](?P<minute>\d\d)"
    rf"(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>{_HALF})?"
    r"\s*(?P<zone>Z|UTC|GMT)?(?:(?P<sign>[-+–]|to)\s*(?P<hour2>\d{1,2}):?(?P<minute2>\d\d)?"
    rf"(?::\d\d)?\s*(?P<half2>{_HALF})?)?$"
)
_REMEDY = "Give a time such as 2025-01-31 08:30 or 08:30."


@dataclass(frozen=True)
class Times:
    """`values` are Datetime or Time. `length` is that of labels such as 08:00-08:15, in seconds."""

    values: pl.Series
    names: str
    length: float | None = None


def timestamps(column: Column, day_first: bool | None) -> Times:
    """The column's times, joined to the table's date column if they have no date of their own."""
    column.refuse(column.values.is_null(), f"{_REMEDY} If the row is a total, remove it.")
    times = _own_times(column, day_first)
    if times.values.dtype != pl.Time:
        return times
    day = find(column.table, DATE)
    if day is None or day.name == column.name or not _holds_dates(day):
        return times
    text = day.values.forward_fill().cast(pl.String).str.replace(r"[ T]0?0:00[:0.]*$", "")
    joined = pl.select(pl.lit(dates(day, text, day_first)).dt.combine(pl.lit(times.values), "ns"))
    return Times(joined.to_series(), f"{day.name!r} and {column.name!r}", times.length)


def _holds_dates(column: Column) -> bool:
    """As opposed to names or numbers of days."""
    return column.values.cast(pl.String).str.contains(r"\d\D+\d|\d{6}").any()


def _own_times(column: Column, day_first: bool | None) -> Times:
    values, name = column.values, repr(column.name)
    if values.dtype == pl.Datetime or values.dtype == pl.Time:
        return Times(values, name)
    if values.dtype == pl.Date:
        return Times(values.cast(pl.Datetime("us")), name)
    if values.dtype != pl.String:
        column.refuse(values.is_not_null(), _REMEDY)
    iso = values.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="ns", strict=False)
    if not iso.has_nulls() and values.str.contains(r"^(19|20)\d\d-").all():
        return Times(iso, name)
    return _spelled_times(column, day_first)


def _spelled_times(column: Column, day_first: bool | None) -> Times:
    text = column.values.str.replace_all(
        rf"(?i)(^|[\s-])(\d\d?)\s*({_HALF})(\b|$)", "${1}${2}:00 ${3}"
    )
    parts = text.str.extract_groups(_STAMP).struct.unnest()
    parts = parts.with_columns(
        pl.col("hour", "minute", "hour2", "minute2").cast(pl.Int64, strict=False),
        pl.col("second").str.replace(",", ".").cast(pl.Float64, strict=False),
        pl.col("date").fill_null(column.values),  # spreadsheets leave out a time of 00:00
    )
    clock = parts.select(_clock()).to_series()
    column.refuse(clock.is_null() & parts["hour"].is_not_null(), _REMEDY)
    elapsed = (clock.fill_null(0) * 1e9).round().cast(pl.Int64)
    length = _range_length(column, parts, clock)
    if 2 * (parts["date"] == "").sum() > parts.height:
        column.refuse(parts["date"] != "", "Give a time such as 08:30, as in the other rows.")
        return Times(elapsed.cast(pl.Time), repr(column.name), length)
    days = dates(column, parts["date"], day_first)
    column.refuse(~days.dt.year().is_between(1700, 2200), "Give a year from 1700 to 2200.")
    stamps = days.cast(pl.Datetime("ns")) + elapsed.cast(pl.Duration("ns"))
    return Times(
        stamps if length else _in_one_zone(column, parts, stamps), repr(column.name), length
    )


def _clock() -> pl.Expr:
    """Seconds since midnight; null if there is no such time."""
    hour, minute, second = pl.col("hour"), pl.col("minute"), pl.col("second").fill_null(0)
    # In "11:45-12:00 PM" the start is in the other half of the day than the end.
    crosses = pl.col("half").is_null() & (hour % 12 > pl.col("hour2") % 12)
    afternoon = pl.coalesce("half", "half2").str.contains("(?i)p") ^ crosses.fill_null(False)
    hours = (
        pl.when(afternoon.is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * afternoon)
    )
    return pl.when(hours < 24, minute < 60, second < 60).then(3600 * hours + 60 * minute + second)


def _range_length(column: Column, parts: pl.DataFrame, clock: pl.Series) -> float | None:
    """The length of ranges. After a time, `-05:00` is a range's end only if it moves with it."""
    ends = 3600 * parts["hour2"] + 60 * parts["minute2"].fill_null(0)
    undated = (parts["date"] == "").all()
    if ends.has_nulls() or (parts["sign"] == "+").any() or not (undated or ends.n_unique() > 2):
        return None
    lengths = (ends - clock - 1) % (12 * 3600) + 1
    lengths += 60 * (lengths % 300 == 240).cast(pl.Int64)  # 08:00-08:14 lasts 15 minutes
    column.refuse(lengths != lengths[0], "Give every interval the same length.")
    return float(lengths[0])


def _in_one_zone(column: Column, parts: pl.DataFrame, stamps: pl.Series) -> pl.Series:
    """Times as written if they share one offset from UTC, and otherwise in UTC."""
    size = 60 * pl.col("hour2") + pl.col("minute2").fill_null(0)
    signed = pl.when(pl.col("sign") == "+").then(size).otherwise(-size)
    minutes = parts.select(
        signed.fill_null(pl.when(pl.col("zone").is_not_null()).then(0))
    ).to_series()
    if minutes.n_unique() == 1:
        return stamps
    column.refuse(minutes.is_null(), "Give an offset from UTC in every row, or in none.")
    notes.info("%r: the offset from UTC changes, so the times are given in UTC.", column.name)
    return (stamps - (minutes * 60 * 10**9).cast(pl.Duration("ns"))).dt.replace_time_zone("UTC")


def could_be_serial_dates(days: pl.Series) -> bool:
    """Whether numbers look like a spreadsheet's timestamps, from 1995 to 2060."""
    return days.is_between(34_700, 58_800).all() and (days % 1 != 0).any()


def from_serial_dates(days: pl.Series) -> pl.Series:
    """Days since 30 December 1899, to the second."""
    seconds = ((days - 25_569) * 86_400).round().cast(pl.Int64)
    return (seconds * 10**6).cast(pl.Datetime("us"))


def seconds_after_first(times: pl.Series) -> pl.Series:
    """Subtracts before it rounds to floats, which would lose the microseconds of a timestamp."""
    ticks = times.to_physical()
    per_second = {"ms": 1e3, "us": 1e6, "ns": 1e9}[getattr(times.dtype, "time_unit", "ns")]
    return (ticks - ticks.bottom_k(1)) / per_second
