"""Cost against delay, as the weight of drift-plus-penalty grows."""

import polars as pl
from matplotlib.axes import Axes

from diffq.plot._canvas import axes, legend, require_frame


def tradeoff(frame: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The frame of `control.tradeoff`, above the least cost that keeps up."""
    columns = "weight mean_delay mean_cost minimum_cost"
    rows = require_frame(frame, "control.tradeoff", columns).sort("weight")
    ax = axes(ax, "mean delay (slots)", "mean cost per slot")
    ax.plot(rows["mean_delay"], rows["mean_cost"], "o-", label="drift-plus-penalty, by weight")
    for weight, delay, cost in rows.select(columns.split()[:3]).iter_rows():
        ax.annotate(f"{weight:g}", (delay, cost), (5, 5), textcoords="offset points")
    ax.axhline(rows["minimum_cost"][0], color="black", linewidth=1, label="minimum cost")
    return legend(ax)
