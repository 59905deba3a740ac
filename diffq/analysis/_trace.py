"""`trace` and `replay`: a row for each customer."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._simulate import fitted
from diffq.base import checks
from diffq.base.seeds import Rng, generator
from diffq.errors import InputError
from diffq.model import Queue, require_queue, server_count, whole_laws
from diffq.processes import ArrivalProcess

MAX_ROWS = checks.MAX_CELLS // 4


def trace(queue: Queue, customers: float, *, rng: Rng = None) -> pl.DataFrame:
    """One run of `customers` from an empty start: `arrival, service, wait, departure`.

    The queue may be overloaded, since no steady state is asked for.
    """
    size = checks.count("customers", customers, most=MAX_ROWS)
    gap, service = whole_laws(fitted(require_queue(queue)))
    arrivals = queue.arrivals if isinstance(queue.arrivals, ArrivalProcess) else gap
    random = generator(rng)
    times = np.cumsum(arrivals.sample(size, random))
    return replay(times, service.sample(size, random), queue.servers)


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
    return pl.DataFrame(
        {
            "arrival": arrivals.copy(),  # polars would share the caller's memory
            "service": services.copy(),
            "wait": waits,
            "departure": arrivals + waits + services,
        }
    )
