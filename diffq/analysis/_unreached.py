"""A patience or a capacity so large that the queue hardly feels it.

The wait is then that of the queue without them. Whoever would wait past their patience, or for as
long as it takes the room to fill, is lost, and those losses are a first-order estimate.
"""

import math
from dataclasses import replace

import numpy as np

from diffq import approx
from diffq.analysis._answers import Answer
from diffq.base.arrays import Floats
from diffq.laws import Gamma, Law
from diffq.model import Queue, fewest_stable_servers, fitted_laws, fitted_patience
from diffq.numerics import gauss_panels

_MOST_EFFECT = 0.005  # on the mean wait
_MOST_BLOCKED = 1e-9  # the estimate of blocking is rough, and is used only where it is as good as 0


def without_unreached_losses(queue: Queue) -> Queue | None:
    """The queue without its patience and capacity, if those cannot matter."""
    if not queue.loses_customers or queue.room == 0:
        return None
    if queue.servers < fewest_stable_servers(queue.load) or queue.service.scv == math.inf:
        return None
    free = replace(queue, patience=None, capacity=None)
    waits, weights = _longest_waits(free)
    if queue.room and weights @ _time_to_fill(queue).cdf(waits) > _MOST_BLOCKED:
        return None
    if patience := fitted_patience(queue):
        # Each who leaves takes their work along, which counts for more as the queue fills.
        leaving = weights @ (waits * patience.cdf(waits)) / (weights @ waits)
        if leaving > _MOST_EFFECT * (1 - queue.utilization):
            return None
    return free


def with_rare_losses(queue: Queue, free: Answer) -> Answer:
    """The answer for the queue, from that for `without_unreached_losses`."""
    solution = free.solution
    tail = solution.sf or approx.allen_cunneen(replace(queue, patience=None, capacity=None)).sf
    assert tail is not None

    def past(limit: Law | None) -> float:
        if limit is None:
            return 0.0
        # A panel for each halving of the share of customers who give up.
        levels, weights = gauss_panels(np.append(0.0, 0.5 ** np.arange(60.0, -1, -1)))
        return float(weights.ravel() @ tail(np.asarray(limit.ppf(levels.ravel()))))

    p_abandon = past(fitted_patience(queue))
    p_block = (1 - queue.utilization) * past(_time_to_fill(queue) if queue.room else None)
    low, high = solution.typical_range or (solution.mean, solution.mean)
    losses = {"p_abandon": (0.8 * p_abandon, 1.2 * p_abandon), "p_block": (0.0, _MOST_BLOCKED)}
    return Answer(
        free.method,
        "approximation" if free.kind == "exact" else free.kind,
        replace(
            solution,
            p_abandon=p_abandon,
            p_block=min(p_block, _MOST_BLOCKED),
            typical_range=(low * (1 - _MOST_EFFECT), high),
            share_ranges={**solution.share_ranges, **losses},
        ),
    )


def _longest_waits(free: Queue) -> tuple[Floats, Floats]:
    """Values and weights of a positive wait that is no shorter than the queue's own.

    It is the heavy-traffic wait plus the rest of a service in progress, on a single server.
    """
    service = fitted_laws(free)[1]
    variability = max(free.dispersion, free.gap.scv, 1.0) + service.scv
    delay = variability * service.mean / (2 * (free.servers - free.load))
    values, weights = service.quadrature
    depths, widths = (part.ravel() for part in gauss_panels(np.arange(0.0, 41)))
    waits = np.concatenate([2 * delay * depths, values])
    return waits, np.concatenate([widths * np.exp(-depths), weights * values / service.mean]) / 2


def _time_to_fill(queue: Queue) -> Law:
    """About the time in which as many arrive as there are places to wait."""
    assert queue.room
    scv = min(max(queue.dispersion, 1.0), 1e12) / queue.room
    return Gamma(queue.room / queue.arrival_rate, scv=scv)
