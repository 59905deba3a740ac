"""`simulate`: the steady state of a queue, with intervals."""

from __future__ import annotations

import os
from collections.abc import Callable
from itertools import accumulate
from typing import Any, TypedDict, Unpack

import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._batch import Points, Queues, are_logs, checked_queues, each_queue
from diffq.analysis._logs.estimates import replay_estimates, replay_with
from diffq.base import checks
from diffq.base.seeds import Rng
from diffq.laws import note_stand_in
from diffq.model import Queue, with_fitted_laws

_MAX_BANDS = 1000

ESTIMATES = pl.Schema(
    {"metric": pl.String()}
    | dict.fromkeys(["at", "estimate", "std_error", "low", "high"], pl.Float64())
)


class Options(TypedDict, total=False):
    """The options that `simulate` and `compare` share."""

    customers: float | None
    precision: float | None
    at: ArrayLike
    quantiles: ArrayLike
    sojourn_at: ArrayLike
    sojourn_quantiles: ArrayLike
    sizes: ArrayLike
    rng: Rng
    threads: int | None
    executor: object
    checkpoint: str | os.PathLike[str] | None
    variance_reduction: bool


def simulate(
    queue: Queues,
    *,
    customers: float | None = None,
    precision: float | None = None,
    at: ArrayLike = (),
    quantiles: ArrayLike = (),
    sojourn_at: ArrayLike = (),
    sojourn_quantiles: ArrayLike = (),
    sizes: ArrayLike = (),
    rng: Rng = None,
    threads: int | None = None,
    executor: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    variance_reduction: bool = True,
) -> pl.DataFrame:
    r"""Estimate the steady state of a queue by simulation, with 95% intervals.

    A run is 16 or more independent replications, each with a warm-up. An estimate is a ratio of
    totals over them, such as $\sum W / \sum 1$, and its interval comes from their spread. The
    upper end also allows for service times too long and rare for the run to have seen. Where the
    run is too short to be trusted, it raises an `AccuracyWarning`.

    Parameters
    ----------
    queue
        A stable queue, or a list or dict of them. They run side by side on the same random
        numbers, so their differences are sharper than their intervals.
    customers
        The total to measure, 10⁷ or more by default; the warm-up comes on top. With `precision`
        it is the limit, 10¹⁰ by default.
    precision
        Run until the mean wait's interval is within this share of it, such as 0.01.
    at
        Times $t$ for the rows `wait_tail`, $P(W > t)$, in the queue's unit.
    quantiles
        Probabilities for the rows `wait_quantile`.
    sojourn_at, sojourn_quantiles
        The same for the time in the system: the rows `sojourn_tail` and `sojourn_quantile`. The
        sojourn of a customer who abandons is their wait.
    sizes
        Edges of bands of service time, for the rows `sojourn_by_size`: the mean sojourn of jobs
        from 0 to the first edge, from there to the next, and so on.
    rng
        A seed or a generator. One seed gives one frame, wherever it runs.
    threads
        One for each core by default.
    executor
        A `concurrent.futures` executor or a `distributed.Client`, in place of the threads.
    checkpoint
        A folder that keeps finished work. The same call resumes a run that was cut short.
    variance_reduction
        Whether to use control variates, which matter most near capacity.

    Returns
    -------
    polars.DataFrame
        `metric, at, estimate, std_error, low, high`. The metrics are `mean_wait`, `p_wait`,
        `mean_sojourn`, `mean_queue`, `utilization` and those asked for. A patience adds
        `p_abandon`, a capacity `p_block`, and priorities `class_wait` and `class_sojourn`. Several
        queues add the columns `queue, servers, utilization` in front.

    Examples
    --------
    M/M/1 at 0.5 waits 1 on average, and its sojourn has the median $2 \ln 2$.

    >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
    >>> frame = dq.simulate(queue, sojourn_quantiles=[0.5], rng=1)
    >>> [(metric, round(estimate, 1)) for metric, _, estimate, *_ in frame[[0, -1]].rows()]
    [('mean_wait', 1.0), ('sojourn_quantile', 1.4)]
    """
    return each_queue(
        queue,
        simulator(
            queue,
            customers=customers,
            precision=precision,
            at=at,
            quantiles=quantiles,
            sojourn_at=sojourn_at,
            sojourn_quantiles=sojourn_quantiles,
            sizes=sizes,
            rng=rng,
            threads=threads,
            executor=executor,
            checkpoint=checkpoint,
            variance_reduction=variance_reduction,
        ),
    )


