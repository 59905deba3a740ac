"""When each row of a forecast starts: by its start or its end, its hour, weekday, week or month."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from diffq.base.units import spoken
from diffq.errors import InputError
from diffq.tables._calendar import days_beside
from diffq.tables._column import Column, Table, muted, notes, option
from diffq.tables._dates import UNIX_SECONDS, could_be_serial_days, dates, from_serial_dates
from diffq.tables._forecasts.calendar import DAY, MONDAY, month, week, weekday
from diffq.tables._forecasts.clocks import hour_ranges, joined_clock, with_afternoons, with_colons
from diffq.tables._forecasts.intervals import usual_gap
from diffq.tables._forecasts.roles import END, LENGTH, WEEK, named
from diffq.tables._numbers import durations, header_unit, looks_numeric, numbers
from diffq.tables._roles import DATE, MONTH, QUEUE, START, YEAR, find, is_known, missing, words
from diffq.tables._roles import DAY as DAY_OF_MONTH
from diffq.tables._times import (
    Times,
    clock_lengths,
    dated,
    numbered_clock,
    start_times,
    timestamps,
    whole_lengths,
)

_HOURS = {"hour", "hr", "hourkey", "hourofday", "stunde"}
_MONTH_AND_YEAR = r"^(\p{L}{3,9}\W*\d{4}|\d{4}\W*\p{L}{3,9}|\d{4}[-/.]\d\d?|\d\d?[-/.]\d{4})$"
_MOST_PERIODS = 10**6
_LONGEST = 4 * 3600  # of an interval whose length a column beside it gives


def read_times(
    table: Table, start: str | None, end: str | None, interval: float | None, *, totals: bool
) -> Times | None:
    """The start of each row, or None if rows are only numbered. `totals` are of days or longer."""
    if start is not None and end is not None:
        raise InputError("Both start_column and end_column are given. Give one of them.")
    column = start_column(table, start) if end is None else None
    ends = find(table, END, end) if start is None and _lacks_clock(column) else None
    if end is None and ends is not None and not _is_time(ends):
        ends = None
    column = ends or column or _only_times(table)
    if column is None:
        column = find(table, MONTH) or find(table, WEEK)
        if column is not None and interval is not None and not totals:
            # They may only label rows that are intervals.
            labelled = column.values.is_unique().all() and _periods(column)
            return labelled or None
    if column is None:
        if interval is None or totals:
            more = "" if totals else f", or give {option('interval')}, such as 30m"
            raise missing(table, START, more)
        return None
    times = _periods(column) if totals or interval is None else None
    times = times or _moments(column, interval, is_end=ends is not None)
    if totals:
        _refuse_days_or_months(times)
        times = _with_named_period(times)
    if table.year is not None and not _is_in_year(times.values, table.year):
        raise InputError(
            f"year is given, but {table.name} has no dates in {table.year}. Leave it out."
        )
    notes.info("%s: %s.", "Start" if ends is None else "End", times.names)
    if ends is not None:
        return _from_ends(times, times.length if totals else interval)
    return times if interval or times.length else _with_length(times)


def _with_length(times: Times) -> Times:
    """Ends or lengths beside the starts tell what the step between the starts may not."""
    if times.values.dtype not in (pl.Time, pl.Datetime):
        return times
    try:
        with muted():
            stated = _until_ends(times) or _lengths(times.column.table)
    except InputError:  # the column is not needed
        return times
    if stated is None:
        return times
    column, lengths = stated
    if lengths.has_nulls() or not ((lengths % 300 == 0) & (lengths > 0)).all():
        return times
    usual = usual_gap(lengths.to_numpy())
    if usual > _LONGEST or 2 * (lengths == usual).sum() < len(lengths):
        return times  # such as the end of each row's day or week
    column.refuse(
        lengths != usual,
        f"Other rows last {spoken(usual)}, and one length holds for the table. Give each length "
        f"its own table, or give {option('interval')} if every row lasts that long.",
    )
    return replace(times, length=usual)


def _until_ends(times: Times) -> tuple[Column, pl.Series] | None:
    table = times.column.table
    names = [name for name in named(table, END) if name not in times.columns]
    if len(names) != 1 or (len(table.lines) > 1 and table.cells[names[0]].n_unique() == 1):
        return None
    column = table.column(names[0])
    lengths = whole_lengths(clock_lengths(times.values, timestamps(column).values))
    # On a 12-hour clock, the row from 12:30 to 1:00 seems to last half a day more than others.
    return column, lengths % (DAY // 2) if (lengths <= _LONGEST).any() else lengths


def _lengths(table: Table) -> tuple[Column, pl.Series] | None:
    """A column such as `Interval length`. Bare numbers up to 60 are minutes."""
    for name in table.cells.columns:
        if LENGTH.rank(name) is None and not (
            START.rank(name) and _is_a_length(table.column(name))
        ):
            continue
        seconds, unit = durations(column := table.column(name))
        bare = unit == "seconds" and not header_unit(column) and (seconds <= 60).all()
        return column, seconds * 60 if bare else seconds
    return None


def start_column(table: Table, given: str | None) -> Column | None:
    """The column that best fits by its name, unless it is one word, such as `daily`, all along."""
    if given is None and len(names := named(table, START)) > 1:
        timeless = [n for n in names if not table.column(n).text().str.contains(r"\d").any()]
        constant = [n for n in names if len(table.lines) > 1 and _is_a_length(table.column(n))]
        if rest := [name for name in names if name not in timeless + constant]:
            given = getattr(find(table.only(rest), START), "name", None)
    return find(table, START, given)


def _is_a_length(column: Column) -> bool:
    """Whether a column such as `Interval` holds `30 min` in every row."""
    text = column.text()
    return text.n_unique() == 1 and text.str.contains(r"(?i)^\d+\s*(m|min\w*|h|hours?)$").all()


def _lacks_clock(column: Column | None) -> bool:
    if column is None:
        return True
    if weekday(column.text()[0] or "") is not None:  # `Week ending` then only dates the days
        return any("week" not in words(name) for name in named(column.table, END))
    if DATE.rank(column.name) is None or "start" in words(column.name):
        return False
    return not column.text().str.contains(r"[1-9]0?:\d\d|:[1-5]\d|:0[1-9]").any()


def _is_time(column: Column) -> bool:
    return bool(column.text().str.contains(r"\d").all())


def _only_times(table: Table) -> Column | None:
    """The one column of timestamps, or else of times of day, whatever its name."""
    for pattern in (r"\d[-/.]\d+[ T]\d\d?:\d\d", r"^\d\d:[0134][05](:00)?$"):
        found = [
            values.name
            for values in table.cells.head(5)
            if values.dtype == pl.Datetime
            or (values.dtype == pl.String and values.str.contains(pattern).any())
        ]
        if pattern[0] == "^":  # a duration may look the same, so only the first column will do
            found = [
                name for name in found if name == table.cells.columns[0] and not is_known(name)
            ]
        if len(found) == 1:
            return table.column(found[0])
    return None


def _with_named_period(times: Times) -> Times:
    """A lone date has no step to tell its period, but `Week ending` or `Month` above it does."""
    if times.length or times.values.n_unique() > 1:
        return times
    name = set(words(times.column.name))
    if name & {"week", "wk", "wc"} and "day" not in name:
        return replace(times, length=7 * DAY)
    return replace(times, length=31 * DAY) if "month" in name and "day" not in name else times


def _refuse_days_or_months(times: Times) -> None:
    """01/02/2025 and 01/03/2025 are either days of January, or the firsts of months."""
    column, starts = times.column, times.values
    if starts.dtype != pl.Datetime or column.table.day_first is not None or starts.n_unique() < 2:
        return
    if ((starts.dt.month() == 1) & (starts.dt.day() <= 12)).all():
        column.refuse(
            column.text().str.contains(r"^\d\d?[-/.]\d\d?[-/.]\d+$"),
            "The rows could be days or months. Give day_first (--day-first or --month-first).",
        )


def _is_in_year(starts: pl.Series, year: int) -> bool:
    return starts.dtype == pl.Datetime and (starts.dt.year() == year).any()


def _moments(column: Column, interval: float | None, *, is_end: bool) -> Times:
    if interval is None and (unix := _unix_times(column)):
        return unix
    column, parts = joined_clock(with_colons(hour_ranges(column)))
    times = _hours(column, interval, is_end) or start_times(column, labels=interval is not None)
    table, days = column.table, None
    if times.values.dtype == pl.Time:
        days = _day_column(table, column.name, numbered=times.values.is_duplicated().any())
    runs = [table.column(name).text().forward_fill() for name in named(table, QUEUE)]
    times = replace(times, others=times.others + parts)
    times = with_afternoons(times, runs + ([] if days is None else [days]))
    if days is None:
        return times
    if (days.dt.year() == MONDAY.year).any():
        notes.info("%r names no dates: days from %s stand in.", days.name, days.min())
    if times.ends_day is not None:
        days = (days.cast(pl.Int32) + times.ends_day.cast(pl.Int32)).cast(pl.Date)
    joined = pl.select(pl.lit(days).dt.combine(pl.lit(times.values), "us")).to_series()
    return replace(times, values=joined)


def _unix_times(column: Column) -> Times | None:
    """As monitoring systems write them."""
    if not looks_numeric(column) or (values := numbers(column)).has_nulls():
        return None
    for ticks in (1, 1e3, 1e6, 1e9):
        if (values / ticks).is_between(*UNIX_SECONDS).all() and _is_regular(values / ticks):
            notes.info("%r: taken as Unix times, in UTC.", column.name)
            microseconds = (values / ticks * 1e3).round().cast(pl.Int64) * 1000
            return Times(microseconds.cast(pl.Datetime("us")), column)
    return None


def _is_regular(seconds: pl.Series) -> bool:
    """Unlike 2030010708, 2030010709 and so on, which spell dates and hours."""
    return bool(((seconds - seconds[0]).round() % 60 == 0).all()) and seconds.n_unique() > 1


def _hours(column: Column, interval: float | None, is_end: bool) -> Times | None:
    """Numbers that are times of day: hours by their header, or the like of 830 for 08:30."""
    if not looks_numeric(column) or (values := numbers(column)).has_nulls():
        return None
    in_hours = bool(_HOURS & set(words(column.name))) and values.is_between(0, 24).all()
    if in_hours and (values == 24).any() and (values > 0).all():
        if not is_end:
            notes.warning("%r runs up to 24, so each is taken for the hour's end.", column.name)
        clocks = ((values - (not is_end)) % 24 * 3600e9).cast(pl.Int64).cast(pl.Time)
        return dated(Times(clocks, column, ends_day=values == 24 if is_end else None))
    if not in_hours and (interval is not None or (values < 1).all()):
        return None
    clock = numbered_clock(column, values, hours=in_hours)
    return clock and dated(clock)


def _day_column(table: Table, clock: str, *, numbered: bool) -> pl.Series | None:
    """Dates that stand in for a column of weekdays, or for days numbered 1, 2 and so on."""
    for values in table.cells.drop(clock).select(pl.col(pl.String, pl.Categorical, pl.Enum)):
        if (days := _weekdays(table.column(values.name))) is not None and days.n_unique() > 1:
            return days
    for name in table.cells.drop(clock).columns if numbered else ():
        if "".join(words(name)) in ("day", "dow", "weekday", "dayofweek", "daynumber"):
            text = table.column(name).text().forward_fill()
            count = text.str.extract(r"(?i)^(?:day\W*)?(\d{1,3})$").cast(pl.Int32)
            if not count.has_nulls() and count.n_unique() > 1:
                first = pl.Series([MONDAY]).cast(pl.Int32) - count.min()
                return (count + first).cast(pl.Date).alias(name)
    return None


def _weekdays(column: Column) -> pl.Series | None:
    """In the file's order: a week may begin on any day, and a column may number the weeks."""
    text = column.text().forward_fill()
    if text.has_nulls() or weekday(text[0]) is None:
        return None
    spellings = {spelling: weekday(spelling) for spelling in text.unique()}
    if None in spellings.values():
        return None
    days = text.replace_strict(spellings, return_dtype=pl.Int32)
    first = 6 if days[0] == 6 else 0
    ends = [name for name in named(column.table, END) if "week" in words(name)]
    if weeks := [name for name in named(column.table, WEEK) + ends if name != column.name]:
        if (opening := _week_dates(column.table.column(weeks[0]))) is not None:
            ahead = (days + 1 - opening.dt.weekday().cast(pl.Int32)) % 7
            return (opening.cast(pl.Int32) + ahead).cast(pl.Date).alias(column.name)
        order = column.table.column(weeks[0]).text().forward_fill()
        places = {name: place for place, name in enumerate(order.unique(maintain_order=True))}
        days = (days - first) % 7 + 7 * order.replace_strict(places, return_dtype=pl.Int32)
    else:
        days = (days - first) % 7
    return (days + first + pl.Series([MONDAY]).cast(pl.Int32)).cast(pl.Date).alias(column.name)


