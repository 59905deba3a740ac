"""`bursty` for observed arrivals, from the load that they offer at every time scale.

Let N(t) be the number who would be in service if nobody had to wait. A daily cycle, arrivals on a
coarse tick and a long job that takes just one server are all in N as they are. A queue that has
lasted for a time T holds about

    Q(T) = N(t) − m + (U(T) − 1) (the mean of N over the last T − m),

where U(T) = T / E min(S, T) stands for the renewal function of service: an excess over m is passed
on at each service that ends. As in robust queueing, each quantile of the queue is the largest
among the scales T. Only the law of each Q(T) is used, and no customer is followed.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from diffq.base.arrays import Floats
from diffq.model import NO_WAIT, Queue, Solution, observed_services
from diffq.processes import Observed

# The worst scale is not the only one that makes a queue. Both allowances for the others are fitted
# by validation/bursty.py.
_CHANCES = 1.5  # as if an arrival had so many independent chances to meet a queue
_STRETCH = 1.4  # of each wait

_SCALES_PER_DECADE = 5
_MOST_ARRIVALS = 2**15  # at which the load is looked at


def offered_wait(queue: Queue) -> Solution:
    """The wait of the queue's `Observed` arrivals."""
    assert isinstance(queue.arrivals, Observed)
    arrivals, services = queue.arrivals.arrival_times, observed_services(queue)
    worst = np.maximum.reduce([np.sort(q) for q in _queues(arrivals, services, queue.servers)])
    waits = _STRETCH * worst[worst > 0] * queue.service.mean / queue.servers
    if not len(waits):
        return NO_WAIT
    tails = 1 - (1 - np.arange(len(waits), -1, -1) / len(worst)) ** _CHANCES
    return Solution(float(-np.diff(tails) @ waits), float(tails[0]), partial(_sf, waits, tails))


def _queues(arrivals: Floats, services: Floats, servers: float) -> Iterator[Floats]:
    """Q(T) as arrivals find it, themselves included, for T = 0 and then for rising T."""
    ends = np.sort(arrivals + services)
    events = np.sort(np.concatenate([arrivals, ends]))
    present = arrivals.searchsorted(events, "right") - ends.searchsorted(events, "right")
    area = partial(np.interp, xp=events, fp=np.append(0, np.cumsum(present[:-1] * np.diff(events))))

    seen = np.linspace(0, len(arrivals) - 1, min(len(arrivals), _MOST_ARRIVALS)).astype(np.int64)
    now = arrivals[seen]
    # One who leaves at the instant of an arrival, but for rounding, has left.
    excess = seen + 1.0 - ends.searchsorted(now * (1 + 1e-14), "right") - servers
    yield excess
    longest = float(arrivals[-1])
    shortest = min(max(services.mean(), 1e-9 * longest), longest) / 30
    count = math.ceil(_SCALES_PER_DECADE * math.log10(longest / shortest))
    for scale in np.geomspace(shortest, longest, count):
        renewals = scale / np.minimum(services, scale).mean() - 1
        queue = excess + renewals * ((area(now) - area(now - scale)) / scale - servers)
        yield np.round(queue, 6)


def _sf(waits: Floats, tails: Floats, t: Floats) -> Floats:
    return np.asarray(tails[waits.searchsorted(t, "right")])
