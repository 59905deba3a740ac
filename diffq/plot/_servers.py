"""A percentile of the wait, against the number of servers."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from diffq.base import checks
from diffq.plot._canvas import axes, legend, require_frame

_NAMES = {"wait_quantile": "wait", "sojourn_quantile": "time in the system"}


def servers(frame: pl.DataFrame, *, target: float | None = None, ax: Axes | None = None) -> Axes:
    """Each percentile against the number of servers, with its range as a band.

    Parameters
    ----------
    frame
        From `simulate`, for a list of queues that differ in their servers. Its `quantiles` and
        `sojourn_quantiles` are drawn, or the mean wait if it has none.
    target
        A time to mark with a line, in the queues' unit.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> log = dq.trace(dq.Queue(dq.Poisson(1), dq.Exponential(4), 6), 2000, rng=1)
    >>> queues = [dq.Queue.from_log(log, servers) for servers in (6, 7, 8)]
    >>> dq.plot.servers(dq.simulate(queues, quantiles=[0.95]), target=1).get_xlabel()
    'servers'
    """
    if isinstance(frame, pl.DataFrame):
        frame = frame.rename({"value": "estimate"}, strict=False)
    require_frame(frame, "simulate, for a list of queues,", "servers metric at estimate low high")
    level = None if target is None else checks.nonnegative("target", target)
    rows = frame.filter(pl.col("metric").is_in(_NAMES))
    rows = frame.filter(metric="mean_wait") if rows.is_empty() else rows
    ax = axes(ax, "servers", "time")
    for (metric, at), curve in rows.sort("servers").group_by("metric", "at", maintain_order=True):
        label = "mean wait" if at is None else f"{100 * at:g}% {_NAMES[metric]}"
        (line,) = ax.plot(curve["servers"], curve["estimate"], marker=".", label=label)
        ends = curve["low"], curve["high"]
        ax.fill_between(curve["servers"], *ends, color=line.get_color(), alpha=0.2, linewidth=0)
    if level is not None:
        ax.axhline(
            level, color="black", linestyle="dashed", linewidth=1, label=f"target, {level:g}"
        )
    times = rows["estimate"].filter(rows["estimate"].is_finite() & (rows["estimate"] > 0)).sort()
    if len(times) and times[-1] > 30 * (level or times[0]):
        # Logarithmic, but for a linear foot in which a wait of 0 can be shown.
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(level or times[0])), linscale=0.5)
        ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return legend(ax)
