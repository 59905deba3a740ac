"""`trace`: a row for each customer."""

import numpy as np
import polars as pl

from diffq.analysis._logs.customers import by_class
from diffq.analysis._simulate import fitted
from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.base.seeds import Rng, generator
from diffq.model import Queue, fitted_laws, fitted_patience, require_queue
from diffq.numerics import running_total
from diffq.processes import ArrivalProcess

MAX_ROWS = checks.MAX_CELLS // 4


def trace(queue: Queue, customers: float, *, rng: Rng = None) -> pl.DataFrame:
    """Simulate one run from an empty start, and give a row for each customer.

    The queue may be overloaded, since no steady state is asked for.

    Parameters
    ----------
    queue
        A `Queue`. Service times are drawn from its law: for a log's own, use `replay`.
    customers
        How many arrive.
    rng
        A seed or a numpy generator. One seed gives one run.

    Returns
    -------
    polars.DataFrame
        `arrival, service, wait, departure`, in the queue's unit of time. A queue with patience or
        a capacity adds `abandoned` and `blocked`; such customers depart without service. A
        priority queue adds `class`, from 0. Under preemption the wait is sojourn less service.

    Examples
    --------
    >>> queue = dq.Queue(dq.Deterministic(1), dq.Deterministic(1.5))
    >>> dq.trace(queue, 4)["wait"].to_list()
    [0.0, 0.5, 1.0, 1.5]
    """
    size = checks.count("customers", customers, most=MAX_ROWS)
    from diffq import simulation

    whole = fitted(require_queue(queue))
    (gap, service), patience = fitted_laws(whole), fitted_patience(whole)
    arrivals = queue.arrivals if isinstance(queue.arrivals, ArrivalProcess) else gap
    random = generator(rng)
    gaps = arrivals.sample(size, random)
    if not queue.order.in_order:
        return _out_of_order(whole, gaps, random)
    times, services = running_total(gaps), service.sample(size, random)
    limits = patience.sample(size, random) if patience else np.empty(0)
    waits, abandoned, blocked = simulation.replay_losses(
        times, services, queue.servers, limits, queue.capacity
    )
    frame = customer_rows(times, services, waits, served=~(abandoned | blocked))
    return (
        frame.with_columns(abandoned=abandoned, blocked=blocked) if queue.loses_customers else frame
    )


def _out_of_order(queue: Queue, gaps: Floats, random: np.random.Generator) -> pl.DataFrame:
    from diffq import simulation

    size, classes = len(gaps), np.zeros(len(gaps))
    if mixture := simulation.priority_classes(queue):
        services, classes = by_class(mixture, size, random)
    else:
        services = fitted_laws(queue)[1].sample(size, random)
    waits = simulation.disciplined_waits(queue, gaps, services, classes, random)
    frame = customer_rows(running_total(gaps), services, waits)
    return frame.with_columns(pl.Series("class", classes.astype(np.int64))) if mixture else frame


def customer_rows(
    arrivals: Floats, services: Floats, waits: Floats, served: Bools | bool = True
) -> pl.DataFrame:
    """The frame `arrival, service, wait, departure`."""
    departures = arrivals + waits + services * served
    return pl.DataFrame(
        {"arrival": arrivals, "service": services, "wait": waits, "departure": departures}
    )
