"""A patience or a capacity so large that the queue hardly feels it.

The wait is then that of the queue without them. Whoever would wait past their patience, or for as
long as it takes the room to fill, is lost, and those losses are a first-order estimate.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from diffq import approx
from diffq.analysis._answers import Answer
from diffq.base.arrays import Floats
from diffq.laws import Gamma, Law
from diffq.model import (
    Band,
    Curve,
    Queue,
    Solution,
    fewest_stable_servers,
    fitted_laws,
    fitted_patience,
)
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
    return None if _losses_matter(queue, *_longest_waits(free)) else free


def with_rare_losses(queue: Queue, free: Answer) -> Answer | None:
    """The answer for the queue, from that for `without_unreached_losses`, unless that belies it.

    Moments cannot tell how long a rare burst lasts, so correlated arrivals need the tail itself.
    """
    solution = free.solution
    in_doubt = not queue.renewal and solution.p_wait > 0
    if in_doubt and (solution.sf is None or _losses_matter(queue, *_own_waits(solution))):
        return None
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
    if patience := fitted_patience(queue):
        solution = _cut_short(solution, patience, p_abandon)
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


def _cut_short(free: Solution, patience: Law, p_abandon: float) -> Solution:
    """However few leave, their patience ends the far tail, and with it the higher moments."""
    if free.sf is None:
        return replace(free, moment=None)
    return replace(
        free,
        sf=partial(_tail, free.sf, patience),
        sf_range=free.sf_range and partial(_band, free.sf_range, patience),
        answered=partial(_answered, free.sf, p_abandon),
        moment=None,
    )


def _staying(patience: Law, t: Floats) -> Floats:
    """The share who would still be waiting. As in the mean, a slight effect is left out."""
    share = np.asarray(patience.sf(t))
    return np.where(share > 1 - _MOST_EFFECT, 1.0, share)


def _tail(free: Curve, patience: Law, t: Floats) -> Floats:
    return free(t) * _staying(patience, t)


def _band(free: Band, patience: Law, t: Floats) -> tuple[Floats, Floats]:
    (low, high), share = free(t), _staying(patience, t)
    return low * share, high * share


def _answered(free: Curve, p_abandon: float, t: Floats) -> Floats:
    return 1 - np.maximum(free(t), p_abandon)


def _losses_matter(queue: Queue, waits: Floats, weights: Floats) -> bool:
    """Whether they would, were these the waits without them."""
    if queue.room and weights @ _time_to_fill(queue).cdf(waits) > _MOST_BLOCKED:
        return True
    if (patience := fitted_patience(queue)) is None:
        return False
    # Each who leaves takes their work along, which counts for more as the queue fills.
    leaving = weights @ (waits * patience.cdf(waits)) / (weights @ waits)
    return bool(leaving > _MOST_EFFECT * (1 - queue.utilization))


def _own_waits(solution: Solution) -> tuple[Floats, Floats]:
    """Values and weights of a solution's positive waits, rounded up."""
    assert solution.sf is not None
    waits = solution.mean / solution.p_wait * 2.0 ** np.arange(-4, 30, 0.25)
    tails = np.append(solution.sf(waits[:-1]), 0.0)
    return waits, -np.diff(tails, prepend=solution.p_wait)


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
    """About the time in which as many arrive as there are places to wait.

    A burst can fill them at once. Its last customer then waits until as many have been served.
    """
    assert queue.room
    if not queue.renewal:
        scv = max(queue.service.scv, 1.0) / queue.room
        return Gamma(queue.room * queue.service.mean / queue.servers, scv=scv)
    scv = min(max(queue.dispersion, 1.0), 1e12) / queue.room
    return Gamma(queue.room / queue.arrival_rate, scv=scv)
