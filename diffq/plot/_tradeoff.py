"""Cost against delay, as the weight of drift-plus-penalty grows."""

import polars as pl
from matplotlib.axes import Axes

from diffq.plot._canvas import axes, legend, require_frame


def tradeoff(frame: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw a policy's cost against its delay, above the least cost that keeps up.

    Parameters
    ----------
    frame
        The result of `control.tradeoff`.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, whose `figure.savefig(path)` saves the picture.

    Examples
    --------
    >>> rows = {"weight": [1, 10], "mean_delay": [2, 9], "mean_cost": [5, 4], "minimum_cost": 3.9}
    >>> dq.plot.tradeoff(pl.DataFrame(rows)).get_xlabel()
    'mean delay (slots)'
    """
    columns = "weight mean_delay mean_cost minimum_cost"
    rows = require_frame(frame, "control.tradeoff", columns).sort("weight")
    ax = axes(ax, "mean delay (slots)", "mean cost per slot")
    ax.plot(rows["mean_delay"], rows["mean_cost"], "o-", label="drift-plus-penalty, by weight")
    for weight, delay, cost in rows.select(columns.split()[:3]).iter_rows():
        ax.annotate(f"{weight:g}", (delay, cost), (5, 5), textcoords="offset points")
    ax.axhline(rows["minimum_cost"][0], color="black", linewidth=1, label="minimum cost")
    return legend(ax)
