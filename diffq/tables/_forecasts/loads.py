"""The length of a plan's intervals, by its loads. Its rows may be further apart than that."""

import numpy as np
import polars as pl

from diffq.base.units import spoken
from diffq.tables._column import notes, option
from diffq.tables._forecasts.calendar import DAY

_MOST_LAG = 5  # handle times, by which work that outlasts an interval can seem to lengthen it


def interval_of_loads(plan: pl.DataFrame, least_rows: int) -> float | None:
    """A load is calls × aht / interval, unless a method has added what is carried over."""
    if (rows := _busy(plan)) is None:
        return None
    lengths = (rows["calls"] * rows["aht"] / rows["load"]).to_numpy()
    if carried := _interval_from_empty(lengths[0], rows["aht"][0]):
        return carried
    length = round(float(lengths[0]), 2)
    agree = lengths.size >= least_rows and np.allclose(lengths, length, rtol=1e-9)
    return length if length and agree else None


def is_usual(length: float | None) -> bool:
    """Whether a day is a whole number of such intervals, each of whole minutes."""
    return length is not None and length > 0 and length % 60 == 0 and DAY % length == 0


def doubt_interval(plan: pl.DataFrame, step: float, taken: float) -> None:
    """Warn if the loads were not worked out for intervals as long as the `step` between rows."""
    if (rows := _busy(plan)) is None:
        return
    if is_usual(shown := interval_of_loads(plan, least_rows=1) or 0.0):
        fits = abs(shown - step) <= 1
    else:  # no method makes work, and only that of the last calls is left over
        shown = float((rows["calls"] * rows["aht"]).sum()) / float(rows["load"].sum())
        fits = 0.9 * step <= shown <= 1.1 * step + _MOST_LAG * rows["aht"].to_numpy().max()
    if not fits:
        notes.warning(
            "The plan's rows are %s apart, but its loads are those of intervals of %s. They are "
            "taken to last %s. If they do not, give %s.",
            *(spoken(step), spoken(round(shown)), spoken(taken), option("interval")),
        )


def _busy(plan: pl.DataFrame) -> pl.DataFrame | None:
    names = ("calls", "aht", "load")
    if not all(name in plan and plan[name].dtype.is_numeric() for name in names):
        return None
    rows = plan.select(pl.col(names).cast(pl.Float64))
    rows = rows.filter(pl.all_horizontal(pl.all().is_between(1e-100, 1e100)))
    return rows if rows.height else None


def _interval_from_empty(seeming: float, aht: float) -> float | None:
    """The whole minutes in an interval that starts empty, if its offered load proves them.

    Over x exponential handle times, that is the share 1 − (1 − e^(−x)) / x of the steady load.
    """
    lengths = 60.0 * np.arange(1, DAY // 60 + 1)
    reached = 1 + np.expm1(-lengths / aht) * aht / lengths
    found = lengths[np.abs(seeming * reached / lengths - 1) < 1e-11]
    return float(found[0]) if found.size else None
