"""The index of dispersion of the work, against the length of the window."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from diffq import analysis
from diffq.model import Queue
from diffq.plot._canvas import axes, legend


def dispersion(log_or_queue: pl.DataFrame | Queue, *, ax: Axes | None = None) -> Axes:
    """Draw how much the work varies at each time scale, beside what the usual formulas assume.

    The index of dispersion is the variance of the work that arrives in a window, over rate ×
    window × (mean service)². A curve that keeps rising means a load that wanders.

    Parameters
    ----------
    log_or_queue
        A log, as from `read_log`, or a queue whose arrivals are a log, a `MAP` or an `MMPP`.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> switching = dq.MMPP([[-0.01, 0.01], [0.01, -0.01]], rates=[0.5, 1.5])
    >>> dq.plot.dispersion(dq.Queue(switching, dq.Exponential(0.5))).get_xscale()
    'log'
    """
    curve = analysis.dispersion(log_or_queue)
    ax = axes(ax, "window (time units)", "index of dispersion of the work")
    ax.plot(curve["window"], curve["index"], marker=".", label="these arrivals")
    renewal = curve["renewal"][0]
    ax.axhline(renewal, color="black", linestyle="dashed", label="assumed by renewal formulas")
    ax.set_xscale("log")
    if renewal > 1e-6 and (curve["index"] > 0).all():
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    return legend(ax)
