"""Columns of moments: timestamps, times of day, and numbers on any clock, Unix's among them."""

from collections import defaultdict
from dataclasses import dataclass, replace

import polars as pl

from diffq.tables._column import Column, Table, muted, option
from diffq.tables._dates import UNIX_SECONDS, could_be_serial_dates
from diffq.tables._numbers import (
    divided,
    durations,
    header_unit,
    in_seconds,
    looks_numeric,
    numbers,
    ticks_per_second,
)
from diffq.tables._roles import DATE, DAY, MONTH, YEAR, words
from diffq.tables._times import timestamps

DAY_SECONDS = 86_400
_NEVER = r"(?i)^(unknown|never|nat|0000-00-00.*|0001-01-01.*|1970-01-01[ T]00:00:00.*)$"


@dataclass(frozen=True)
class Moments:
    """How to read one column of moments.

    `unit` is the seconds in one of its numbers, or None if it holds timestamps. `dates` are the
    columns that a time of day is joined to, each with the name under which it is known for one.
    """

    name: str
    unit: float | None
    unix: bool = False
    dates: tuple[tuple[str, str], ...] = ()

    @property
    def columns(self) -> list[str]:
        return [self.name, *(name for name, _ in self.dates)]

    def column(self, table: Table) -> Column:
        """The column in a table of its own, with nothing beside it but its dates."""
        cells = [table.cells[self.name], *(table.cells[n].alias(role) for n, role in self.dates)]
        return replace(table, cells=pl.DataFrame(cells)).column(self.name)

    def required(self, table: Table) -> pl.Series:
        """A moment in every row: numbers in `unit`, datetimes, or times of day."""
        column = self.column(table)
        if self.unit is not None:
            values = _numbers(column)
            column.refuse(values.is_null() | (values < 0), "Give a time of 0 or more.")
            return values
        with muted():  # `Days` says what there is to say, once for the whole log
            return timestamps(column, ranges=False).values

    def optional(self, table: Table) -> pl.Series:
        """As `required`, with null for a step that a customer never reached."""
        column = self.column(table).without_placeholders()
        filled = column.values.is_not_null() & ~column.text().str.contains(_NEVER)
        if self.unix:
            filled &= column.text().cast(pl.Float64, strict=False).fill_null(1) > 0
        if not filled.any():
            return pl.repeat(None, len(filled), eager=True)
        values = self.required(table.keep(filled))
        places = pl.select(pl.when(filled).then(filled.cum_sum().cast(pl.Int64) - 1)).to_series()
        values = values.gather(places)
        return pl.select(pl.when(~placeholder_midnights(values)).then(values)).to_series()


def moments(table: Table, name: str, unit: float | None, *, dated: bool) -> Moments:
    """How to read a column, by the first rows of a log. Only a `dated` one takes the log's date."""
    column = table.column(name).without_placeholders()
    if column.values.dtype == pl.Duration:
        return Moments(name, 1.0)
    if not looks_numeric(column):
        return Moments(
            name, None, dates=_date_columns(table, name, dated) if _undated(column) else ()
        )
    values = column.text().cast(pl.Float64, strict=False)
    # A clock that counts from 0 may pass through the range of Unix times.
    bulk = [values.filter(values > 0).quantile(share, "nearest") or 0.0 for share in (0.1, 0.5)]
    stated = unit or header_unit(column)
    for tried in [stated] if stated else [1.0, 1e-3, 1e-6, 1e-9]:
        if all(UNIX_SECONDS[0] < value * tried < UNIX_SECONDS[1] for value in bulk):
            return Moments(name, tried, unix=True)
    if words(name) == ["msec"] and unit is None:  # nginx's seconds, to the millisecond
        return moments(table, name, 1.0, dated=dated)
    return Moments(name, stated or 1.0)


def doubt_seconds(column: Column, seconds: pl.Series) -> None:
    """Refuse numbers without a unit that look like moments in another one than seconds."""
    ask = f"Give {option('arrival_unit')}, or end the column's name with"
    column.refuse(seconds > 1e11, f"That is too large for seconds. {ask} _ms, _us or _ns.")
    if could_be_serial_dates(seconds) and (seconds - seconds[0]).abs().lt(366).all():
        column.refuse(
            seconds.is_not_null(),
            f"That could be seconds or a spreadsheet date. {ask} _s or _days.",
        )


def placeholder_midnights(times: pl.Series) -> pl.Series:
    """Some logs write 0:00:00 for a step that a call never reached."""
    if times.dtype not in (pl.Datetime, pl.Time):
        return pl.repeat(False, len(times), eager=True)
    midnight = (times.dt.time().to_physical() == 0).fill_null(False)
    many = midnight.sum() > max(10, 0.05 * len(times))
    return midnight & (many and (times.dt.second() != 0).any())


