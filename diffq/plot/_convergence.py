"""A scaled quantity along a regime's sequence, beside its limit."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from diffq.analysis import REGIMES
from diffq.base import checks
from diffq.errors import InputError
from diffq.plot._canvas import Z_95, axes, legend, literal, require_frame

_MAX_TICKS = 8
_TARGETS = {"limit": "solid", "heuristic": "dashed"}


def convergence(frame: pl.DataFrame, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a scaled figure along a sequence of queues, beside its limit.

    A limit is a solid line, a heuristic a dashed one, and the second-order approximation a dotted
    curve. Whatever has an error has its 95% interval.

    Parameters
    ----------
    frame
        From `converge`, or one station's rows from `networks.converge`.
    metric
        The one to draw; by default the frame's first.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> frame = dq.converge(dq.Queue(dq.Poisson(1), dq.Exponential(1)), "qed")
    >>> dq.plot.convergence(frame, "p_wait").get_title()
    'qed: p_wait'
    """
    require_frame(frame, "converge", "servers utilization metric scaled std_error limit")
    optional = {"at", "heuristic", "regime", "second_order", "limit_std_error"} - set(frame.columns)
    frame = frame.with_columns(pl.lit(None).alias(name) for name in optional)
    metrics = frame["metric"].unique(maintain_order=True).to_list()
    metric = metrics[0] if metric is None else checks.choice("metric", metric, metrics)
    rows = frame.filter(metric=metric).sort("servers", "utilization")
    if rows.select("servers", "utilization", "at").is_duplicated().any():
        raise InputError("the frame repeats a size. Draw one sequence at a time, on the same ax.")

    regime = rows["regime"][0]
    label = REGIMES[regime].labels.get(metric, metric) if regime in REGIMES else metric
    by_servers = rows["servers"].n_unique() > 1 or regime not in ("heavy-traffic", None)
    size = "servers" if by_servers else "utilization"
    ax = axes(ax, "servers m" if by_servers else "utilization ρ", label)
    ax.set_title(literal(f"{regime}: {metric}" if regime else metric))
    ax.set_xscale("log" if by_servers else "logit")
    for (at,), series in rows.group_by("at", maintain_order=True):
        _draw(ax, series, size, "" if at is None else f" at {at:.4g}")
    if (sizes := rows[size].unique()).len() <= _MAX_TICKS:
        ax.set_xticks(sizes, [f"{each:,.10g}" for each in sizes])
        ax.set_xticks([], minor=True)
    return legend(ax)


def _draw(ax: Axes, series: pl.DataFrame, size: str, suffix: str) -> None:
    errors = Z_95 * series["std_error"].fill_null(0).to_numpy()
    bars = ax.errorbar(
        series[size].to_numpy(),
        series["scaled"].cast(pl.Float64).to_numpy(),
        yerr=np.nan_to_num(errors, posinf=0) if errors.any() else None,
        marker="o",
        markersize=4,
        capsize=3,
        label=f"queue{suffix}" + (", 95% interval" if errors.any() else ""),
    )
    color = bars.lines[0].get_color() if suffix else "black"
    if not (refined := series.drop_nulls("second_order")).is_empty():
        label = f"second order{suffix}"
        ax.plot(refined[size], refined["second_order"], ":", color=color, label=label)
    for name, style in _TARGETS.items():
        if not (values := series[name].drop_nulls()).is_empty():
            ax.axhline(values[-1], color=color, linestyle=style, linewidth=1, label=name + suffix)
    if margin := Z_95 * (series["limit_std_error"][-1] or 0):
        limit = series["limit"][-1]
        ax.axhspan(limit - margin, limit + margin, color=color, alpha=0.12, linewidth=0)
