"""Estimates and comparisons as tables, in sections."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from diffq.cli._table import table

if TYPE_CHECKING:
    import polars as pl


def by_queue(frame: pl.DataFrame, width: int) -> str:
    """The frame with a section for each queue, if it has several."""
    if "queue" not in frame.columns:
        return table(frame, width)
    headings = [_queue_heading(row) for row in frame.iter_rows(named=True)]
    return table(frame.drop("queue", "servers", "utilization"), width, headings=headings)


def by_metric(frame: pl.DataFrame, width: int) -> str:
    """A comparison with a section for each queue and metric."""
    headings = [
        ": ".join(filter(None, [_queue_heading(row), metric_heading(row)]))
        for row in frame.iter_rows(named=True)
    ]
    rest = frame.drop("queue", "servers", "utilization", "metric", "at", strict=False)
    return table(rest, width, headings=headings)


def _queue_heading(row: dict[str, Any]) -> str:
    if "queue" not in row:
        return ""
    return f"servers {row['servers']:.10g}, utilization {row['utilization']:.4g}"


def metric_heading(row: dict[str, Any]) -> str:
    """The row's metric, and where it is taken."""
    return str(row["metric"]) if row["at"] is None else f"{row['metric']} at {row['at']:.10g}"