def seconds_between(
    earlier: pl.Series, later: pl.Series, units: tuple[float | None, float | None]
) -> pl.Series:
    """Subtracts before it rounds to floats, which would lose the microseconds of a timestamp."""
    if not later.count() or not earlier.count():
        return pl.repeat(None, len(later), dtype=pl.Float64, eager=True)
    first, second = units
    if first is not None and second is not None:
        if first == second:
            return in_seconds(later - earlier, first)
        return in_seconds(later, second) - in_seconds(earlier, first)
    if pl.Time in (earlier.dtype, later.dtype):
        return divided(later.dt.time().to_physical() - earlier.dt.time().to_physical(), 1e9)
    if ticks_per_second(earlier) != ticks_per_second(later):
        earlier, later = earlier.dt.cast_time_unit("us"), later.dt.cast_time_unit("us")
    before, after = earlier.to_physical(), later.to_physical()
    rough = after.cast(pl.Float64) - before.cast(pl.Float64)
    exact = (after - before).cast(pl.Float64)  # nanoseconds wrap around after 292 years
    return divided(rough.zip_with(rough.abs() > 2.0**62, exact), ticks_per_second(later))


class Days:
    """Settles the dates of a log that is read in parts.

    Whether the day or the month comes first, the year, and the offset from UTC are decided on whole
    columns. A part's own reading is right about the time between two rows of one day. So the first
    row of each day is kept, all of those are read together, and each day moves with its first row.
    """

    def __init__(self) -> None:
        self._firsts: dict[object, list[tuple[int, str, Column, pl.Series]]] = defaultdict(list)

    def keep(self, part: int, role: str, column: Column, stamps: pl.Series) -> None:
        """Remember the first row of each day among the `stamps` that were read from `column`."""
        if stamps.dtype == pl.Datetime and column.values.dtype not in (pl.Datetime, pl.Date):
            first = _day_numbers(stamps).is_first_distinct() & stamps.is_not_null()
            if not first.any():
                return
            rows = column.table.keep(first)
            # Slices of text would keep the whole part in memory.
            rows = replace(
                rows, cells=pl.DataFrame(rows.cells.rows(), rows.cells.schema, orient="row")
            )
            group = role if rows.cells.width > 1 else None
            self._firsts[group].append((part, role, rows.column(column.name), stamps.filter(first)))

    def settle(self, parts: list[dict[str, pl.Series]]) -> None:
        """Put right the moments of every part."""
        for group, firsts in self._firsts.items():
            column = firsts[0][2]
            tables = [each.table for _, _, each, _ in firsts]
            if group is None:
                cells = pl.concat([each.values.alias(column.name) for _, _, each, _ in firsts])
                stacked = cells.to_frame()
            else:
                stacked = pl.concat([table.cells for table in tables], how="vertical_relaxed")
            lines = pl.concat([table.lines for table in tables])
            table = replace(column.table, cells=stacked, lines=lines, short=None)
            settled, at = timestamps(table.column(column.name), ranges=False).values, 0
            for part, role, _, read in firsts:
                right = settled[at : (at := at + len(read))]
                parts[part][role] = _moved(parts[part][role], read, right)


def _moved(stamps: pl.Series, read: pl.Series, right: pl.Series) -> pl.Series:
    ticks, shifts = stamps.to_physical(), right.to_physical() - read.to_physical()
    if (shifts != 0).any():
        ticks += _day_numbers(stamps).replace_strict(_day_numbers(read), shifts, default=None)
    return ticks.cast(right.dtype)


def _day_numbers(stamps: pl.Series) -> pl.Series:
    return stamps.to_physical() // int(DAY_SECONDS * ticks_per_second(stamps))


def _numbers(column: Column) -> pl.Series:
    """Whole numbers stay whole: Unix nanoseconds have more digits than a float."""
    values = column.values
    if values.dtype == pl.Duration:
        return durations(column)[0]
    if values.dtype == pl.String or values.dtype.is_integer():
        whole = values.cast(pl.Int64, strict=False)
        if whole.count() == values.count():
            return whole
    return numbers(column)


def _undated(column: Column) -> bool:
    """Whether most cells are times of day alone."""
    cells = column.text().drop_nulls()
    return 2 * cells.str.contains(r"(?i)^\d\d?([:h]\d\d|\s*[ap]\.?m)").sum() > len(cells)


def _date_columns(table: Table, name: str, dated: bool) -> tuple[tuple[str, str], ...]:
    """`end_date` for `end_time`, or else the date columns of the table."""
    others = [other for other in table.cells.columns if other != name]
    stem = [word for word in words(name) if word != "time"]
    if own := [other for other in others if stem and words(other) == [*stem, "date"]]:
        return ((own[0], "date"),)
    roles = (DATE, YEAR, MONTH, DAY) if dated else ()
    return tuple((n, n) for n in others if any(role.rank(n) is not None for role in roles))
