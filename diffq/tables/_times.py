"""Columns of timestamps and of times of day."""

from dataclasses import dataclass, replace

import polars as pl

from diffq.tables._calendar import days_beside
from diffq.tables._column import Column, notes
from diffq.tables._dates import could_be_serial_dates, dates, from_serial_dates
from diffq.tables._numbers import durations, looks_numeric, numbers, ticks_per_second
from diffq.tables._roles import MINUTE, find, words

_DAY = 86400
_HALF = r"[ap]\.?m\.?"
_STAMP = (
    r"(?i)^(?P<date>.*?)(?:^|[\sT,_]+)(?P<hour>\d{1,2})[:h](?P<minute>\d\d)"
    rf"(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>{_HALF})?"
    r"\s*(?P<zone>Z|UTC|GMT)?(?:(?P<sign>[-+–]|to)\s*(?P<hour2>\d{1,2}):?(?P<minute2>\d\d)?"
    rf"(?::\d\d)?\s*(?P<half2>{_HALF})?)?$"
)
_RESPELLINGS = (
    (r"(?i)(:\d\d\s*[ap])$", "${1}m"),  # 8:30a
    (rf"(?i)(^|[\s-])(\d\d?)\s*({_HALF})(\b|$)", "${1}${2}:00 ${3}"),  # 8 am
    (r"^(\d{8})T(\d\d)(\d\d)(\d\d)", "${1}T${2}:${3}:${4}"),  # ISO 8601 without its marks
    (r"^(\d{8})T(\d\d)(\d\d)", "${1}T${2}:${3}"),
    (r"^\[?(\d\d/\p{L}{3}/\d{4}):([^\]]*)\]?$", "${1} ${2}"),  # a web server's log
)
_SPAN = (
    r"^(.*(?:\d:\d\d|T\d{4})[^/]*?)(?:\s*/\s*|\s+(?:[-–]|to)\s+)"
    r"(P[T\d].*|\d+[-/.]\d+[-/.]\d+\D.*|\d{8}T.*|\d\d:\d\d(?::\d\d)?)$"
)
_ISO = [f"%Y-%m-%d{gap}%H:%M{rest}" for gap in " T" for rest in (":%S", "", ":%S%.f")]
_REMEDY = "Give a time such as 2025-01-31 08:30 or 08:30."


@dataclass(frozen=True)
class Times:
    """Datetimes, times of day or labels, read from `column` and the `others`.

    `length` is that of ranges such as 08:00-08:15, in seconds. `ends_day` marks the times of day
    that were written 24:00.
    """

    values: pl.Series
    column: Column
    length: float | None = None
    others: tuple[str, ...] = ()
    ends_day: pl.Series | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.others, self.column.name)

    @property
    def names(self) -> str:
        return " and ".join(map(repr, self.columns))


def start_times(column: Column, *, labels: bool) -> Times:
    """Times, or else numbers (1, 2, 3) or, if `labels` will do, words (`early`)."""
    if looks_numeric(column):
        return _from_numbers(column)
    if labels and column.values.dtype == pl.String and not column.values.str.contains(r"\d").any():
        return Times(column.values, column)
    return timestamps(column)


def timestamps(column: Column, *, ranges: bool = True) -> Times:
    """The column's times, joined to the table's dates if they have none of their own.

    Without `ranges`, `-05:00` after a time is always an offset from UTC.
    """
    column.refuse(column.values.is_null(), f"{_REMEDY} If the row is a total, remove it.")
    times = _own_times(column, ranges)
    return dated(times) if times.values.dtype == pl.Time else times


def dated(times: Times) -> Times:
    """Times of day, joined to the table's dates if it has any."""
    if (beside := days_beside(times.column)) is None:
        return times
    days, names = beside
    if times.ends_day is not None:
        days = (days.cast(pl.Int32) + times.ends_day.cast(pl.Int32)).cast(pl.Date)
    times.column.refuse(~days.dt.year().is_between(1700, 2200), "Give it a year from 1700 to 2200.")
    joined = pl.select(pl.lit(days).dt.combine(pl.lit(times.values), "ns")).to_series()
    return replace(times, values=joined, others=names + times.others)


