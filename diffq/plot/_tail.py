"""The tail of the wait on a log axis: bounds, formulas and simulation."""

import contextlib
import math

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from diffq.analysis import by_formula, compare
from diffq.base.seeds import Rng
from diffq.errors import InputError
from diffq.model import Queue, require_stable
from diffq.plot._canvas import axes, legend, literal, require_frame

_POINTS = 25
_DELAYS = 7  # an exponential tail falls about a thousandfold over so many means
_DEPTH = 100  # how far below the simulation's last point the axis may follow a formula
_LINES = {"exact": "solid", "approximation": "dashed", "bound": "dotted", "conjecture": "dashdot"}


def tail(
    frame_or_queue: pl.DataFrame | Queue,
    *,
    customers: float | None = None,
    rng: Rng = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw P(W > t) by every method, beside a simulation, on a log axis.

    Parameters
    ----------
    frame_or_queue
        A frame from `compare` that has `wait_tail` rows, or a `Queue`, whose times it picks.
    customers, rng
        For a queue, the length and the seed of the simulation.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, whose `figure.savefig(path)` saves the picture.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(0.8), dq.Gamma(1, scv=2))
    >>> dq.plot.tail(dq.compare(queue, at=[0, 5, 10], customers=1e6, rng=1)).get_ylabel()
    'P(wait > t)'
    """
    if isinstance(queue := frame_or_queue, Queue):
        frame_or_queue = compare(
            queue, at=times_up_to(horizon(queue)), customers=customers, rng=rng
        )
    elif customers is not None or rng is not None:
        raise InputError("customers and rng have no effect on a frame. Give them to compare.")
    rows = _tail_rows(frame_or_queue)

    ax = axes(ax, "t (time units)", "P(wait > t)")
    methods = rows.group_by("method", "kind", maintain_order=True)
    for index, ((method, kind), series) in enumerate(methods):
        if kind == "simulation":
            _draw_estimates(ax, series.filter(pl.col("value") > 0), literal(method))
        else:
            _draw_formula(ax, series, literal(method), kind, f"C{index}")
    _log_scale(ax, rows)
    return legend(ax)


def horizon(queue: Queue) -> float:
    """A time by which the tail has shown its shape."""
    require_stable(queue)
    with contextlib.suppress(InputError):  # no formula applies
        guess = by_formula(queue)
        if guess.p_wait > 0 and 0 < guess.mean < math.inf:
            return _DELAYS * guess.mean / guess.p_wait
    return _DELAYS * queue.service.mean / (1 - queue.utilization)


def times_up_to(end: float) -> list[float]:
    """Enough times from 0 for a smooth curve."""
    return [float(t) for t in np.linspace(0, end, _POINTS)]


def _tail_rows(given: object) -> pl.DataFrame:
    frame = require_frame(given, "compare", "metric at method kind value lower upper")
    rows = frame.filter(metric="wait_tail").sort("at", maintain_order=True)
    if rows.is_empty():
        raise InputError("the frame has no wait_tail rows. Give compare at=, or give tail a Queue.")
    if rows.select("method", "at").is_duplicated().any():
        raise InputError("the frame has several queues. Pick one, as in frame.filter(queue=0).")
    if "combined" in rows["method"]:  # it is the best of the other bounds, which would crowd it
        shown = pl.col("method").is_in(["combined", "martingale"])
        return rows.filter((pl.col("kind") != "bound") | shown)
    return rows


def _draw_estimates(ax: Axes, series: pl.DataFrame, method: str) -> None:
    if series.is_empty():
        return
    value, lower, upper = (series[name].to_numpy() for name in ("value", "lower", "upper"))
    errors = None if series["lower"].has_nulls() else [value - lower, upper - value]
    bars = "range for another stretch" if method == "replay" else "95% interval"
    label = method if errors is None else f"{method}, {bars}"
    ax.errorbar(series["at"], value, errors, fmt="ko", markersize=3, zorder=3, label=label)


def _draw_formula(ax: Axes, series: pl.DataFrame, method: str, kind: str, color: str) -> None:
    for column, side, marker in (
        ("value", "", "."),
        ("upper", "upper ", "v"),
        ("lower", "lower ", "^"),
    ):
        if not (shown := series.filter(pl.col(column) > 0)).is_empty():
            ax.plot(
                shown["at"],
                shown[column],
                color=color,
                linestyle=_LINES.get(kind, "dashed"),
                marker=marker if side or shown.height == 1 else "",
                markersize=4,
                label=f"{method} ({side}{literal(kind)})",
            )


def _log_scale(ax: Axes, rows: pl.DataFrame) -> None:
    """A log axis that stays near the simulation, however far a wrong formula falls."""
    if not ax.lines:
        ax.set_ylim(1e-3, 1)
        ax.text(0.5, 0.5, "no wait is this long", ha="center", transform=ax.transAxes)
    ax.set_yscale("log")
    seen = rows.filter(pl.col("value") > 0, kind="simulation")["value"].to_numpy()
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, seen.min() / _DEPTH) if seen.size else bottom, min(top, 1.5))
