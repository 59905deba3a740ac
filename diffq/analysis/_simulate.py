"""`simulate`: the steady state of a queue, with intervals."""

import logging

import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._batch import Queues, each_queue, points
from diffq.base import checks
from diffq.base.seeds import Rng, entropy
from diffq.model import Queue, with_whole_laws

ESTIMATES = pl.Schema(
    {"metric": pl.String()}
    | dict.fromkeys(["at", "estimate", "std_error", "low", "high"], pl.Float64())
)


def simulate(
    queue: Queues,
    *,
    customers: float | None = None,
    precision: float | None = None,
    at: ArrayLike = (),
    quantiles: ArrayLike = (),
    rng: Rng = None,
    threads: int | None = None,
    variance_reduction: bool = True,
) -> pl.DataFrame:
    """Estimate the steady state of a queue, or of a list or dict of them.

    `customers` is the total measured, 10⁷ or more by default; warm-up comes on top. With
    `precision=0.01` the run grows until the mean wait's interval is within 1%, and `customers`
    is then its limit. `at` adds P(W > at), and `quantiles` the waits at those probabilities.
    One seed gives one frame, whatever the number of `threads`.

    Returns the columns `metric, at, estimate, std_error, low, high`, with 95% intervals.
    """
    from diffq import simulation

    if customers is not None:
        customers = checks.count("customers", customers, most=simulation.MAX_CUSTOMERS)
    if precision is not None:
        precision = checks.fraction("precision", precision)
    settings = simulation.Settings(
        customers,
        precision,
        *points(at, quantiles),
        entropy(rng),
        simulation.thread_count(threads),
        bool(variance_reduction),
    )

    def answer(one: Queue) -> pl.DataFrame:
        rows = simulation.steady_state(fitted(one), settings)
        return pl.DataFrame(rows, schema=ESTIMATES, orient="row")

    return each_queue(queue, answer)


def fitted(queue: Queue) -> Queue:
    """The queue with whole laws, having said which stand in for moments."""
    whole, notes = with_whole_laws(queue)
    for note in notes:
        # A warning, since that is the least that Python shows when logging is not set up.
        logging.getLogger("diffq").warning(note)
    return whole
