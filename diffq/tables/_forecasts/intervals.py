"""The intervals of a forecast: their starts, their order and their length."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import polars.selectors as cs
from numpy.typing import NDArray

from diffq.base.arrays import Floats, Ints
from diffq.base.units import spoken
from diffq.errors import InputError
from diffq.tables._column import notes, option
from diffq.tables._forecasts.calendar import DAY
from diffq.tables._times import Times, seconds_after_first

_SPREAD = (
    f"Give {option('opening_hours')}, such as 'Mon-Fri 08:00-18:00' or 24/7, or "
    f"{option('profile')}, to spread the calls over the day."
)
_CLOSED = 4 * 3600  # a longer gap is a night, and need not be a whole number of intervals


@dataclass(frozen=True)
class Starts:
    """`order` puts the rows in order of time; `gaps` are the seconds between them, if known."""

    values: pl.Series
    order: Ints | None = None
    gaps: Floats | None = None
    length: float | None = None

    def usual_length(self) -> float | None:
        """Seconds in one interval, as far as the starts tell."""
        if self.length or self.gaps is None or not self.gaps.size:
            return self.length
        return usual_gap(self.gaps)


def read_starts(times: Times, queues: pl.Series | None, interval: float | None) -> Starts:
    """The order and spacing of each queue's rows. Labels say nothing of either."""
    values = times.values
    if not values.dtype.is_temporal():
        return Starts(values)
    elapsed = seconds_after_first(values).to_numpy()
    groups = _rows_by_queue(queues, len(values))
    steps = [np.diff(np.sort(elapsed[rows])) for rows in groups]
    gaps = np.concatenate(steps)
    repeated = np.zeros(len(values), bool)
    if not gaps.all():
        for rows in groups:
            repeated[rows] = ~values[rows].is_first_distinct().to_numpy()
    gaps = gaps[gaps > 0]
    if values.dtype == pl.Time:
        _refuse_other_days(times, repeated, interval)
        orders = [rows if repeated.any() else rows[_clock_order(elapsed[rows])] for rows in groups]
        gaps = np.minimum(gaps, DAY - gaps)  # 23:30 and 00:00 are half an hour apart
        return Starts(values, np.concatenate(orders), gaps, times.length)
    if interval is None:
        _refuse_steps(times, steps)
    moments = _with_clocks_put_back(times, elapsed, repeated, groups) if repeated.any() else elapsed
    order = np.argsort(moments, kind="stable")
    return Starts(values.dt.cast_time_unit("us"), order, gaps, times.length)


def _rows_by_queue(queues: pl.Series | None, size: int) -> list[Ints]:
    if queues is None:
        return [np.arange(size)]
    rows = pl.DataFrame({"queue": queues, "row": np.arange(size)})
    return [group["row"].to_numpy() for group in rows.partition_by("queue")]


def _refuse_steps(times: Times, steps: list[Floats]) -> None:
    """One length of interval holds for the whole table."""
    usual = sorted({usual_gap(gaps[gaps > 0]) for gaps in steps if np.count_nonzero(gaps) > 2})
    if len(usual) > 1 and not times.length:
        raise InputError(
            f"{times.column.table.name}: the rows of one queue are {spoken(usual[0])} apart, and "
            f"those of another {spoken(usual[1])}. Give each queue its own table, or give "
            f"{option('interval')} if every row lasts that long."
        )


def _with_clocks_put_back(
    times: Times, elapsed: Floats, repeated: NDArray[np.bool_], groups: list[Ints]
) -> Floats:
    """Keys that sort the hour that daylight saving repeats after its first run."""
    when = times.values.dt
    night = (when.weekday() == 7) & when.hour().is_between(1, 3)
    autumn = when.month().is_in([3, 4, 9, 10, 11])  # of either hemisphere
    again = repeated & (night & autumn).to_numpy()
    bad, keys = repeated & ~again, elapsed.copy()
    days = when.date().to_physical().to_numpy()
    for rows in (group[again[group]] for group in groups):
        for hour in (rows[days[rows] == day] for day in np.unique(days[rows])):
            moments = elapsed[hour]
            bad[hour] = np.ptp(moments) >= 3600 or np.unique(moments).size < hour.size
            keys[hour] = moments.max() + (1 + moments - moments.min()) / 3600
    _refuse_repeats(times, bad, f"Name what tells them apart with {option('queue_column')}.")
    times.column.warn(pl.Series(again), "repeats", "The clocks are taken to have gone back.")
    return keys


