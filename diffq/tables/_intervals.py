"""The intervals of a forecast: their starts, their order and their length."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.tables._column import Column, notes, option
from diffq.tables._numbers import looks_numeric, numbers
from diffq.tables._times import (
    could_be_serial_dates,
    from_serial_dates,
    seconds_after_first,
    timestamps,
)
from diffq.tables._units import spoken

_DAY = 86400
_CLOSED = 4 * 3600  # a longer gap is a night, and need not be a whole number of intervals


@dataclass(frozen=True)
class Starts:
    """`order` puts the rows in order of time; `gaps` are the seconds between them, if known."""

    values: pl.Series
    names: str
    order: pl.Series | None = None
    gaps: Floats | None = None
    length: float | None = None


def read_starts(column: Column, interval: float | None, day_first: bool | None) -> Starts:
    """Times, or else labels (1, 2, 3 or `early`), which say nothing of the interval."""
    if looks_numeric(column):
        labels = numbers(column)
        column.refuse(labels.is_null(), "Give the start. If the row is a total, remove it.")
        if could_be_serial_dates(labels):
            notes.info("%r: taken as a spreadsheet's date numbers.", column.name)
            return read_starts(
                Column(column.table, from_serial_dates(labels).alias(column.name)),
                interval,
                day_first,
            )
        whole = ((labels % 1 == 0) & (labels.abs() < 2**53)).all()
        return Starts(labels.cast(pl.Int64) if whole else labels, repr(column.name))
    if (
        interval
        and column.values.dtype == pl.String
        and not column.values.str.contains(r"\d").any()
    ):
        return Starts(column.values, repr(column.name))
    times = timestamps(column, day_first)
    values, elapsed = times.values, seconds_after_first(times.values)
    gaps = np.diff(np.unique(elapsed.to_numpy()))
    if values.dtype == pl.Time:
        gaps = np.minimum(gaps, _DAY - gaps)  # 23:30 and 00:00 are half an hour apart
        return Starts(
            values, times.names, _clock_order(column, elapsed, interval), gaps, times.length
        )
    column.refuse(
        ~values.is_first_distinct(),
        "An earlier row starts at the same time. Remove a duplicate row, give each queue its own "
        "table, or add offsets from UTC if the clocks went back.",
    )
    return Starts(
        values.dt.cast_time_unit("us"), times.names, elapsed.arg_sort(), gaps, times.length
    )


def _clock_order(column: Column, elapsed: pl.Series, interval: float | None) -> pl.Series | None:
    """Times without dates keep their order if they run over midnight or over several days."""
    repeated = ~elapsed.is_first_distinct()
    if interval is None:
        column.refuse(
            repeated,
            "An earlier row starts at the same time. Remove a duplicate row, add a date column, "
            f"or give {option('interval')} if the rows are from several days.",
        )
    steps = np.diff(elapsed.to_numpy())
    overnight = (steps < 0).sum() == 1 and steps.min() < -_DAY / 2 and elapsed[-1] < elapsed[0]
    return None if overnight or repeated.any() else elapsed.arg_sort()


def interval_length(name: str, starts: Starts | None, given: float | None) -> float:
    """Seconds in one interval: as given, as labelled, or the step between the starts."""
    gaps = np.empty(0) if starts is None or starts.gaps is None else starts.gaps
    if given is not None:
        if gaps.size and abs(_usual(gaps) - given) > 1:
            notes.warning(
                "The interval given is %s, but the rows are %s apart.",
                *(spoken(given), spoken(_usual(gaps))),
            )
        return given
    if starts is not None and starts.length:
        length = starts.length
    elif gaps.size:
        length = _step(name, gaps)
    else:
        raise InputError(
            f"{name} has no two timestamps to tell the length of an interval from. Give "
            f"{option('interval')}, such as 30m, or name the times with {option('start_column')}."
        )
    notes.info("Intervals last %s.", spoken(length))
    if length >= _DAY - 3600:
        notes.warning("Calls are taken to arrive evenly over each interval, day and night.")
    return length


def _usual(gaps: Floats) -> float:
    sizes, counts = np.unique(_rounded(gaps), return_counts=True)
    return float(sizes[counts.argmax()])


def _rounded(gaps: Floats) -> Floats:
    """Spreadsheets keep times as fractions of a day, and so write 08:29:59.999."""
    return np.where(gaps > 30, gaps.round(), gaps)


def _step(name: str, gaps: Floats) -> float:
    step, gaps = _usual(gaps), _rounded(gaps)
    open_gaps = gaps[gaps < max(_CLOSED, step - 3600)]
    steps = open_gaps / step
    # Three longer steps in a row are a longer interval, and not rows left out.
    longer = (gaps > step) & (gaps < _CLOSED)
    changes = longer[2:] & (gaps[2:] == gaps[1:-1]) & (gaps[2:] == gaps[:-2])
    uneven = np.append(open_gaps[np.abs(steps - steps.round().clip(1)) > 1e-6], gaps[2:][changes])
    if uneven.size:
        raise InputError(
            f"{name}: most rows are {spoken(step)} apart, but some are {spoken(uneven[0])}. "
            f"Correct the times, or give {option('interval')} if every row lasts that long."
        )
    if longer.any():
        notes.info("%d gap(s) within the day are taken as closed.", longer.sum())
    return step
