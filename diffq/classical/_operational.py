"""Laws that hold for any system, whatever its laws of time, and checks of them on a trace."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.errors import InputError

_BATCHES = 30
_FALSE_ALARM = 1e-3


def little(
    *, number: float | None = None, rate: float | None = None, time: float | None = None
) -> float:
    """Whichever is left out of Little's law, `number` = `rate` × `time`.

    It is also H = λG, with `time` a customer's total cost and `number` the cost per unit of time.

    Parameters
    ----------
    number
        L, the mean number in the system.
    rate
        λ, the customers who enter per unit of time.
    time
        W, the mean time that one spends there.

    Examples
    --------
    >>> dq.classical.little(number=12, rate=4)
    3.0
    """
    if [number, rate, time].count(None) != 1:
        raise InputError("give exactly two of number, rate and time, to get the third.")
    if number is None:
        return checks.nonnegative("rate", rate) * checks.nonnegative("time", time)
    known = checks.positive("time", time) if rate is None else checks.positive("rate", rate)
    return checks.nonnegative("number", number) / known


class ClosedBounds(NamedTuple):
    """Lower and upper bounds for a closed system. The response time leaves out thinking."""

    throughput: tuple[float, float]
    response_time: tuple[float, float]


def closed_bounds(customers: int, demands: ArrayLike, think_time: float = 0.0) -> ClosedBounds:
    """Bounds on the throughput and response time of a closed system, whatever its laws.

    At best nobody waits, until the busiest server is full. At worst each waits for all the others.

    Parameters
    ----------
    customers
        How many go round.
    demands
        The work that a customer needs from each single server in a cycle.
    think_time
        The mean time in a cycle for which a customer needs no server.

    Returns
    -------
    ClosedBounds
        `throughput` and `response_time`, each as (lower, upper). The latter leaves out thinking.

    Examples
    --------
    >>> dq.classical.closed_bounds(20, [1, 2], think_time=20)
    ClosedBounds(throughput=(0.25, 0.5), response_time=(20.0, 60.0))
    """
    n, think = checks.count("customers", customers), checks.nonnegative("think_time", think_time)
    work = checks.vector("demands", np.atleast_1d(checks.numbers("demands", demands)), least=0)
    total = checks.positive("the sum of demands", work.sum())
    fastest, slowest = max(total, n * float(work.max()) - think), n * total
    return ClosedBounds((n / (slowest + think), n / (fastest + think)), (fastest, slowest))


def check_little(trace: pl.DataFrame) -> pl.DataFrame:
    """Check Little's law on a trace: time averages beside the rate × the mean over customers.

    Parameters
    ----------
    trace
        A frame from `trace` or `replay`. Time averages run up to its last arrival.

    Returns
    -------
    polars.DataFrame
        `quantity, time_average, rate_times_mean, rel_error`, for the number `present`, the number
        `waiting` and, by H = λG, the `work` left. The last two take service to be unbroken.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
    >>> sides = dq.classical.check_little(dq.trace(queue, 10_000, rng=1))
    >>> sides["rel_error"].abs().max() < 0.01
    True
    """
    arrival, wait, departure = _times(trace, "arrival", "wait", "departure")
    start, span = arrival + wait, arrival[-1] - arrival[0]
    service = departure - start

    def average(joins: Floats, leaves: Floats, weights: Floats | float = 1.0) -> float:
        stays = np.minimum(leaves, arrival[-1]) - np.minimum(joins, arrival[-1])
        return float(np.sum(weights * stays) / span)

    unfinished = np.clip(departure - arrival[-1], 0, service)
    draining = float(np.sum(service**2 - unfinished**2)) / (2 * span)
    sides = {
        "present": (average(arrival, departure), departure - arrival),
        "waiting": (average(arrival, start), wait),
        "work": (average(arrival, start, service) + draining, service * (wait + service / 2)),
    }
    rate = (arrival.size - 1) / span
    return pl.DataFrame(
        [(name, over_time, rate * float(each.mean())) for name, (over_time, each) in sides.items()],
        schema=["quantity", "time_average", "rate_times_mean"],
        orient="row",
    ).with_columns(rel_error=(pl.nth(1) / pl.nth(2) - 1).fill_nan(0.0))


@dataclass(frozen=True)
class Pasta:
    """Whether arrivals see time averages, as far as a trace can tell. It is true if they do."""

    holds: bool
    distance: float
    """The total variation distance between the two views."""
    shares: pl.DataFrame
    """`present, over_time, at_arrivals`: the law of the number present in each view."""

    def __bool__(self) -> bool:
        return self.holds


def check_pasta(trace: pl.DataFrame) -> Pasta:
    """Test whether arrivals find the number present as it is over time.

    The two distribution functions are compared at several levels, by a t-test over batches of
    customers. A trace for which PASTA is true fails about once in a thousand.

    Parameters
    ----------
    trace
        A frame from `trace` or `replay`, of 600 customers or more.

    Returns
    -------
    Pasta
        True or false, with the `distance` between the two views and a frame of their `shares`.

    Examples
    --------
    >>> evenly = dq.Queue(dq.Deterministic(2), dq.Exponential(1))
    >>> bool(dq.classical.check_pasta(dq.trace(evenly, 10_000, rng=1)))
    False
    """
    arrival, departure = _times(trace, "arrival", "departure")
    checks.count("the number of customers", arrival.size, least=20 * _BATCHES)
    stays = departure > arrival
    joins, leaves = arrival[stays], np.sort(departure[stays])
    found = np.cumsum(stays) - stays - np.searchsorted(leaves, arrival, side="right")
    events = np.union1d(arrival, leaves[leaves < arrival[-1]])
    present = np.searchsorted(joins, events[:-1], "right") - np.searchsorted(
        leaves, events[:-1], "right"
    )
    size = int(max(found.max(), present.max())) + 1
    over_time = np.bincount(present, np.diff(events), size) / (events[-1] - events[0])
    at_arrivals = np.bincount(found, minlength=size) / found.size

    # Batches are of equal time, so that where they end does not depend on what arrivals find.
    def batch(times: Floats) -> Ints:
        share = (times - events[0]) / (events[-1] - events[0])
        return np.asarray(np.minimum(share * _BATCHES, _BATCHES - 1), dtype=np.int64)

    levels = np.unique(np.searchsorted(np.cumsum(over_time + at_arrivals) / 2, [0.1, 0.5, 0.9]))
    critical = special.stdtrit(_BATCHES - 1, 1 - _FALSE_ALARM / (2 * levels.size))
    agree = True
    for level in levels:
        share = at_arrivals[: level + 1].sum()
        seen = np.bincount(batch(arrival), (found <= level) - share, _BATCHES) / found.size
        lasted = np.diff(events) * ((present <= level) - share) / (events[-1] - events[0])
        gaps = seen - np.bincount(batch(events[:-1]), lasted, _BATCHES)
        agree &= abs(gaps.sum()) <= critical * gaps.std(ddof=1) * _BATCHES**0.5 + 1 / found.size
    shares = {"present": np.arange(size), "over_time": over_time, "at_arrivals": at_arrivals}
    return Pasta(
        bool(agree), float(np.abs(over_time - at_arrivals).sum() / 2), pl.DataFrame(shares)
    )


def _times(trace: object, *names: str) -> list[Floats]:
    if not isinstance(trace, pl.DataFrame) or not set(names) <= set(trace.columns):
        raise InputError(f"give a frame from trace or replay, with the columns {', '.join(names)}.")
    ordered = trace.sort("arrival", maintain_order=True)
    columns = [checks.vector(name, ordered[name]) for name in names]
    if columns[0][0] == columns[0][-1] or (columns[-1] < columns[0]).any():
        raise InputError(
            "the trace lasts no time, or a customer departs before arriving. Check its columns."
        )
    return columns
