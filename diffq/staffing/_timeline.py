"""The rows of a plan on one axis of seconds, whatever its starts are."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from diffq.base.arrays import Floats

DAY = 86400


@dataclass(frozen=True)
class Timeline:
    """Dates count from 1970, and times of day from the first midnight. Labels follow each other."""

    starts: pl.Series
    seconds: Floats
    interval: float

    @classmethod
    def of(cls, plan: pl.DataFrame, interval: float) -> "Timeline":
        """Of a plan in order of queue and time."""
        start, queue = pl.col("start"), "queue" if "queue" in plan.columns else pl.col("all")
        kind, seconds = plan["start"].dtype, pl.int_range(pl.len()) * interval
        if kind == pl.Datetime:
            seconds = start.dt.epoch("us") / 1e6
        elif kind == pl.Time:
            clock = start.to_physical() / 1e9
            seconds = clock + DAY * (clock.diff() <= 0).fill_null(False).cum_sum()
        elif kind.is_numeric() and (plan["start"].unique().sort().diff() >= 0.999 * interval).all():
            seconds = start.cast(pl.Float64)
        rows = plan.select("^(start|queue)$", all=0).select(seconds.over(queue).cast(pl.Float64))
        axis = rows.to_series()
        if kind == pl.Time and "queue" in plan.columns:
            axis = _through_one_night(axis, plan["queue"])
        return cls(plan["start"], axis.to_numpy(), interval)

    @property
    def dated(self) -> bool:
        return self.starts.dtype == pl.Datetime

    @property
    def by_clock(self) -> bool:
        """Whether the starts are times of day alone, so that the day may be taken to repeat."""
        return self.starts.dtype == pl.Time

    def days(self) -> pl.Series:
        """The date of each row, or else the number of its day, from 1."""
        if self.dated:
            return self.starts.dt.date()
        return pl.Series(self.seconds // DAY + 1).cast(pl.Int64)

    def weeks(self) -> pl.Series:
        """The Monday of each row, or else the number of its week, from 1."""
        return self.days().dt.truncate("1w") if self.dated else (self.days() - 1) // 7 + 1

    def moments(self, seconds: Floats) -> pl.Series:
        """Points on the axis, in the type of the starts."""
        if self.by_clock:
            return pl.Series(np.round(seconds % DAY * 1e9)).cast(pl.Int64).cast(pl.Time)
        if not isinstance(kind := self.starts.dtype, pl.Datetime):
            return pl.Series(seconds, dtype=pl.Float64)
        ticks = pl.Series(np.round(seconds * 1e6)).cast(pl.Int64)
        return ticks.cast(pl.Datetime("us", kind.time_zone))

    def seconds_of(self, moments: pl.Series) -> Floats:
        """The inverse of `moments`."""
        if self.dated:
            return (moments.dt.epoch("us") / 1e6).to_numpy()
        return (moments.to_physical() / (1e9 if self.by_clock else 1)).to_numpy()


def _through_one_night(seconds: pl.Series, queues: pl.Series) -> pl.Series:
    """A queue that opens after midnight joins those that are still open from the evening."""
    axis = pl.col("axis")
    first, last = axis.first().over("queue"), axis.last().over("queue")
    overnight = (last >= DAY) & (last - first < DAY)
    later = (first + DAY <= last.filter(overnight).max()).fill_null(False)
    rows = pl.DataFrame({"axis": seconds, "queue": queues})
    return rows.select(axis + DAY * (later & (last < DAY))).to_series()
