"""The source that gives a queue its gaps."""

import numpy as np

from diffq.errors import InputError
from diffq.model import Queue, fitted_laws
from diffq.processes import MAP, ArrivalProcess, Observed
from diffq.simulation.variates._buffered import Feed
from diffq.simulation.variates._markovian import markovian
from diffq.simulation.variates._quantile_table import quantile_table
from diffq.simulation.variates._sources import renewal


def arrival_source(queue: Queue, seed: np.random.SeedSequence) -> tuple[object, Feed | None]:
    """The source of the gaps, and its feed if it cannot make them itself."""
    if queue.renewal or not isinstance(queue.arrivals, ArrivalProcess):
        return renewal(quantile_table(fitted_laws(queue)[0]), seed), None
    if isinstance(queue.arrivals, MAP):
        return markovian(queue.arrivals, seed), None
    feed = Feed(simulable(queue.arrivals), seed)
    return feed.source, feed


def simulable(process: ArrivalProcess) -> ArrivalProcess:
    """The process, unless it ties service times to its arrivals."""
    if isinstance(process, Observed) and process.work_scv > 0:
        raise InputError(
            f"{process!r} has its own work, and a simulation draws service times independently. "
            "Use replay, or leave work out."
        )
    return process
