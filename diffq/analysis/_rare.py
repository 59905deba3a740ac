"""`rare_tail` and `sample_wait`: simulation by a change of measure."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._batch import Queues, each_queue, points
from diffq.analysis._simulate import ESTIMATES, fitted
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, entropy, generator
from diffq.errors import InputError
from diffq.model import Queue, never_waits, require_stable


def rare_tail(
    queue: Queues, at: ArrayLike, *, precision: float = 0.01, rng: Rng = None
) -> pl.DataFrame:
    """Estimate P(W > t) at each t of `at`, however small it is.

    Each estimate runs until its standard error is at most `precision` times itself. Service
    must be light-tailed, unless the queue is M/G/1. Several queues may come in a list or dict.

    Returns the columns `metric, at, estimate, std_error, low, high`, as `simulate` does.
    """
    from diffq.simulation import rare_tails

    times, _ = points(at, ())
    if not times:
        raise InputError("at is empty. Give the times t at which to estimate P(wait > t).")
    precision, seed = checks.fraction("precision", precision), entropy(rng)

    def answer(one: Queue) -> pl.DataFrame:
        one = _random_walk_queue(one, "rare_tail", "simulate(queue, at=)")
        if never_waits(one):
            zeros = [("wait_tail", t, 0.0, 0.0, 0.0, 0.0) for t in times]
            return pl.DataFrame(zeros, schema=ESTIMATES, orient="row")
        return pl.DataFrame(rare_tails(one, times, precision, seed), ESTIMATES, orient="row")

    return each_queue(queue, answer)


def sample_wait(queue: Queue, size: int, *, rng: Rng = None) -> Floats:
    """Independent draws from the stationary law of the wait on one server, with no warm-up.

    Service must be light-tailed, unless arrivals are Poisson. A sample that is expected to take
    more than 10¹⁰ steps is refused.
    """
    from diffq.simulation import stationary_waits

    size, source = checks.count("size", size, least=0), generator(rng)
    queue = _random_walk_queue(require_stable(queue), "sample_wait", "trace(queue, customers)")
    if never_waits(queue):
        return np.zeros(size)
    if queue.servers > 1:
        raise InputError(
            f"the queue has {queue.servers} servers, and sample_wait needs one. Use "
            "trace(queue, customers) for successive waits, or give uniforms to wait(queue).ppf."
        )
    return stationary_waits(queue, size, source)


def _random_walk_queue(queue: Queue, name: str, instead: str) -> Queue:
    """The queue with whole laws, if independent steps drive its waits."""
    if not queue.order.in_order:
        need = f"first come, first served, and the discipline is {queue.discipline!r}"
        instead = "simulate(queue)"
    elif queue.loses_customers:
        need = "every customer to stay, and the queue has a patience or a capacity"
    elif not queue.renewal:
        need = "independent times between arrivals, and these are correlated"
    else:
        return fitted(queue)
    raise InputError(f"{name} needs {need}. Use {instead}.")
