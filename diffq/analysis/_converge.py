"""`converge`: a sequence of queues beside the limit of an asymptotic regime."""

import logging
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._measure import measure
from diffq.analysis._regime import Scaled
from diffq.analysis._regimes import make_regime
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
) -> pl.DataFrame:
    """Scaled waits along a regime's sequence of queues, beside their limits.

    The service law is held and the arrivals are rescaled. `"heavy-traffic"` takes a list of
    `utilization`, and `at` for the tail of (1 − ρ) W. The others take a list of `servers`:
    `"qed"` has load m − `beta` √m, `"nds"` load m − `beta`, and `"qd"` and `"ed"` one
    `utilization`. A queue that no exact method solves is simulated to `precision`, with at most
    `customers`.

    Returns `servers, utilization, metric, scaled, std_error, limit, rel_error, at, heuristic,
    method, regime`. `limit` is null unless it is a theorem; `heuristic` then has the usual guess.
    """
    sequence = make_regime(queue, regime, utilization, servers, beta, at)
    queues, whole, seed = sequence.queues(), fitted(queue), entropy(rng)
    precision = checks.fraction("precision", precision)
    rows = []
    for index, one in enumerate(queues):
        # A seed for each size, since `verdict` takes their errors to be independent.
        stream = np.random.SeedSequence(seed, spawn_key=(index,))
        run = partial(
            simulate, precision=precision, customers=customers, rng=stream, threads=threads
        )
        solvable = at_utilization(whole, one.utilization, one.servers)
        measured = measure(solvable, sequence.times(one), run)
        size = {"servers": one.servers, "utilization": float(f"{one.utilization:.14g}")}
        rows += [
            size | _columns(scaled) | {"method": measured.method, "regime": regime}
            for scaled in sequence.scaled(one, measured)
        ]
    frame = pl.DataFrame(rows, schema=CONVERGENCE_SCHEMA)
    if frame["limit"].has_nulls():
        logging.getLogger("diffq").warning(
            f"no theorem gives the {regime} limit for these laws, so `limit` is null. "
            "Any value under `heuristic` is the usual guess, and need not be the limit."
        )
    return frame


def _columns(scaled: Scaled) -> dict[str, object]:
    metric, figure, limit, at = scaled
    row: dict[str, object] = {"metric": metric, "at": at}
    if figure:
        row |= {"scaled": figure.value, "std_error": figure.std_error}
    if limit:
        row["limit" if limit.proven else "heuristic"] = limit.value
    if figure and limit and limit.proven and limit.value:
        row["rel_error"] = figure.value / limit.value - 1
    return row
