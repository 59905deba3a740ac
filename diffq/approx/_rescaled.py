"""GI/GI/m/K+GI, as the M/M/m/K+G queue whose customers come in batches.

Batches of v customers multiply the variance of a queue by v and leave its drift alone. Below m,
v is the peakedness of the arrivals. Above m it is the mean of the dispersions of arrivals and
of departures, each over the time that the line takes to forget its length. Over short times both
look like Poisson streams, which is why the law of service matters little to impatient customers.
"""

import math
from typing import NamedTuple

import numpy as np

from diffq.exact import OfferedWait, no_room, waiting_room
from diffq.laws import Law
from diffq.model import Queue, Solution, fitted_laws, fitted_patience
from diffq.numerics import gauss_panels, log_idle

_LEAST_BATCH = 0.02  # constant times would otherwise make it 0


class Windows(NamedTuple):
    """Those of the dispersions, fitted by validation/fit_rescaled.py."""

    arrivals: float = 4.0
    departures: float = 3.0
    """Both in times that the line takes to forget its length."""
    idle: float = 10.0
    """Of the arrivals while a server is free, in mean services."""


FITTED = Windows()


def rescaled(queue: Queue, windows: Windows = FITTED) -> Solution:
    """The wait and the losses of any renewal queue with patience or a capacity."""
    gap, service = fitted_laws(queue)
    arrive, drain = queue.arrival_rate, queue.servers / service.mean
    room, patience = waiting_room(queue), fitted_patience(queue)
    arrival_scv = _dispersion(gap, windows.idle * service.mean)
    peakedness = max(1 + (arrival_scv - 1) * _overlap(service), _LEAST_BATCH)
    idle = float(log_idle(queue.servers / peakedness, queue.load / peakedness))
    if room == 0:
        return no_room(idle)

    markovian = OfferedWait(arrive, drain, room, patience, idle)
    memory = markovian.variance() * drain
    staying = min(drain / arrive, 1.0) if patience else 1.0  # leaving thins the arrivals
    arrivals = 1 + staying * (_dispersion(gap, windows.arrivals * memory) - 1)
    departures = _dispersion(service, windows.departures * memory)
    batch = max((arrivals + departures) / 2, _LEAST_BATCH)
    return OfferedWait(arrive / batch, drain / batch, room / batch, patience, idle).solution()


def _dispersion(law: Law, window: float) -> float:
    """About the variance over the mean of a renewal count, which is the scv in the end.

    At first it is that of a Poisson stream of batches, as times of 0 join events together.
    """
    together = float(law.cdf(0))
    first = (1 + together) / (1 - together)
    if law.scv < math.inf:
        return first + (law.scv - first) * window / (window + law.mean * (1 + law.scv) / 2)
    values, weights = law.quadrature
    cut = np.minimum(values, window + law.mean)  # a longer time looks no different
    return max(float(weights @ cut**2 / (weights @ cut) ** 2) - 1, first)


def _overlap(service: Law) -> float:
    """E min(S, S′) / E S for two service times: ½ if exponential, and 1 if constant."""
    if service.atoms is None:
        levels, weights = (part.ravel() for part in gauss_panels(np.linspace(0, 1, 33)))
        return float(weights @ (2 * levels * service.isf(levels))) / service.mean
    values, _ = service.atoms
    edges = np.append(0.0, values)
    return float(np.diff(edges) @ np.square(service.sf(edges[:-1]))) / service.mean
