"""The customers in a network against time."""

import polars as pl
from matplotlib.axes import Axes

from diffq.base import checks
from diffq.errors import InputError
from diffq.plot._canvas import axes, legend, literal, require_frame

_STYLES = ("-", "--", ":", "-.")
_COLOURS = 10


def network_paths(frame: pl.DataFrame, *, by_class: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the customers at each station of a network against time.

    Parameters
    ----------
    frame
        The result of `networks.paths`.
    by_class
        Whether each class at a station gets a line of its own.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, whose `figure.savefig(path)` saves the picture.

    Examples
    --------
    >>> rows = {"time": [0.0, 1.0], "station": "cpu", "class": "web", "customers": [0, 3]}
    >>> dq.plot.network_paths(pl.DataFrame(rows)).get_ylabel()
    'customers present'
    """
    require_frame(frame, "networks.paths", "time station class customers")
    keys = ["station", "class"] if checks.switch("by_class", by_class) else ["station"]
    if (count := frame.n_unique(keys)) > (most := len(_STYLES) * _COLOURS):
        raise InputError(f"the frame has {count:,} paths. Filter it to {most} or fewer.")
    once = frame.unique(["time", "station", "class"], maintain_order=True)
    totals = once.group_by(*keys, "time", maintain_order=True).agg(pl.sum("customers"))

    ax = axes(ax, "time (time units)", "customers present")
    for index, (names, path) in enumerate(totals.group_by(keys, maintain_order=True)):
        label = ", ".join(literal(name) for name in names if name is not None)
        ax.plot(
            *path.sort("time").select("time", "customers"),
            linestyle=_STYLES[index // _COLOURS],
            linewidth=1,
            label=f" {label}",  # a legend leaves out a label that starts with "_"
        )
    return legend(ax)