def _week_dates(column: Column) -> pl.Series | None:
    """The first day of each row's week, if the column gives it as a date."""
    text = column.text().forward_fill().str.replace(r"[ T]00:00[:0.]*$", "")
    if text.has_nulls() or not text.str.contains(r"^\d+[-/. ]\w+[-/. ]\d+$").all():
        return None
    return dates(column, text).dt.offset_by("0d" if END.rank(column.name) is None else "-6d")


def _periods(column: Column) -> Times | None:
    """Rows that name a month, a week or a day in some way other than by a date."""
    if column.values.dtype.is_temporal():
        return None
    table, text = column.table, column.text()
    if text.has_nulls() or ":" in text[0]:
        return None
    read: Callable[[str, int], date | None]
    if MONTH.rank(column.name) is not None or text.str.contains(_MONTH_AND_YEAR).all():
        read, length = month, 31 * DAY
    elif WEEK.rank(column.name) is not None or text.str.contains(r"(?i)^\d{4}-?w\d").all():
        read, length = week, 7 * DAY
    elif (days := _weekdays(column)) is not None:
        return Times(days.cast(pl.Datetime("us")), column, DAY)
    elif could_be_serial_days(serial := text.cast(pl.Float64, strict=False)):
        notes.info("%r: taken as a spreadsheet's date numbers.", column.name)
        return Times(from_serial_dates(serial), column)
    elif DAY_OF_MONTH.rank(column.name) is not None and looks_numeric(column):
        beside = days_beside(column)
        return beside and Times(beside[0].cast(pl.Datetime("us")), column, others=beside[1][:-1])
    else:
        return None
    years = find(table, YEAR)
    year = numbers(years).forward_fill() if years else pl.Series([table.year or MONDAY.year])
    rows = pl.DataFrame({"text": text}).with_columns(year=year if years else year[0])
    found = [None if y is None else read(t, int(y)) for t, y in rows.head(_MOST_PERIODS).rows()]
    if len(found) < rows.height or None in found:
        return None
    starts = pl.Series(found, dtype=pl.Date)
    if read is month and not years and not text.str.contains(r"\d\d").any():
        # Months without a year that run from December into January go on into the next.
        starts = starts.zip_with(starts >= starts[0], starts.dt.offset_by("1y"))
    return Times(starts.cast(pl.Datetime("us")), column, length, (years.name,) if years else ())


