"""`simulate`: the steady state of a queue, with intervals."""

import logging
import os
from collections.abc import Callable
from typing import Any, TypedDict, Unpack

import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._batch import Queues, are_logs, checked_queues, each_queue, points
from diffq.analysis._logs.estimates import replay_estimates, replay_with
from diffq.base import checks
from diffq.base.seeds import Rng, entropy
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
    sizes: ArrayLike = (),
    rng: Rng = None,
    threads: int | None = None,
    executor: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    variance_reduction: bool = True,
) -> pl.DataFrame:
    """Estimate the steady state of a queue, or of a list or dict of them.

    `customers` is the total measured, 10⁷ or more by default; warm-up comes on top. With
    `precision=0.01` the run grows until the mean wait's interval is within 1%, and `customers`
    is then its limit. `at` adds P(W > at), and `quantiles` the waits at those probabilities.
    `sizes` adds the mean sojourn of jobs in bands of service time: from 0 to the first of these
    edges, from there to the next, and so on. A priority queue adds the means of each class.

    One seed gives one frame, on any number of `threads` or on an `executor`: one from
    `concurrent.futures`, or a `distributed.Client`. With a `checkpoint` folder, the same call
    resumes a run that was cut short.

    Returns the columns `metric, at, estimate, std_error, low, high`, with 95% intervals.
    """
    return each_queue(
        queue,
        simulator(
            queue,
            customers=customers,
            precision=precision,
            at=at,
            quantiles=quantiles,
            sizes=sizes,
            rng=rng,
            threads=threads,
            executor=executor,
            checkpoint=checkpoint,
            variance_reduction=variance_reduction,
        ),
    )


def simulator(queues: Queues, **options: Unpack[Options]) -> Callable[[Queue], pl.DataFrame]:
    """A function that simulates any of `queues`, with one seed and one checkpoint for all."""
    from diffq import simulation
    from diffq.analysis._checkpoint import Checkpoint

    if are_logs(queues):
        return lambda log: pl.DataFrame(
            replay_estimates(*replay_with(log, options)), schema=ESTIMATES, orient="row"
        )
    every = list(checked_queues(queues).values())
    seed = entropy(options.get("rng"))
    workers = simulation.choose_workers(options.get("threads"), options.get("executor"))
    wanted, folder = _wanted(options, simulation.MAX_CUSTOMERS), None
    if (path := options.get("checkpoint")) is not None:
        folder = Checkpoint(path, every, wanted, seed, any_seed=options.get("rng") is None)
        seed = folder.seed
    warm_ups = dict(zip(map(id, every), simulation.shared_warm_ups(every), strict=True))

    def answer(queue: Queue) -> pl.DataFrame:
        store = folder.store(queue) if folder else None
        settings = simulation.Settings(
            **wanted, entropy=seed, workers=workers, warm_up=warm_ups[id(queue)], store=store
        )
        rows = simulation.steady_state(fitted(queue), settings)
        return pl.DataFrame(rows, schema=ESTIMATES, orient="row")

    return answer


def _wanted(options: Options, most: int) -> dict[str, Any]:
    """The checked options that shape the result."""
    if unknown := set(options) - set(Options.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    customers, precision = options.get("customers"), options.get("precision")
    at, quantiles = points(options.get("at", ()), options.get("quantiles", ()))
    return {
        "customers": None if customers is None else checks.count("customers", customers, most=most),
        "precision": None if precision is None else checks.fraction("precision", precision),
        "at": at,
        "quantiles": quantiles,
        **({"sizes": edges} if (edges := _edges(options.get("sizes", ()))) else {}),
        "variance_reduction": checks.switch(
            "variance_reduction", options.get("variance_reduction", True)
        ),
    }


def _edges(sizes: ArrayLike) -> tuple[float, ...]:
    edges = checks.numbers("sizes", sizes, least=0, infinite=True).ravel()
    checks.count("the number of sizes", edges.size, least=0, most=_MAX_BANDS)
    return tuple(sorted(set(edges.tolist())))


def fitted(queue: Queue) -> Queue:
    """The queue with whole laws, having said which stand in for moments."""
    whole, notes = with_fitted_laws(queue)
    for note in notes:
        # A warning, since that is the least that Python shows when logging is not set up.
        logging.getLogger("diffq").warning(note)
    return whole