def simulator(queues: Queues, **options: Unpack[Options]) -> Callable[[Queue], pl.DataFrame]:
    """Simulate `queues` side by side, and return a function that gives the frame of each."""
    from diffq import simulation

    if are_logs(queues):
        return lambda log: pl.DataFrame(
            replay_estimates(*replay_with(log, options)), schema=ESTIMATES, orient="row"
        )
    every = list(checked_queues(queues).values())
    workers = simulation.choose_workers(options.get("threads"), options.get("executor"))
    wanted = _wanted(options, simulation.MAX_CUSTOMERS)
    length = {name: wanted[name] for name in ("customers", "precision")}
    asked = simulation.Asked(**{name: wanted[name] for name in wanted if name not in length})
    engines = [
        simulation.QueueRows(one, warm_up, asked)
        for one, warm_up in zip(all_fitted(every), simulation.shared_warm_ups(every), strict=True)
    ]
    seed, folder = simulation.resume(options.get("checkpoint"), every, wanted, options.get("rng"))
    outcomes = simulation.drive(engines, seed, workers, **length, checkpoint=folder)
    # One frame for all, as making a frame takes longer than a short run.
    frame = pl.DataFrame([row for rows, _ in outcomes for row in rows], ESTIMATES, orient="row")
    starts = accumulate((len(rows) for rows, _ in outcomes), initial=0)
    found = dict(zip(map(id, every), zip(starts, outcomes, strict=False), strict=True))

    def answer(queue: Queue) -> pl.DataFrame:
        start, outcome = found[id(queue)]
        return frame.slice(start, len(outcome.warned()))

    return answer


def _wanted(options: Options, most: int) -> dict[str, Any]:
    """The checked options that shape the result."""
    if unknown := set(options) - set(Options.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    customers, precision = options.get("customers"), options.get("precision")
    at, quantiles, sojourn_at, sojourn_quantiles, _ = Points.among(options)
    return {
        "customers": None if customers is None else checks.count("customers", customers, most=most),
        "precision": None if precision is None else checks.fraction("precision", precision),
        "at": at,
        "quantiles": quantiles,
        "sizes": _edges(options.get("sizes", ())),
        "variance_reduction": checks.switch(
            "variance_reduction", options.get("variance_reduction", True)
        ),
        "sojourn_at": sojourn_at,
        "sojourn_quantiles": sojourn_quantiles,
    }


def _edges(sizes: ArrayLike) -> tuple[float, ...]:
    edges = checks.numbers("sizes", sizes, least=0, infinite=True).ravel()
    checks.count("the number of sizes", edges.size, least=0, most=_MAX_BANDS)
    return tuple(sorted(set(edges.tolist())))


def fitted(queue: Queue) -> Queue:
    """The queue with fitted laws, having said which stand in for moments."""
    return all_fitted([queue])[0]


def all_fitted(queues: list[Queue]) -> list[Queue]:
    """The queues with fitted laws. The first fit of each argument is named for them all."""
    whole, fits = zip(*map(with_fitted_laws, queues), strict=True)
    for name in dict.fromkeys(name for each in fits for name in each):
        laws = [each[name] for each in fits if name in each]
        note_stand_in(name, laws[0], one_of_many=len(set(laws)) > 1)
    return list(whole)
