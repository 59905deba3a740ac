"""`converge`: a sequence of queues beside the limit of an asymptotic regime."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial
from itertools import repeat

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._convergence._measure import measure, second_order
from diffq.analysis._convergence._regime import Scaled
from diffq.analysis._convergence._regimes import make_regime
from diffq.analysis._simulate import fitted, simulate
from diffq.base import checks
from diffq.base.seeds import Rng, entropy
from diffq.model import Queue, at_utilization

CONVERGENCE_SCHEMA = {
    "servers": pl.Int64,
    "utilization": pl.Float64,
    "metric": pl.String,
    **dict.fromkeys(["scaled", "std_error", "limit", "rel_error", "at", "heuristic"], pl.Float64),
    "method": pl.String,
    "regime": pl.String,
}
_MORE_COLUMNS = dict.fromkeys(
    ["limit_std_error", "second_order", "second_rel_error", "settles_from"], pl.Float64
)


def converge(
    queue: Queue,
    regime: str,
    *,
    utilization: ArrayLike | None = None,
    servers: ArrayLike | None = None,
    beta: float | None = None,
    at: ArrayLike | None = None,
    precision: float = 0.01,
    customers: float | None = None,
    rng: Rng = None,
    threads: int | None = None,
    executor: object = None,
) -> pl.DataFrame:
    """Measure a sequence of queues, scaled, beside the limit that a theorem gives for it.

    The law of service is held, and the arrivals are sped up. Each queue is solved exactly if it can
    be, and is otherwise simulated. `verdict` reads the result, and `plot.convergence` draws it.

    Parameters
    ----------
    queue
        A `Queue`, for its laws and its discipline. `Moments` use their `fit()`.
    regime
        With m servers and utilization ρ:

        - `"heavy-traffic"`: ρ rises to 1, and (1 − ρ) W tends to an exponential law. In M/G/1 with
          P(S > x) ~ (x₀ / x)^α and 1 < α < 2, ΔW tends to a Mittag-Leffler law instead, where
          Δ = ((1 − ρ) (α − 1) E S / (ρ Γ(2 − α) x₀^α))^(1 / (α − 1)).
        - `"qed"`: m grows, with load m − β√m. `p_wait` and √m W have limits.
        - `"nds"`: m grows, with load m − β. W itself has a limit.
        - `"qd"`: m grows at one ρ < 1. −log(`p_wait`) / m has a limit.
        - `"ed"`: m grows at one ρ > 1, with a patience. `p_abandon` and W have limits.
    utilization
        The sequence in `"heavy-traffic"`. In `"qd"` and `"ed"` one value, by default the queue's.
    servers
        The sequence in the other regimes. In `"heavy-traffic"` one value, by default the queue's.
        A default sequence follows the laws and the other arguments.
    beta
        The spare servers β in `"qed"` and `"nds"`; 1 by default.
    at
        In `"heavy-traffic"`, the scaled waits at which to give the tail.
    precision
        The half-width of a simulated mean's 95% interval, as a share of it.
    customers
        The most customers to simulate at each size.
    rng
        A seed or a generator. One seed gives one frame, wherever it runs.
    threads, executor
        Where to simulate, as in `simulate`.

    Returns
    -------
    polars.DataFrame
        A row for each size and metric, with the columns

        - `servers`, `utilization`, `metric`, and `at` for a tail;
        - `scaled` and its `std_error`: the queue's figure, found by `method`;
        - `limit`, and `rel_error` = `scaled` / `limit` − 1. Where no theorem applies both are null,
          and `heuristic` may hold the usual guess. `limit_std_error` is 0 for a closed form;
        - `second_order`, the figure by the corrected or the state-dependent diffusion where one
          applies, and `second_rel_error` against it;
        - `settles_from`: the size from which the error can be expected to fall steadily;
        - `regime`.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(1), dq.Exponential(1))
    >>> frame = dq.converge(queue, "qed", servers=[10, 100, 1000]).filter(metric="p_wait")
    >>> frame.select("servers", pl.col("scaled", "limit").round(4)).rows()
    [(10, 0.1979, 0.2234), (100, 0.2169, 0.2234), (1000, 0.2215, 0.2234)]
    """
    sequence = make_regime(queue, regime, utilization, servers, beta, at)
    seed, precision = entropy(rng), checks.fraction("precision", precision)
    sequence = replace(sequence, precision=precision, rng=seed)
    queues, solvable = sequence.queues(), fitted(queue)
    # These are refused now, even if no queue turns out to need them.
    if customers is not None:
        checks.count("customers", customers)
    if threads is not None or executor is not None:
        from diffq.simulation import choose_workers

        choose_workers(threads, executor)
    run = partial(
        simulate, precision=precision, customers=customers, threads=threads, executor=executor
    )
    shared = {"regime": regime, "settles_from": sequence.settles_from()}
    rows = []
    for index, sized in enumerate(queues):
        one, times = (
            at_utilization(solvable, sized.utilization, sized.servers),
            sequence.times(sized),
        )
        # A seed for each size, since `verdict` takes their errors to be independent.
        stream = np.random.SeedSequence(seed, spawn_key=(index,))
        measured = measure(one, times, partial(run, rng=stream))
        refined = second_order(one, times) if sequence.has_second_order else None
        seconds = sequence.scaled(sized, refined) if refined else repeat(None)
        size = {"servers": one.servers, "utilization": float(f"{sized.utilization:.14g}")}
        rows += [
            size | shared | {"method": measured.method} | _columns(scaled, second)
            for scaled, second in zip(sequence.scaled(sized, measured), seconds, strict=False)
        ]
    frame = pl.DataFrame(rows, schema=CONVERGENCE_SCHEMA | _MORE_COLUMNS)
    if frame["limit"].has_nulls():
        logging.getLogger("diffq").warning(
            f"no theorem that diffq can evaluate gives the {regime} limit for these laws, "
            "so `limit` is null. "
            "Any value under `heuristic` is the usual guess, and need not be the limit."
        )
    return frame


def _columns(scaled: Scaled, second: Scaled | None) -> dict[str, object]:
    metric, figure, limit, at = scaled
    row: dict[str, object] = {"metric": metric, "at": at}
    if figure:
        row |= {"scaled": figure.value, "std_error": figure.std_error}
    if limit:
        row["limit" if limit.proven else "heuristic"] = limit.value
        row["limit_std_error"] = limit.std_error if limit.proven else None
    if figure and second and second.figure and second.figure.value and metric != "distance":
        row["second_order"] = second.figure.value
        row["second_rel_error"] = figure.value / second.figure.value - 1
    if figure and limit and limit.proven and limit.value:
        row["rel_error"] = figure.value / limit.value - 1
    return row
