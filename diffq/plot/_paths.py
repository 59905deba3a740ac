"""Paths against time: a reflected walk, and scaled queues over their diffusion."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng
from diffq.errors import InputError
from diffq.plot._canvas import axes, legend, require_frame

if TYPE_CHECKING:
    from diffq.diffusion import QED, RBM, BrownianMotion, HalfinWhitt, Reflection

_MAX_PATHS = 1000
_BAND_PATHS, _BAND_TIMES = 4000, 200


def reflection(
    reflected: Reflection, times: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw one reflected path, with its input and its pushes.

    Parameters
    ----------
    reflected
        From `diffusion.reflect`, of one path.
    times
        The time of each point; by default 0, 1, 2, ...
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> dq.plot.reflection(dq.diffusion.reflect([0, -2, 1, 4])).get_xlabel()
    'step'
    """
    try:
        parts = reflected.path, reflected.lower_push, reflected.upper_push
    except AttributeError:
        raise InputError(
            f"reflected is a {type(reflected).__name__}. Give what diffusion.reflect returns."
        ) from None
    if parts[0].shape[:-1] not in ((), (1,)):
        raise InputError(f"the paths have shape {parts[0].shape}. Reflect one path to draw it.")
    path, lower, upper = (np.ravel(part) for part in parts)
    x = np.arange(path.size) if times is None else checks.vector("times", times)
    if x.size != path.size:
        raise InputError(f"there are {x.size:,} times for {path.size:,} points. Give one for each.")
    if (np.diff(x) < 0).any():
        raise InputError(f"times is {checks.shown(times)}. Give them in rising order.")

    ax = axes(ax, "step" if times is None else "time (time units)", "level (units of the input)")
    ax.plot(x, path - lower + upper, color="0.6", linewidth=1, label="input")
    ax.plot(x, path, color="C0", linewidth=1, label="reflected")
    ax.plot(x, lower, color="C1", label="push at the lower barrier")
    if upper.any():
        ax.plot(x, upper, color="C2", label="push at the upper barrier")
    return legend(ax)


def scaled_queues(
    frame: pl.DataFrame,
    limit: RBM | QED | HalfinWhitt | BrownianMotion | None = None,
    *,
    rng: Rng = 0,
    ax: Axes | None = None,
) -> Axes:
    """Draw a queue's scaled paths, in a colour for each size, over the band of their limit.

    Parameters
    ----------
    frame
        From `scaled_queue`, with at most 1,000 paths.
    limit
        A diffusion. Its median and its middle 90%, from a start at 0, go behind the paths.
    rng
        A seed or a generator, for the 4,000 paths from which that band is estimated.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(1), dq.Exponential(1))
    >>> paths = dq.scaled_queue(queue, "qed", servers=100, times=[0, 0.5, 1], rng=1)
    >>> ax = dq.plot.scaled_queues(paths, dq.diffusion.HalfinWhitt(1))
    """
    require_frame(frame, "scaled_queue", "servers utilization path time value")
    if (count := frame.n_unique(["servers", "utilization", "path"])) > _MAX_PATHS:
        raise InputError(f"the frame has {count:,} paths. Filter it to {_MAX_PATHS:,} or fewer.")
    band = None if limit is None else _band(limit, frame["time"].to_numpy().max(), rng)

    ax = axes(ax, "time (the diffusion's unit)", "scaled queue (the diffusion's unit)")
    if band is not None:
        times, low, median, high = band
        ax.fill_between(times, low, high, color="0.87", label="diffusion: middle 90%")
        ax.plot(times, median, color="black", linewidth=1.2, zorder=3, label="diffusion: median")
    sizes = frame.group_by("servers", "utilization", maintain_order=True)
    for index, ((servers, utilization), size) in enumerate(sizes):
        for _, path in size.sort("time").group_by("path"):
            (line,) = ax.plot(path["time"], path["value"], f"C{index}", linewidth=0.8, alpha=0.85)
        line.set_label(f"m = {servers:,}, ρ = {utilization:.6g}")
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.4 * (top - bottom))  # room for the legend
    return legend(ax)


def _band(
    limit: RBM | QED | HalfinWhitt | BrownianMotion, end: float, rng: Rng
) -> tuple[Floats, ...]:
    """Times, and the diffusion's 5%, 50% and 95% points at each."""
    if isinstance(limit, type) or not hasattr(limit, "paths"):
        raise InputError(
            f"limit is {checks.shown(limit)}. Give a diffusion, such as HalfinWhitt(1), or None."
        )
    times = np.unique(np.linspace(0, end, _BAND_TIMES))
    return times, *np.quantile(limit.paths(times, _BAND_PATHS, rng=rng), [0.05, 0.5, 0.95], axis=0)
