"""An estimate in the long form that every frame of results has: a row for each figure."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from diffq.analysis._answers import Answer
from diffq.analysis._batch import Points
from diffq.analysis._estimate import Estimate
from diffq.analysis._sojourn_estimate import sojourn_of
from diffq.analysis._wait_estimate import WaitEstimate
from diffq.errors import warn_accuracy

Row: TypeAlias = dict[str, Any]

FIGURES = pl.Schema(
    {"metric": pl.String(), "at": pl.Float64(), "method": pl.String(), "kind": pl.String()}
    | dict.fromkeys(["value", "low", "high"], pl.Float64())
)


def figure_rows(wait: WaitEstimate, wanted: Points, *, ranges: bool = False) -> list[Row]:
    """The rows `metric, at, method, kind, value`, and `low, high` if `ranges`. It voices doubts."""
    queue, head = wait.queue, wait.head

    def share(name: str) -> Row:
        ends = wait.share_range(name) if ranges else None
        return _row(name, None, head, getattr(head.solution, name), ends)

    rows = [_row("mean_wait", None, head, wait.mean, wait.mean_range if ranges else None)]
    rows += [share("p_wait"), *_curve_rows("wait", wait, wanted.at, wanted.quantiles, ranges)]
    rows += [share("p_abandon")] * (queue.patience is not None)
    rows += [share("p_block")] * (queue.capacity is not None)
    for n in wanted.moments:
        _voice(wait.moment_doubts(n))
        ends = wait.moment_range(n) if ranges else None
        rows.append(_row("wait_moment", n, wait.moment_source(n), wait.moment(n), ends))
    if wanted.sojourn_at or wanted.sojourn_quantiles:
        total = sojourn_of(wait)
        rows.append(
            _row("mean_sojourn", None, head, total.mean, total.mean_range if ranges else None)
        )
        rows += _curve_rows("sojourn", total, wanted.sojourn_at, wanted.sojourn_quantiles, ranges)
    return rows


def _curve_rows(
    name: str, estimate: Estimate, at: tuple[float, ...], levels: tuple[float, ...], ranges: bool
) -> Iterator[Row]:
    reached: list[float] = []
    if at:
        times = np.array(at)
        ends = np.transpose(estimate.band(times)) if ranges else [None] * len(at)
        for t, tail, pair in zip(at, estimate.sf(times), ends, strict=True):
            yield _row(f"{name}_tail", t, estimate.source(t), tail, pair)
        reached += at
    if levels:
        tails = 1 - np.array(levels)
        times = estimate.isf(tails)
        ends = np.transpose(estimate.isf_range(tails)) if ranges else [None] * len(levels)
        for level, t, pair in zip(levels, times, ends, strict=True):
            yield _row(f"{name}_quantile", level, estimate.source(t), t, pair)
        reached += times.tolist()
    if reached:
        _voice(estimate.doubts(max(reached)))


def _row(metric: str, at: float | None, source: Answer, value: float, ends: Any) -> Row:
    row = {"metric": metric, "at": at, "method": source.method, "kind": source.kind}
    row["value"] = float(value)
    return row if ends is None else row | {"low": float(ends[0]), "high": float(ends[1])}


def _voice(doubts: tuple[str, ...]) -> None:
    for doubt in doubts:
        warn_accuracy(doubt)
