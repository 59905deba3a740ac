"""`compare`: every method that applies, beside a simulation of the same queue."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, TypeAlias, Unpack

import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._batch import Queues, are_logs, each_queue, points
from diffq.analysis._bounds import bound_rows
from diffq.analysis._methods import METHODS, fcfs_twin
from diffq.analysis._simulate import Options, simulator
from diffq.analysis._wait import Wait, wait, waits
from diffq.model import Queue

Row: TypeAlias = dict[str, Any]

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
# These follow from the mean wait, and would repeat its verdict.
_DERIVED = ("mean_sojourn", "mean_queue", "utilization")


def compare(queue: Queues, **options: Unpack[Options]) -> pl.DataFrame:
    """Every method that applies, beside `simulate` with the same options.

    The columns are `metric, at, method, kind, value, lower, upper, std_error, rel_error`. The
    kind `simulation` is the reference: its `lower` and `upper` are its 95% interval, and
    `rel_error` is `value` / reference − 1, or null where the reference is 0. A bound or a
    conjecture fills only `lower` and `upper`.
    """
    if are_logs(queue):
        from diffq.analysis._logs.comparison import compared

        return each_queue(queue, lambda log: compared(log, options))
    simulate = simulator(queue, **options)
    times, levels = points(options.get("at", ()), options.get("quantiles", ()))

    def answer(one: Queue) -> pl.DataFrame:
        simulated = simulate(one)
        return beside(_simulated(simulated), estimates(one, times, levels) + _limits(one, times))

    return each_queue(queue, answer)


def wait_frame(
    queue: Queue, method: str = "auto", *, at: ArrayLike = (), quantiles: ArrayLike = ()
) -> pl.DataFrame:
    """`wait` as a frame: `metric, at, method, kind, value`."""
    rows = _wait_rows(queue, wait(queue, method), *points(at, quantiles))
    return pl.DataFrame(rows, schema=_SCHEMA).select("metric", "at", "method", "kind", "value")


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


def estimates(queue: Queue, at: Sequence[float], quantiles: Sequence[float]) -> list[Row]:
    """What each exact method and approximation says, as far as it can."""
    rows = []
    for each in waits(queue):
        known = (at, quantiles) if each.has_distribution else ((), ())
        rows += _wait_rows(queue, each, *known)
    return rows


def metric_rows(
    *, mean: float, p_wait: float, tails: Mapping[float, float], quantiles: Mapping[float, float]
) -> list[Row]:
    """The long form of what is known about one wait."""
    return [
        {"metric": "mean_wait", "at": None, "value": mean},
        {"metric": "p_wait", "at": None, "value": p_wait},
        *({"metric": "wait_tail", "at": t, "value": tail} for t, tail in tails.items()),
        *({"metric": "wait_quantile", "at": p, "value": time} for p, time in quantiles.items()),
    ]


def _wait_rows(
    queue: Queue, wait: Wait, at: Sequence[float], quantiles: Sequence[float]
) -> list[Row]:
    rows = metric_rows(
        mean=wait.mean,
        p_wait=wait.p_wait,
        tails={t: wait.sf(t) for t in at},
        quantiles={p: wait.ppf(p) for p in quantiles},
    )
    if queue.patience is not None:
        rows.append({"metric": "p_abandon", "at": None, "value": wait.p_abandon})
    if queue.capacity is not None:
        rows.append({"metric": "p_block", "at": None, "value": wait.p_block})
    kind = "exact" if wait.exact else "approximation"
    return [{**row, "method": wait.method, "kind": kind} for row in rows]


def _limits(queue: Queue, at: Sequence[float]) -> list[Row]:
    return [
        {**asdict(bound), "method": method.name, "kind": method.kind}
        for method in METHODS
        if not method.solves and method.obstacle(fcfs_twin(queue)) is None
        for bound in bound_rows(queue, method, at)
    ]


def _simulated(frame: pl.DataFrame) -> list[Row]:
    return (
        frame.filter(~pl.col("metric").is_in(_DERIVED))
        .rename({"estimate": "value", "low": "lower", "high": "upper"})
        .with_columns(method=pl.lit("simulation"), kind=pl.lit("simulation"))
        .to_dicts()
    )


def _relative_error(value: float | None, reference: float | None) -> float | None:
    if value is None or reference is None or not 0 < reference < math.inf:
        return None
    return value / reference - 1