def _from_ends(times: Times, interval: float | None) -> Times:
    values = times.values
    if not values.dtype.is_temporal():
        return times
    values = _past_last_moments(values)
    if values.dtype == pl.Datetime:
        values = _with_midnights_last(values)
    ticks = values.to_physical() if values.dtype == pl.Time else values.dt.epoch("ms") * 10**6
    gaps = np.diff(np.unique(ticks.to_numpy())) / 1e9
    if values.dtype == pl.Time:
        gaps = np.minimum(gaps, DAY - gaps)
    length = interval or (usual_gap(gaps) if gaps.size else None)
    if length is None:
        raise InputError(
            f"{times.column.table.name} gives only the end of one interval. Give "
            f"{option('interval')}, such as 30m."
        )
    if values.dtype == pl.Time:
        starts = ((ticks - round(length * 1e9)) % (DAY * 10**9)).cast(pl.Time)
    elif length >= 28 * DAY:
        starts = values.dt.month_start()
    else:  # a week that ends on a date includes it
        inclusive = length >= DAY and (values == values.dt.truncate("1d")).all()
        starts = values - timedelta(seconds=length - DAY * inclusive)
    notes.info("Each interval starts %s before its end.", spoken(length))
    return replace(times, values=starts, length=times.length or length)


def _past_last_moments(ends: pl.Series) -> pl.Series:
    """An interval that ends at 08:29 or 08:29:59 runs up to 08:30."""
    clock = (ends if ends.dtype == pl.Time else ends.dt.time()).to_physical()
    short = (-clock % (300 * 10**9)).unique()
    if len(short) > 1 or short[0] not in (10**6, 10**9, 60 * 10**9):
        return ends
    if ends.dtype == pl.Time:
        return ((clock + int(short[0])) % (DAY * 10**9)).cast(pl.Time)
    return ends.dt.offset_by(f"{short[0] // 10**6}ms")


def _with_midnights_last(ends: pl.Series) -> pl.Series:
    """A day's last interval may be written to end at 00:00 of the same date."""
    midnight = ends == ends.dt.truncate("1d")
    after_evening = (ends.dt.date() == ends.dt.date().shift()) & (ends.dt.hour().shift() >= 22)
    if not (midnight & after_evening).any():
        return ends
    return ends.zip_with(~midnight, ends + timedelta(days=1))
