"""Demand, agents and service level through the day."""

# matplotlib.dates has no type annotations.
# mypy: allow-untyped-calls

from typing import Any

import numpy as np
import polars as pl
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from diffq.errors import InputError
from diffq.plot._canvas import axes, literal, require_frame


def staffing(frame: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The load and agents of one queue from `staff` or `assess`, and its service level."""
    frame = require_frame(frame, "staff or assess", "start load agents scheduled service_level")
    queues = frame["queue"].unique().to_list() if "queue" in frame.columns else []
    if len(queues) > 1:
        raise InputError(f"frame has {len(queues)} queues. Filter it to one by the column queue.")
    starts = _starts(frame["start"])
    dated = starts.dtype.kind == "M"
    ax = axes(ax, "" if dated else "hours from the start", "agents, and load in erlangs")
    x, steps = _steps(dates.date2num(starts) if dated else starts, 1 / 48 if dated else 0.5)

    def y(name: str) -> NDArray[np.float64]:
        return np.asarray(np.append(frame[name].cast(pl.Float64).to_numpy(), np.nan)[steps])

    ax.fill_between(x, y("load"), alpha=0.3, linewidth=0, label="load")
    ax.plot(x, y("agents"), label="agents")
    if (frame["scheduled"] != frame["agents"]).any():
        ax.plot(x, y("scheduled"), color="C0", linestyle="dotted", label="scheduled")
    ax.set_ylim(0, 1.4 * ax.get_ylim()[1])  # leaves the top to the service level
    level = ax.twinx()
    level.plot(x, y("service_level"), color="C1", linewidth=1, label="service level")
    level.set(ylim=(0, 1.02), ylabel="service level")
    level.yaxis.set_major_formatter(PercentFormatter(1))
    if dated:
        locator = dates.AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        concise = dates.ConciseDateFormatter(locator)
        clock_only = frame["start"].dtype == pl.Time
        ax.xaxis.set_major_formatter(dates.DateFormatter("%H:%M") if clock_only else concise)
    handles = ax.get_legend_handles_labels()[0] + level.get_legend_handles_labels()[0]
    ax.legend(handles=handles, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    ax.set_title(literal(queues[0]) if queues else "", loc="left")
    return ax


def _starts(start: pl.Series) -> NDArray[Any]:
    """Times on the wall clock, or else hours."""
    if start.dtype == pl.Time:
        clock = start.to_physical().to_numpy().astype("timedelta64[ns]")
        midnights = np.cumsum(np.diff(clock, prepend=clock[0]) < np.timedelta64(0, "ns"))
        return np.asarray(np.datetime64("2000-01-01") + midnights.astype("timedelta64[D]") + clock)
    if start.dtype == pl.Datetime:
        return start.dt.replace_time_zone(None).to_numpy()
    if start.dtype == pl.Date:
        return start.to_numpy()
    if not start.dtype.is_numeric():
        raise InputError(f"start has the type {start.dtype}. Give times, or seconds.")
    return (start / 3600).to_numpy()


def _steps(starts: NDArray[Any], lone: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Both ends of each interval and its row, with the row −1 to lift the pen at a gap."""
    gaps = np.diff(starts)
    length = np.median(gaps[gaps > 0]) if (gaps > 0).any() else lone
    rows, closed = np.arange(starts.size), np.append(np.abs(gaps - length) > length / 2, True)
    x = np.column_stack([starts, starts + length, starts + length])
    return x.ravel(), np.column_stack([rows, rows, np.where(closed, -1, rows)]).ravel()
