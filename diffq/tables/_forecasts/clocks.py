"""Times of day that are incomplete as they stand: split over columns, or without AM and PM."""

from dataclasses import replace

import numpy as np
import polars as pl

from diffq.base.arrays import Bools, Floats
from diffq.tables._column import Column
from diffq.tables._forecasts.calendar import DAY
from diffq.tables._roles import DATE
from diffq.tables._times import Times

_HOUR, _HALF_DAY = 3600, DAY // 2
_CLOCK = r"(?i)^\d\d?:\d\d\s*([ap]m)?$"


def joined_clock(column: Column) -> tuple[Column, tuple[str, ...]]:
    """The column with what completes it on its right, as in `1:00 | - | 1:30PM` or `1:00 | PM`."""
    cells = column.table.cells
    after = cells.columns[cells.get_column_index(column.name) + 1 :]
    if column.values.dtype != pl.String:
        return column, ()
    for patterns in ((r"(?i)^[ap]\.?m\.?$",), (r"^([-–]|to)$", _CLOCK)):
        parts = [cells[name] for name in after[: len(patterns)]]
        if len(parts) == len(patterns) and all(
            part.dtype == pl.String and not part.has_nulls() and part.str.contains(pattern).all()
            for part, pattern in zip(parts, patterns, strict=True)
        ):
            text = pl.select(pl.concat_str(column.values, *parts, separator=" ")).to_series()
            return replace(column, values=text.alias(column.name)), tuple(p.name for p in parts)
    return column, ()


def hour_ranges(column: Column) -> Column:
    """`08-09` followed by `09-10` are hours, and not days of August and September."""
    if column.values.dtype != pl.String or DATE.rank(column.name) is not None:
        return column
    pattern = r"^(\d\d?)\s*[-–]\s*(\d\d?)\s*(?:h|Uhr)?$"
    if column.values.has_nulls() or not column.values.str.contains(pattern).all():
        return column
    since, until = (column.values.str.extract(pattern, part).cast(pl.Int8) for part in (1, 2))
    lengths, follow = ((until - since) % 12).unique(), set(until) & set(since)
    if len(lengths) > 1 or not 1 <= lengths[0] <= 4 or not follow or (until > 24).any():
        return column
    return replace(column, values=column.values.str.replace(pattern, "${1}:00-${2}:00"))


def with_colons(column: Column) -> Column:
    """08.30 is half past eight in much of Europe. As a number of hours, it would be 8.5."""
    text = column.values
    if text.dtype != pl.String or not text.str.contains(r"^\d\d?\.(00|15|30|45)$").all():
        return column
    if text.str.ends_with("00").all():
        return column
    return replace(column, values=text.str.replace(".", ":", literal=True))


def with_afternoons(times: Times, runs: list[pl.Series]) -> Times:
    """Where 1:00 follows 12:00, it is 13:00. Rows that agree in all of `runs` belong together."""
    values, written = times.values, times.column.values
    if written.dtype.is_temporal() or values.dtype not in (pl.Time, pl.Datetime):
        return times
    clock = values if values.dtype == pl.Time else values.dt.time()
    seconds = clock.to_physical().to_numpy() / 1e9
    if not _HOUR <= seconds.min() <= seconds.max() < 13 * _HOUR or seconds.max() < 11 * _HOUR:
        return times
    if times.column.text().str.contains(r"(?i)\d\s*[ap]\.?m|\dT\d").any():
        return times
    if values.dtype == pl.Datetime:
        runs = [*runs, values.dt.date()]
    hours = _by_order(seconds, runs) - seconds
    if (closed := _before_opening(seconds, in_order=bool(hours.any()))) is not None:
        hours = closed * float(_HALF_DAY)
    if not hours.any():
        return times
    times.column.warn(
        pl.Series(hours != 0), "lacks AM or PM", "The times are taken as on a 12-hour clock."
    )
    shift = pl.Series(hours * 1e9).cast(pl.Int64)
    if values.dtype == pl.Time:
        return replace(times, values=(values.to_physical() + shift).cast(pl.Time))
    return replace(times, values=values + shift.cast(pl.Duration("ns")))


def _by_order(seconds: Floats, runs: list[pl.Series]) -> Floats:
    """The times if, in each run of rows, the hand passes 12 once at noon."""
    rows = pl.DataFrame({"written": seconds, "hand": seconds % _HALF_DAY, "all": 0})
    keys = [run.alias(str(number)) for number, run in enumerate(runs)]
    hand = pl.col("hand")
    passes = ((hand.diff() < 0) & (hand.diff() + _HALF_DAY <= 2 * _HOUR)).fill_null(False)
    from_noon = (hand.first() < _HOUR) & ~passes.any()
    afternoon = (passes.cum_sum() + from_noon) % 2
    in_order = (hand.diff() % _HALF_DAY <= 4 * _HOUR).all()
    clock = pl.when(in_order).then(hand + _HALF_DAY * afternoon).otherwise("written")
    clock = clock.over("all", *(key.name for key in keys))
    return rows.hstack(keys).select(clock).to_series().to_numpy()


def _before_opening(seconds: Floats, *, in_order: bool) -> Bools | None:
    """In a day of under 12 hours that runs through noon, the rows that must be afternoon."""
    clocks = np.unique(seconds)
    steps, over_noon = np.diff(clocks), clocks[0] + _HALF_DAY - clocks[-1]
    if not steps.size or steps.max() <= over_noon:
        return None
    if over_noon > (2 * _HOUR if in_order else min(steps.min(), _HOUR)):
        return None
    return np.asarray(seconds <= clocks[steps.argmax()])