def _from_numbers(column: Column) -> Times:
    values = numbers(column)
    column.refuse(values.is_null(), "Give the start. If the row is a total, remove it.")
    if could_be_serial_dates(values):
        notes.info("%r: taken as a spreadsheet's date numbers.", column.name)
        return Times(from_serial_dates(values), column)
    clock = numbered_clock(column, values, hours=words(column.name)[:1] == ["hour"])
    if clock and (joined := dated(clock)) is not clock:
        return joined
    whole = ((values % 1 == 0) & (values.abs() < 2**53)).all()
    return Times(values.cast(pl.Int64) if whole else values, column)


def numbered_clock(column: Column, values: pl.Series, *, hours: bool) -> Times | None:
    """Hours (with minutes beside them, or not), fractions of a day, or 830 for 08:30."""
    others: tuple[str, ...] = ()
    if hours and (values < 24).all():
        seconds = 3600 * values
        if minute := find(column.table, MINUTE):
            seconds, others = seconds + 60 * numbers(minute), (minute.name,)
    elif (values < 1).all():
        seconds = 86400 * values
    elif (values >= 100).any() and ((values % 100 < 60) & (values % 5 == 0)).all():
        seconds = 3600 * (values // 100) + 60 * (values % 100)
    else:
        return None
    if seconds.has_nulls() or not seconds.is_between(0, 86399).all():
        return None
    return Times((seconds.round().cast(pl.Int64) * 10**9).cast(pl.Time), column, others=others)


def _own_times(column: Column, ranges: bool) -> Times:
    values = column.values
    if values.dtype == pl.Datetime or values.dtype == pl.Time:
        return Times(values, column)
    if values.dtype == pl.Date:
        return Times(values.cast(pl.Datetime("us")), column)
    if values.dtype != pl.String:
        column.refuse(values.is_not_null(), _REMEDY)
    if ranges and _are_spans(values):
        return _from_spans(column)
    values = _without_shared_offset(values, ranges)
    for layout in _ISO:
        if values[:1].str.to_datetime(layout, strict=False).count():
            iso = values.str.to_datetime(layout, time_unit="ns", strict=False, cache=False)
            if not iso.has_nulls() and values.str.contains(r"^(19|20)\d\d-").all():
                return Times(iso, column)
    return _spelled_times(column, ranges)


def _are_spans(values: pl.Series) -> bool:
    """`08:00 - 08:30` is left to `_range_length`, which also knows the 12-hour clock."""
    plain = values[:1].str.contains(r"\s([-–]|to)\s+[\d:]+$").all()
    return not plain and all(part.str.contains(_SPAN).all() for part in (values[:1], values))


def _from_spans(column: Column) -> Times:
    """ISO 8601's `start/end` and `start/duration`, or two timestamps with a dash between."""
    since, until = (
        replace(column, values=part.alias(column.name))
        for part in column.values.str.extract_groups(_SPAN).struct.unnest()
    )
    starts = _own_times(since, ranges=False)
    if until.values.str.starts_with("P").all():
        lengths = durations(until)[0]
    else:
        ends = _own_times(until, ranges=False).values
        if starts.values.dtype == ends.dtype != pl.Time:
            lengths = (ends - starts.values).dt.total_milliseconds() / 1e3
        else:
            lengths = clock_lengths(starts.values, ends)
    return replace(starts, column=column, length=_one_length(column, lengths))


def _one_length(column: Column, seconds: pl.Series) -> float:
    lengths = whole_lengths(seconds)
    column.refuse(lengths <= 0, "Give an end after the start.")
    column.refuse(lengths != lengths[0], "Give every interval the same length.")
    return float(lengths[0])


def clock_lengths(starts: pl.Series, ends: pl.Series) -> pl.Series:
    """The seconds from one time of day to the next, perhaps past midnight. Dates do not count."""
    since, until = (
        (x if x.dtype == pl.Time else x.dt.time()).to_physical() for x in (starts, ends)
    )
    return (until - since) / 1e9 % _DAY


def whole_lengths(seconds: pl.Series) -> pl.Series:
    """An end may be the last minute or second within: 08:00 to 08:14 lasts 15 minutes."""
    seconds = seconds.cast(pl.Float64).round()
    short = -seconds % 300
    return seconds + short * short.is_in([1.0, 60.0]).cast(pl.Float64)


def _without_shared_offset(values: pl.Series, ranges: bool) -> pl.Series:
    """Times with one offset from UTC stay as written, and are read far faster without it."""
    signs = "+" if ranges else "-+"
    offset = values[:1].str.extract(rf":\d\d(?:\.\d+)?(Z|[{signs}]\d\d:?\d\d)$").drop_nulls()
    shared = len(offset) and values.str.ends_with(offset[0]).all()
    return values.str.strip_suffix(offset[0]) if shared else values


def _spelled_times(column: Column, ranges: bool) -> Times:
    spellings = column.values.unique()  # a column of times of day has few
    text = spellings
    for pattern, usual in _RESPELLINGS:
        text = text.str.replace_all(pattern, usual)
    rows = column.values.replace_strict(spellings, pl.int_range(len(spellings), eager=True))
    parts = text.str.extract_groups(_STAMP).struct.unnest()[rows]
    parts = parts.with_columns(
        pl.col("hour", "minute", "hour2", "minute2").cast(pl.Int64, strict=False),
        pl.col("second").str.replace(",", ".").cast(pl.Float64, strict=False),
        pl.col("date").fill_null(column.values),  # spreadsheets leave out a time of 00:00
    )
    clock = parts.select(_clock()).to_series()
    column.refuse(clock.is_null() & parts["hour"].is_not_null(), _REMEDY)
    elapsed = (clock.fill_null(0) * 1e9).round().cast(pl.Int64)
    length = _range_length(column, parts, clock) if ranges else None
    if 2 * (parts["date"] == "").sum() > parts.height:
        column.refuse(parts["date"] != "", "Give a time such as 08:30, as in the other rows.")
        ends_day = clock == _DAY
        clocks = (elapsed % (_DAY * 10**9)).cast(pl.Time)
        return Times(clocks, column, length, ends_day=ends_day if ends_day.any() else None)
    days = dates(column, parts["date"])
    column.refuse(~days.dt.year().is_between(1700, 2200), "Give a year from 1700 to 2200.")
    stamps = days.cast(pl.Datetime("ns")) + elapsed.cast(pl.Duration("ns"))
    return Times(stamps if length else _in_one_zone(column, parts, stamps), column, length)


def _clock() -> pl.Expr:
    """Seconds since midnight; null if there is no such time."""
    hour, minute, second = pl.col("hour"), pl.col("minute"), pl.col("second").fill_null(0)
    # In "11:45-12:00 PM" the start is in the other half of the day than the end.
    crosses = pl.col("half").is_null() & (hour % 12 > pl.col("hour2") % 12)
    afternoon = pl.coalesce("half", "half2").str.contains("(?i)p") ^ crosses.fill_null(False)
    hours = (
        pl.when(afternoon.is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * afternoon)
    )
    seconds = 3600 * hours + 60 * minute + second
    return pl.when(seconds <= _DAY, minute < 60, second < 60).then(seconds)


def _range_length(column: Column, parts: pl.DataFrame, clock: pl.Series) -> float | None:
    """The length of ranges. After a time, `-05:00` is a range's end only if it moves with it."""
    ends = 3600 * parts["hour2"] + 60 * parts["minute2"].fill_null(0)
    undated = (parts["date"] == "").all()
    if ends.has_nulls() or (parts["sign"] == "+").any():
        return None
    lengths = (ends - clock - 1) % (12 * 3600) + 1
    moves = ends.n_unique() > 2 and 2 * lengths.n_unique() <= ends.n_unique() + 1
    if not (undated or moves):
        return None
    return _one_length(column, lengths)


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


def seconds_after_first(times: pl.Series) -> pl.Series:
    """Subtracts before it rounds to floats, which would lose the microseconds of a timestamp."""
    ticks = times.to_physical()
    first = ticks.bottom_k(1)
    elapsed = ticks - first  # nanoseconds wrap around after 292 years
    rough = ticks.cast(pl.Float64) - first.cast(pl.Float64)
    return rough.zip_with(elapsed < 0, elapsed.cast(pl.Float64)) / ticks_per_second(times)
