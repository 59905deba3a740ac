"""`compare`: every method that applies, beside a simulation of the same queue."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Unpack

import polars as pl

from diffq.analysis._batch import Queues, are_logs, each_queue, points
from diffq.analysis._bounds import bound_rows
from diffq.analysis._figures import Points, Row, figure_rows
from diffq.analysis._methods import METHODS, fcfs_twin
from diffq.analysis._simulate import Options, simulator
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
# These follow from the mean wait, and would repeat its verdict.
_DERIVED = ("mean_sojourn", "mean_queue", "utilization")


def compare(queue: Queues, **options: Unpack[Options]) -> pl.DataFrame:
    """Every method that applies to a queue, beside a simulation of it.

    Parameters
    ----------
    queue
        A stable `Queue`, or a list or dict of them. A log is replayed.
    **options
        Those of `simulate`: `at`, `quantiles`, `sojourn_at` and `sojourn_quantiles` add figures,
        and `customers`, `precision`, `rng`, `threads`, `executor` and `checkpoint` shape the run.

    Returns
    -------
    polars.DataFrame
        The columns `metric, at, method, kind, value, lower, upper, std_error, rel_error`. The
        kind `simulation` is the reference: its `lower` and `upper` are its 95% interval, and
        `rel_error` is `value` / reference − 1, or null where the reference is 0. A bound or a
        conjecture fills only `lower` and `upper`.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(rate=4), dq.Gamma(mean=1, scv=0.5), servers=5)
    >>> means = dq.compare(queue, rng=1).filter(metric="mean_wait")
    >>> [round(means.filter(method=m)["value"].item(), 2) for m in ("simulation", "kingman")]
    [0.42, 0.6]
    """
    if are_logs(queue):
        from diffq.analysis._logs.comparison import compared

        return each_queue(queue, lambda log: compared(log, options))
    simulate = simulator(queue, **options)
    times, levels = points(options.get("at", ()), options.get("quantiles", ()))
    in_system = points(options.get("sojourn_at", ()), options.get("sojourn_quantiles", ()))

    def answer(one: Queue) -> pl.DataFrame:
        simulated = simulate(one)
        formulas = estimates(one, times, levels, *in_system)
        return beside(_simulated(simulated), formulas + _limits(one, times))

    return each_queue(queue, answer)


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


def estimates(
    queue: Queue,
    at: Sequence[float],
    quantiles: Sequence[float],
    sojourn_at: Sequence[float] = (),
    sojourn_quantiles: Sequence[float] = (),
) -> list[Row]:
    """What each exact method and approximation says, as far as it can."""
    wanted = Points.checked(at, quantiles, sojourn_at, sojourn_quantiles)
    rows = []
    for each in formula_estimates(queue):
        known = wanted if each.has_tail else Points()
        if not queue.order.same_mean_as_fcfs:
            known = known._replace(sojourn_at=(), sojourn_quantiles=())
        found = figure_rows(each, known)
        rows += [row | {"method": each.head.method} for row in found]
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
