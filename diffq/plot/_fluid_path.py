"""The fluid path of a changing queue, in its Gaussian band."""

import polars as pl
from matplotlib.axes import Axes

from diffq.plot._canvas import axes, legend, require_frame


def fluid_path(frame: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the number present against time, with its 90% band and the servers.

    Parameters
    ----------
    frame
        From `diffusion.fluid_path`.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> day = dq.diffusion.fluid_path([80, 130, 40], 100, dq.Exponential(1), interval=10)
    >>> dq.plot.fluid_path(day).get_ylabel()
    'customers present'
    """
    require_frame(frame, "diffusion.fluid_path", "time servers present low high")
    ax, time = axes(ax, "time (time units)", "customers present"), frame["time"]
    ax.fill_between(time, frame["low"], frame["high"], alpha=0.25, lw=0, label="middle 90%")
    ax.plot(time, frame["present"], label="fluid path")
    ax.step(time, frame["servers"], color="black", linewidth=1, label="servers")
    return legend(ax)
