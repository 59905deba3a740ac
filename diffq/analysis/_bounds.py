"""`bounds`: what is proven about the wait."""

from __future__ import annotations

from dataclasses import astuple, replace
from typing import Literal

import polars as pl
from numpy.typing import ArrayLike

from diffq import approx
from diffq.analysis._answers import Answer
from diffq.analysis._choice import NO_SIMULATION
from diffq.analysis._methods import METHODS, fcfs_twin
from diffq.analysis._wait_estimate import WaitEstimate
from diffq.base import checks
from diffq.errors import InputError
from diffq.model import Bound, Method, Queue, Sojourn, Solution, require_stable
from diffq.model import conditions as needs

_SCHEMA = {"method": pl.String, "metric": pl.String} | dict.fromkeys(
    ("at", "lower", "upper"), pl.Float64
)


def bounds(queue: Queue, *, at: ArrayLike = ()) -> pl.DataFrame:
    """Every proven bound on the wait that applies to a queue.

    A bound is a theorem, so it holds where an approximation may be far off, and is often several
    times the truth. One from `Moments` holds for every law with those moments. With m servers,
    load a and times between arrivals of scv ca², the mean wait is at most about

        E S (ca² + cs²) / 2(m − a)

    if long jobs have the most left to do, and at most about twice that whatever the law of service.

    Parameters
    ----------
    queue
        A stable `Queue`. `methods(queue)` says why a bound does not apply to it.
    at
        The times t ≥ 0 at which to bound P(W > t), in the queue's unit of time.

    Returns
    -------
    polars.DataFrame
        The columns `method, metric, at, lower, upper`, with null for a side that is open. The
        method `combined` holds the best of each side. The metrics are `mean_wait`, `p_wait`,
        `wait_tail` at each time, and `decay_rate`. A queue that loses customers has `p_block`,
        `p_abandon`, and with both `p_loss`, the share of all arrivals that is not served.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(rate=95), dq.Gamma(mean=1, scv=2), servers=100)
    >>> best = dq.bounds(queue).filter(method="combined")
    >>> best.select("metric", pl.col("lower", "upper").round(3)).rows()
    [('mean_wait', 0.024, 0.3), ('p_wait', 0.317, 0.686)]
    """
    require_stable(queue)
    times = checks.numbers("at", at, least=0)
    rows = [
        (method.name, *astuple(row))
        for method in METHODS
        if method.kind == "bound" and method.obstacle(fcfs_twin(queue)) is None
        for row in bound_rows(queue, method, times)
    ]
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def bound_rows(queue: Queue, method: Method[Queue, list[Bound]], at: ArrayLike = ()) -> list[Bound]:
    """The rows of one bound or conjecture, which must apply to the queue."""
    twin = fcfs_twin(queue)
    rows: list[Bound] = method.function(twin, checks.numbers("at", at, least=0).ravel())
    return [row for row in rows if twin is queue or row.metric in ("mean_wait", "p_wait")]


def proven(queue: Queue) -> approx.Proven:
    """The best proven figures of a stable queue: `.least` and `.most`, each a `Solution`.

    A side of which nothing is proven is 0, 1 or `inf`. Out of the order of arrival there is no
    `sf`. It raises `InputError` if no theorem covers the order of service or the arrivals.
    """
    if reason := needs.fcfs(fcfs_twin(queue)) or needs.renewal_or_map(queue):
        raise InputError(f"no bound applies to this queue: each {reason}. Use another method.")
    twin = fcfs_twin(queue)
    sides = approx.proven_figures(twin)
    return sides if twin is queue else approx.Proven(*map(_means_only, sides))


def proven_estimate(queue: Queue, side: Literal["least", "most"]) -> WaitEstimate:
    """One side of `proven`, in the form on which targets are tested.

    A target that `"most"` meets is proven to hold, and one that `"least"` misses is proven to fail.
    """
    figures = getattr(proven(queue), side)
    return WaitEstimate(queue, Answer("bound", "bound", figures), NO_SIMULATION, alone=True)


def _means_only(side: Solution) -> Solution:
    assert side.sojourn is not None
    return replace(side, sf=None, sojourn=Sojourn(side.sojourn.mean))
