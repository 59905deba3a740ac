"""The far tail of the wait: estimates beside the martingale bounds and the asymptote."""

from __future__ import annotations

import math

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from diffq import analysis
from diffq.base.seeds import Rng
from diffq.model import Queue, require_stable
from diffq.plot._canvas import axes, legend


def rare_tail(
    queue: Queue, at: ArrayLike, *, precision: float = 0.01, rng: Rng = None, ax: Axes | None = None
) -> Axes:
    """Draw the estimates of `diffq.rare_tail` on a log axis.

    On one server with light-tailed service, the martingale bounds and the Cramér-Lundberg
    asymptote C exp(−θt) are drawn too. C is estimated, by a further run far out in the tail.

    Parameters
    ----------
    queue, at
        The queue, and the times t at which to estimate P(W > t), in its unit.
    precision, rng
        The standard error wanted, as a share of each estimate, and the seed.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, whose `figure.savefig(path)` saves the picture.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
    >>> dq.plot.rare_tail(queue, [10, 40], precision=0.1, rng=1).get_yscale()
    'log'
    """
    rows = analysis.rare_tail(require_stable(queue), at, precision=precision, rng=rng)
    rows = rows.filter(pl.col("estimate") > 0)
    times, value, low, high = (rows[name].to_numpy() for name in ("at", "estimate", "low", "high"))

    ax = axes(ax, "t (time units)", "P(wait > t)")
    if rows.is_empty():
        ax.set_ylim(1e-3, 1)
        ax.text(0.5, 0.5, "no wait is this long", ha="center", transform=ax.transAxes)
    else:
        errors, label = [value - low, high - value], "rare_tail, 95% interval"
        ax.errorbar(times, value, errors, fmt="ko", markersize=3, zorder=3, label=label)
        _draw_theory(ax, queue, float(times.max()), rng)
    ax.set_yscale("log")
    return legend(ax)


def _draw_theory(ax: Axes, queue: Queue, end: float, rng: Rng) -> None:
    times = np.linspace(0, end, 25)
    proven = analysis.bounds(queue, at=times).filter(method="martingale")
    if proven.is_empty():
        return
    tails = proven.filter(metric="wait_tail")
    for side, color in (("upper", "C3"), ("lower", "C0")):
        ax.plot(tails["at"], tails[side], ":", color=color, label=f"martingale ({side} bound)")
    theta = proven.filter(metric="decay_rate")["upper"].item()
    far = max(end, 30 / theta)
    constant = analysis.rare_tail(queue, far, rng=rng)["estimate"].item() * math.exp(theta * far)
    label = "Cramér-Lundberg asymptote (constant estimated)"
    ax.plot(times, constant * np.exp(-theta * times), "C2", linewidth=1, label=label)
