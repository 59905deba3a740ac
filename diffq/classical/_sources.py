"""A fixed number of sources, each of which thinks, asks for service, and thinks again."""

from dataclasses import dataclass

import numpy as np

from diffq.base import checks
from diffq.classical import _birth_death, _cases
from diffq.markov import BirthDeath
from diffq.model import Count, Queue, count_of, require_queue
from diffq.model import conditions as needs


@dataclass(frozen=True)
class FiniteSource:
    """The steady state of a queue with a fixed number of sources.

    Attributes
    ----------
    present, found
        The `Count` of those waiting or in service: over time, and as a request finds it.
    throughput
        The requests admitted per unit of time.
    utilization
        The share of time for which a server is busy.
    mean_wait, mean_sojourn, p_wait
        Over admitted requests.
    p_block
        Over all requests.

    Examples
    --------
    >>> repair = dq.classical.finite_source(dq.Queue(dq.Exponential(10), dq.Exponential(1)), 5)
    >>> round(repair.utilization, 4), round(repair.present.mean, 4)
    (0.436, 0.6395)
    """

    present: Count
    """The number waiting or in service, over time."""
    found: Count
    """The number that a request finds."""
    throughput: float
    utilization: float
    mean_wait: float
    mean_sojourn: float
    p_wait: float
    p_block: float


def finite_source(queue: Queue, sources: int) -> FiniteSource:
    """The machine-repair model, and Engset's if the capacity equals the servers.

    With n present, requests come at the rate (`sources` − n) / the mean think time. A source that
    is turned away thinks anew.

    Parameters
    ----------
    queue
        Its `arrivals` describe one source: the law of the time from the end of one request to the
        next, of which only the mean matters. Service is exponential, unless nobody can wait.
    sources
        How many.

    Returns
    -------
    FiniteSource
        The laws of the number present, the throughput, the waits and the blocking.

    Examples
    --------
    >>> lines = dq.Queue(dq.Exponential(10), dq.Exponential(1), servers=3, capacity=3)
    >>> round(dq.classical.finite_source(lines, sources=10).p_block, 4)
    0.0358
    """
    queue = require_queue(queue)
    sources = checks.count("sources", sources, most=_birth_death.MAX_STATES)
    most = min(sources, queue.capacity or sources)
    _cases.require("a finite-source queue", _obstacle(queue, most), "Model it with dq.markov.CTMC.")
    n = np.arange(most + 1)
    asking = (sources - n) * queue.arrival_rate
    deaths = _birth_death.death_rates(queue, n.size)
    present = count_of(BirthDeath(asking[:-1], deaths).stationary())
    requests = present.probabilities * asking
    found, throughput = count_of(requests), float(requests[:-1].sum())
    wait = float(present.probabilities @ np.maximum(n - queue.servers, 0)) / throughput
    return FiniteSource(
        present=present,
        found=found,
        throughput=throughput,
        utilization=min(throughput * queue.service.mean / queue.servers, 1.0),
        mean_wait=wait,
        mean_sojourn=wait + queue.service.mean,
        p_wait=count_of(requests[:-1]).sf(queue.servers - 1),
        p_block=found.pmf(most),
    )


def _obstacle(queue: Queue, most: int) -> str | None:
    if most <= queue.servers:
        return needs.renewal_arrivals(queue)
    if queue.patience is not None:
        return "does not allow for patience"
    return (
        needs.renewal_arrivals(queue) or needs.exponential_service(queue) or _cases.in_one_go(queue)
    )