def _refuse_other_days(times: Times, repeated: NDArray[np.bool_], interval: float | None) -> None:
    if interval is None:
        remedy = (
            f"Give {option('interval')} if the rows are from several days, or name what tells "
            f"queues apart with {option('queue_column')}."
        )
        _refuse_repeats(times, repeated, remedy)


def _refuse_repeats(times: Times, repeated: NDArray[np.bool_], remedy: str) -> None:
    if not repeated.any():
        return
    plain = times.column.table.cells.select(~(cs.nested() | cs.object()))
    if plain.select(~pl.struct(pl.all()).is_first_distinct()).to_series().filter(repeated).all():
        remedy = f"It is a copy in every cell: keep one, unless both count. {remedy}"
    times.column.refuse(pl.Series(repeated), f"An earlier row starts at the same time. {remedy}")


def _clock_order(elapsed: Floats) -> Ints:
    """Times without dates keep their order if they run over midnight."""
    steps = np.diff(elapsed)
    overnight = (steps < 0).sum() == 1 and steps.min() < -DAY / 2 and elapsed[-1] < elapsed[0]
    return np.arange(elapsed.size) if overnight else elapsed.argsort()


def interval_length(name: str, starts: Starts | None, given: float | None) -> float:
    """Seconds in one interval: as given, as labelled, or the step between the starts."""
    gaps = np.empty(0) if starts is None or starts.gaps is None else starts.gaps
    if given is not None:
        if gaps.size and abs(usual_gap(gaps) - given) > 1:
            notes.warning(
                "The interval given is %s, but the rows are %s apart.%s",
                *(spoken(given), spoken(usual_gap(gaps))),
                f" All of a row's calls are taken to come within that time. {_SPREAD}"
                * (usual_gap(gaps) >= DAY - 3600),
            )
        elif given >= DAY:
            notes.warning("Calls are taken to arrive evenly, day and night. %s", _SPREAD)
        return given
    if starts is not None and 27 * DAY <= (starts.usual_length() or 0) <= 32 * DAY:
        raise InputError(f"{name} has a row for each month. {_SPREAD}")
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
    if length >= DAY - 3600:
        notes.warning("Calls are taken to arrive evenly, day and night. %s", _SPREAD)
    return length


def period_of(days: pl.Series) -> str:
    """Whether rows with these dates are the totals of a day, a week or a month."""
    gaps = days.unique().sort().cast(pl.Int32).diff().drop_nulls()
    if gaps.len() and (gaps >= 28).all() and (gaps <= 31).any():
        return "month"
    return "week" if gaps.len() and (gaps % 7 == 0).all() else "day"


def usual_gap(gaps: Floats) -> float:
    """The most frequent, and of equally frequent ones the shortest."""
    sizes, counts = np.unique(_rounded(gaps), return_counts=True)
    return float(sizes[counts.argmax()])


def _rounded(gaps: Floats) -> Floats:
    """Spreadsheets keep times as fractions of a day, and so write 08:29:59.999."""
    return np.where(gaps > 30, gaps.round(), gaps)


def _step(name: str, gaps: Floats) -> float:
    step, gaps = usual_gap(gaps), _rounded(gaps)
    open_gaps = gaps[gaps < max(_CLOSED, step - 3600)]
    steps = open_gaps / step
    # Three longer steps in a row are a longer interval, unless rows are left out all over.
    longer = (gaps > step) & (gaps < _CLOSED)
    changes = longer[2:] & (gaps[2:] == gaps[1:-1]) & (gaps[2:] == gaps[:-2])
    changes &= 3 * changes.sum() >= longer.sum() / 2
    uneven = np.append(open_gaps[np.abs(steps - steps.round().clip(1)) > 1e-6], gaps[2:][changes])
    if uneven.size:
        raise InputError(
            f"{name}: most rows are {spoken(step)} apart, but some are {spoken(uneven[0])}. "
            f"Correct the times, or give {option('interval')} if every row lasts that long."
        )
    if longer.any():
        notes.info("%d gap(s) within the day are taken as closed.", longer.sum())
    return step
