"""`bounds`: what is proven about the wait."""

from dataclasses import astuple

import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._methods import METHODS, fcfs_twin
from diffq.base import checks
from diffq.model import Bound, Method, Queue, require_stable

_SCHEMA = {"method": pl.String, "metric": pl.String} | dict.fromkeys(
    ("at", "lower", "upper"), pl.Float64
)


def bounds(queue: Queue, *, at: ArrayLike = ()) -> pl.DataFrame:
    """Every proven bound that applies: `method, metric, at, lower, upper`, null where one-sided.

    `at` lists the times t at which to bound P(W > t). `methods` says why a bound is missing.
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
