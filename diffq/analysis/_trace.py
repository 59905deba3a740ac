"""`trace` and `replay`: a row for each customer."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._simulate import fitted
from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.base.seeds import Rng, generator
from diffq.errors import InputError
from diffq.model import Queue, fitted_laws, fitted_patience, require_queue, server_count
from diffq.processes import ArrivalProcess

MAX_ROWS = checks.MAX_CELLS // 4


def trace(queue: Queue, customers: float, *, rng: Rng = None) -> pl.DataFrame:
    """One run of `customers` from an empty start: `arrival, service, wait, departure`.

    The queue may be overloaded, since no steady state is asked for. A queue with patience or a
    capacity adds the columns `abandoned` and `blocked`; such customers depart without service.
    A priority queue adds `class`, from 0. Under preemption the wait is sojourn less service.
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
    times, services = np.cumsum(gaps), service.sample(size, random)
    limits = patience.sample(size, random) if patience else np.empty(0)
    waits, abandoned, blocked = simulation.replay_losses(
        times, services, queue.servers, limits, queue.capacity
    )
    frame = _customers(times, services, waits, served=~(abandoned | blocked))
    return (
        frame.with_columns(abandoned=abandoned, blocked=blocked) if queue.loses_customers else frame
    )


def _out_of_order(queue: Queue, gaps: Floats, random: np.random.Generator) -> pl.DataFrame:
    from diffq import simulation

    size, classes = len(gaps), np.zeros(len(gaps), np.int64)
    if mixture := simulation.priority_classes(queue):
        classes = random.choice(len(mixture.laws), size, p=mixture.probabilities)
        services = np.empty(size)
        for index in np.unique(classes):
            members = classes == index
            services[members] = mixture.laws[index].sample(int(members.sum()), random)
    else:
        services = fitted_laws(queue)[1].sample(size, random)
    waits = simulation.disciplined_waits(queue, gaps, services, classes.astype(float), random)
    frame = _customers(np.cumsum(gaps), services, waits)
    return frame.with_columns(pl.Series("class", classes)) if mixture else frame


def replay(arrival_times: ArrayLike, service_times: ArrayLike, servers: float = 1) -> pl.DataFrame:
    """The given customers served first come, first served: `arrival, service, wait, departure`.

    Customers who arrive together are served in the order given. A server that comes free at the
    instant of an arrival takes it without a wait.
    """
    from diffq import simulation

    arrivals = checks.vector("arrival_times", arrival_times, least=0)
    services = checks.vector("service_times", service_times, least=0)
    if arrivals.size != services.size:
        raise InputError(
            f"there are {arrivals.size:,} arrival_times and {services.size:,} service_times. "
            "Give one of each for every customer."
        )
    if (early := arrivals[1:] < arrivals[:-1]).any():
        n = int(early.argmax()) + 1
        raise InputError(
            f"arrival_times[{n}] is {arrivals[n]:g}, before the {arrivals[n - 1]:g} ahead of it. "
            "Sort the customers by arrival, or take a cumulative sum if these are gaps."
        )
    waits = simulation.replay_waits(arrivals, services, server_count(servers))
    return _customers(arrivals.copy(), services.copy(), waits)  # polars shares an array's memory


def _customers(
    arrivals: Floats, services: Floats, waits: Floats, served: Bools | bool = True
) -> pl.DataFrame:
    departures = arrivals + waits + services * served
    return pl.DataFrame(
        {"arrival": arrivals, "service": services, "wait": waits, "departure": departures}
    )
