"""The frame in which formulas stand beside a reference, with their errors against it."""

import math

import polars as pl

from diffq.analysis._batch import Points
from diffq.analysis._figures import Row, figure_rows
from diffq.analysis._wait import formula_estimates
from diffq.model import Queue

_SCHEMA = {
    "metric": pl.String,
    "at": pl.Float64,
    "method": pl.String,
    "kind": pl.String,
    "value": pl.Float64,
    "lower": pl.Float64,
    "upper": pl.Float64,
    "std_error": pl.Float64,
    "rel_error": pl.Float64,
}


def beside(references: list[Row], others: list[Row]) -> pl.DataFrame:
    """Each reference, followed by the other rows on its metric with their errors against it."""
    rows = []
    for reference in references:
        rows.append(reference)
        rows += [
            {**row, "rel_error": _relative_error(row.get("value"), reference["value"])}
            for row in others
            if (row["metric"], row["at"]) == (reference["metric"], reference["at"])
        ]
    return pl.DataFrame(rows, schema=_SCHEMA)


def estimates(queue: Queue, wanted: Points) -> list[Row]:
    """What each exact method and approximation says, as far as it can."""
    rows = []
    for each in formula_estimates(queue):
        known = wanted if each.has_tail else Points()
        if not queue.order.same_mean_as_fcfs:
            known = known._replace(sojourn_at=(), sojourn_quantiles=())
        found = figure_rows(each, known)
        rows += [row | {"method": each.head.method} for row in found]
    return rows


def _relative_error(value: float | None, reference: float | None) -> float | None:
    if value is None or reference is None or not 0 < reference < math.inf:
        return None
    return value / reference - 1
