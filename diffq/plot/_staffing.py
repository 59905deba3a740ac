"""Demand, agents and service level through the day."""

# matplotlib.dates has no type annotations.
# mypy: allow-untyped-calls

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from diffq.base.units import parse_share
from diffq.errors import InputError
from diffq.plot._canvas import axes, literal, require_frame

_MOST_TICKS = 10
_CLOSED = 3 * 3600  # seconds without calls or agents, after which a centre counts as closed


def staffing(
    frame: pl.DataFrame, *, target: float | str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a plan through time: its load and agents, and its service level on a second axis.

    Closed hours are left out, and a thin line marks each. They are gaps in the times, or three
    hours or more with neither calls nor agents.

    Parameters
    ----------
    frame
        One queue of what `staff` or `assess` returned.
    target
        The service level to mark with a line, such as 0.8 or "80%".
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Those of the load and agents.

    Examples
    --------
    >>> plan = dq.staff({"start": ["08:00", "08:30"], "calls": [100, 140]}, aht="3m")
    >>> dq.plot.staffing(plan, target="80%").figure.savefig("day.png")
    """
    frame = require_frame(frame, "staff or assess", "start load agents scheduled service_level")
    queues = frame["queue"].unique().to_list() if "queue" in frame.columns else []
    if len(queues) > 1:
        raise InputError(f"frame has {len(queues)} queues. Filter it to one by the column queue.")
    share = None if target is None else parse_share("target", target)
    starts = _starts(frame["start"])
    dated = starts.dtype.kind == "M"
    times = dates.date2num(starts) if dated else starts
    gaps, second = np.diff(times), 1 / (86400 if dated else 3600)
    length = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1800 * second
    is_open = _open_rows(frame, _CLOSED * second / length)
    frame, starts, times = frame.filter(is_open), starts[is_open], times[is_open]
    reopens = np.flatnonzero(np.abs(np.diff(times) - length) > length / 2) + 1
    if reopens.size:
        times = times[0] + length * np.arange(times.size)
    x, steps = _steps(times, length, reopens)

    def y(name: str) -> NDArray[np.float64]:
        return np.asarray(np.append(frame[name].cast(pl.Float64).to_numpy(), np.nan)[steps])

    ax = axes(ax, "" if dated else "hours from the start", "agents, and load in erlangs")
    thin = 1.5 if frame.height < 400 else 0.7
    ax.fill_between(x, y("load"), alpha=0.3, linewidth=0, label="load")
    ax.plot(x, y("agents"), linewidth=thin, label="agents")
    if (frame["scheduled"] != frame["agents"]).any():
        ax.plot(x, y("scheduled"), "C0:", linewidth=thin, label="scheduled")
    ax.set_ylim(0, 1.4 * ax.get_ylim()[1])  # leaves the top to the service level
    level = ax.twinx()
    served = np.where(y("load") > 0, y("service_level"), np.nan)
    level.plot(x, served, color="C1", linewidth=thin / 1.5, label="service level")
    if share is not None:
        level.axhline(share, color="C3", linestyle="dashed", linewidth=1, label="target")
    level.set(ylim=(0, 1.02), ylabel="service level")
    level.yaxis.set_major_formatter(PercentFormatter(1))
    clock_only = frame["start"].dtype == pl.Time
    if reopens.size:
        _mark_openings(ax, times, starts, reopens, clock_only)
    elif dated:
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator())
        concise = dates.ConciseDateFormatter(locator)
        ax.xaxis.set_major_formatter(dates.DateFormatter("%H:%M") if clock_only else concise)
    handles = ax.get_legend_handles_labels()[0] + level.get_legend_handles_labels()[0]
    ax.legend(handles=handles, ncols=5, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    ax.set_title(literal(queues[0]) if queues else "", loc="left")
    return ax


def _open_rows(frame: pl.DataFrame, fewest: float) -> NDArray[np.bool_]:
    """All but the runs of at least `fewest` idle rows."""
    idle = ((pl.col("load") == 0) & (pl.col("agents") == 0)).fill_null(False)
    closed = frame.select(idle & (pl.len().over(idle.rle_id()) >= fewest - 1e-6)).to_series()
    return np.asarray(~closed.to_numpy() | closed.all())


def _mark_openings(
    ax: Axes, x: NDArray[Any], starts: NDArray[Any], reopens: NDArray[Any], clock_only: bool
) -> None:
    """The axis is no longer a clock, so each tick is labelled with the start of its own row."""
    ticks, layout = np.append(0, reopens), "%a %d %b\n%H:%M"
    if ticks.size <= 4 * _MOST_TICKS:
        ax.vlines(x[reopens], 0, 1, "0.6", linewidth=0.6, transform=ax.get_xaxis_transform())
    if ticks.size <= 3:  # there is room for times between them
        runs = np.split(np.arange(x.size), reopens)
        ticks = np.concatenate([run[:: 1 + x.size // (_MOST_TICKS - 2)] for run in runs])
    ticks = ticks[:: 1 + (ticks.size - 1) // _MOST_TICKS]
    if starts.dtype.kind == "M":
        moments = starts[ticks].astype("datetime64[s]").tolist()
        labels = [moment.strftime("%H:%M" if clock_only else layout) for moment in moments]
    else:
        labels = [f"{hours:g}" for hours in starts[ticks]]
    ax.set_xticks(x[ticks], labels, fontsize="small")
    ax.grid(False, axis="x")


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


def _steps(
    starts: NDArray[Any], length: float, reopens: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Both ends of each interval and its row, with the row −1 to lift the pen at closing."""
    rows = np.arange(starts.size)
    closes = np.isin(rows + 1, [*reopens, starts.size])
    x = np.column_stack([starts, starts + length, starts + length])
    return x.ravel(), np.column_stack([rows, rows, np.where(closes, -1, rows)]).ravel()
