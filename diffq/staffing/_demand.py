"""A forecast as arrays for the methods, and their answers as a table."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from diffq.base.arrays import Bools, Floats, Ints
from diffq.errors import InputError
from diffq.staffing._callers import Callers
from diffq.staffing._day import Day
from diffq.staffing._targets import Columns
from diffq.tables import STAFFING_COLUMNS, Forecast, kept_name, listed

notes = logging.getLogger("diffq")

MAX_LOAD = 10**6
_FIRST = "start calls aht load agents scheduled service_level p_wait mean_wait p_abandon occupancy"
_COUNTS = ("agents", "scheduled", "required", "gap")


@dataclass(frozen=True)
class Demand:
    """The rows of `frame` that are `known`: those that lack no value. Times are seconds."""

    frame: pl.DataFrame
    interval: float
    known: Bools
    calls: Floats
    aht: Floats
    load: Floats

    @classmethod
    def of(cls, forecast: Forecast, *, plan: bool = False) -> "Demand":
        frame = forecast.frame
        if "aht" not in frame.columns:
            raise InputError(
                f"{forecast.name} has no column that is clearly the handle time. Give aht (--aht), "
                "such as 240 or 4m, or name the column with aht_column (--aht-column). "
                f"Its columns are {listed(forecast.columns)}."
            )
        calls, aht = (np.asarray(frame[name].to_numpy(), np.float64) for name in ("calls", "aht"))
        known = (calls == 0) | ((calls > 0) & (aht > 0))  # a null is NaN here
        if plan:
            known &= frame["agents" if "agents" in frame else "scheduled"].is_not_null().to_numpy()
        calls, aht = calls[known], _filled(aht)[known]
        interval = forecast.interval()
        with np.errstate(over="ignore"):
            load = calls * aht / interval
        for row in np.flatnonzero(load > MAX_LOAD)[:1]:
            raise InputError(
                f"The interval at {frame['start'].filter(known)[int(row)]} has {calls[row]:g} "
                f"calls of {aht[row]:g} s in {interval:g} s: a load of {load[row]:.4g} erlangs, "
                f"and the limit is {MAX_LOAD:,}. Check the units."
            )
        return cls(frame, interval, known, calls, aht, load)

    @classmethod
    def of_loads(cls, load: Floats, aht: float) -> "Demand":
        """Loads on their own, as the calls that come within one handle time."""
        return cls(
            pl.DataFrame(), aht, np.ones(load.size, bool), load, np.full_like(load, aht), load
        )

    def without(self, names: list[str]) -> "Demand":
        """Without these columns of the forecast, if it has them."""
        return replace(self, frame=self.frame.drop(names, strict=False))

    def column(self, name: str) -> pl.Series:
        return self.frame[name] if self.known.all() else self.frame[name].filter(self.known)

    def only(self, keep: Bools) -> "Demand":
        """With only some of its known rows."""
        if keep.all():
            return self
        known = self.known.copy()
        known[self.known] = keep
        arrays = self.calls[keep], self.aht[keep], self.load[keep]
        return Demand(self.frame, self.interval, known, *arrays)

    def scaled(self, factor: float) -> "Demand":
        """With this many times the calls."""
        return replace(self, calls=self.calls * factor, load=self.load * factor)

    def days(self, callers: Callers) -> Iterator[tuple[slice, Day]]:
        """Each queue's rows, and its demand through time."""
        starts = np.cumsum(np.maximum(self._steps(), self.interval))
        for first, last in pairwise([*self.first_rows(), starts.size]):
            rows = slice(first, last)
            timing = starts[rows] - starts[first], self.interval
            scvs = callers.aht_scv, callers.arrival_scv
            laws = callers.patience, callers.aht_law
            yield rows, Day(*timing, self.calls[rows], self.aht[rows], *scvs, *laws)

    def note_carry_over(self, callers: Callers, remedy: str) -> None:
        """Say so if work carried over from the interval before moves the load by enough to matter.

        That is an agent or more, and half of √load, the scale of the safety margin.
        """
        lags = self.interval / (self.aht * (1 + callers.aht_scv) / 2)
        shift = np.abs(np.diff(self.load, prepend=0.0)) * -np.expm1(-lags) / lags
        shift[self.first_rows()] = 0
        unsafe = shift > np.maximum(np.sqrt(self.load) / 2, 1)
        if unsafe.any() and (unsafe := unsafe & (self._steps() < 1.5 * self.interval)).any():
            worst = int(np.argmax(shift * unsafe))
            notes.warning(
                "The stationary model is unsafe in %d of %d intervals: demand changes within a "
                "handle time, and work carried over moves the load by up to %.1f erlangs (at %s). "
                "Use the method %s.",
                *(unsafe.sum(), unsafe.size, shift[worst], self.column("start")[worst], remedy),
            )

    def table(self, columns: Columns) -> pl.DataFrame:
        """The forecast with the answer's columns, null where not known.

        The forecast's other columns follow the usual ones, and those that were asked for go last.
        """
        whole = [name for name in _COUNTS if name in columns and _is_whole(columns[name])]
        answer = pl.DataFrame(
            {**columns, **{name: columns[name].astype(np.int64) for name in whole}}
        )
        if not self.known.all():
            rows = pl.Series(np.cumsum(self.known) - 1).set(pl.Series(~self.known), None)
            answer = answer.select(pl.all().gather(rows))
        frame = self.frame
        for name in set(columns) & set(frame.columns) - STAFFING_COLUMNS:
            frame = frame.rename({name: kept_name(name, frame.columns)})
        series = {column.name: column for column in (*frame, *answer)}
        usual = [name for name in ("beta", "cost") if name in columns]
        return pl.DataFrame([series[n] for n in dict.fromkeys([*_FIRST.split(), *usual, *series])])

    def first_rows(self) -> Ints:
        """Where each queue begins."""
        if "queue" not in self.frame.columns:
            return np.arange(min(self.calls.size, 1))
        return np.flatnonzero(np.diff(self.column("queue").rle_id().to_numpy(), prepend=-1))

    def _steps(self) -> Floats:
        """Seconds from the start of the row before."""
        start = self.column("start")
        if start.dtype == pl.Time:
            seconds = start.to_physical().to_numpy() / 1e9
            return np.asarray(np.diff(seconds, prepend=seconds[:1]) % 86400)
        if start.dtype in (pl.Datetime, pl.Date):
            seconds = start.dt.epoch("ms").to_numpy() / 1e3
        elif start.dtype.is_numeric():
            seconds = start.cast(pl.Float64).to_numpy()
        else:
            seconds = np.flatnonzero(self.known) * self.interval
        return np.asarray(np.diff(seconds, prepend=seconds[:1]))


def _filled(aht: Floats) -> Floats:
    """An interval without calls may lack a handle time. Work carried into it has the last one."""
    if (given := aht > 0).all():
        return aht
    last = np.maximum.accumulate(np.where(given, np.arange(aht.size), 0))
    return np.where(given[last], aht[last], 1.0)


def _is_whole(values: Floats) -> bool:
    return bool((values == np.floor(values)).all())
