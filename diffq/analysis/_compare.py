"""`compare`: every method that applies, beside a simulation of the same queue."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Unpack

import polars as pl

from diffq.analysis._batch import Points, Queues, are_logs, each_queue
from diffq.analysis._beside import beside, estimates
from diffq.analysis._bounds import bound_rows
from diffq.analysis._compare_log import compared
from diffq.analysis._figures import Row
from diffq.analysis._methods import METHODS, fcfs_twin
from diffq.analysis._simulate import Options, simulator
from diffq.model import Queue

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
        return each_queue(queue, lambda log: compared(log, options))
    simulate = simulator(queue, **options)
    wanted = Points.among(options)

    def answer(one: Queue) -> pl.DataFrame:
        simulated = simulate(one)
        formulas = estimates(one, wanted)
        return beside(_simulated(simulated), formulas + _limits(one, wanted.at))

    return each_queue(queue, answer)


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
