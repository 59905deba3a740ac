"""The best proven figures of a queue, each side in the form of a `Solution`."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from diffq.approx._bounds._conservation import least_loss
from diffq.approx._bounds._envelope import greatest_sf, least_sf
from diffq.approx._bounds._losses import Lossless
from diffq.approx._bounds._table import best_envelope, lossless
from diffq.base.arrays import Floats
from diffq.model import Curve, Queue, Sojourn, Solution

_SHARES = np.union1d(np.linspace(0, 1, 1025), np.geomspace(1e-7, 1e-3, 100))


class Proven(NamedTuple):
    """Every figure of the queue lies between those of these two. Neither is a law of the wait."""

    least: Solution
    most: Solution


def proven_figures(queue: Queue) -> Proven:
    """The figures of a stable FCFS queue. A side of which nothing is proven is 0, 1 or `inf`."""
    if queue.loses_customers:
        return Proven(_least_with_losses(queue), _most_with_losses(lossless(queue)))
    best, service = best_envelope(queue), queue.service
    least, most = best.mean_wait.lower or 0.0, best.mean_wait.upper
    most = math.inf if most is None else most
    shorter = partial(_sum_tail, best.tail_below, partial(least_sf, service), _SHARES[1:])
    longer = partial(_sum_tail, best.tail_above, partial(greatest_sf, service), _SHARES[:-1])
    return Proven(
        _solution(least, best.tail_below, Sojourn(least + service.mean, shorter)),
        _solution(most, best.tail_above, Sojourn(most + service.mean, longer)),
    )


def _solution(mean: float, sf: Curve, sojourn: Sojourn) -> Solution:
    return Solution(mean, float(sf(np.zeros(1))[0]), sf, sojourn=sojourn)


def _sum_tail(wait: Curve, service: Curve, ends: Floats, t: Floats) -> Floats:
    """P(W + S > t), with t − S rounded to `ends` of its cells: up for a lower limit, or down."""
    tails = np.empty_like(t)
    for i, time in enumerate(t):
        longer = np.append(service(time * (1 - _SHARES[:-1])), 1.0)
        tails[i] = longer[0] + np.diff(longer) @ wait(time * ends)
    return np.minimum(tails, 1.0)


def _least_with_losses(queue: Queue) -> Solution:
    loss = least_loss(queue).lower or 0.0
    p_block = loss if queue.patience is None else 0.0
    p_abandon = loss if queue.capacity is None else 0.0
    answered = partial(np.full_like, fill_value=1.0 if queue.patience is None else 1 - loss)
    sojourn = Sojourn(0.0, np.zeros_like)
    return Solution(0.0, 0.0, np.zeros_like, p_abandon, p_block, answered=answered, sojourn=sojourn)


def _most_with_losses(limits: Lossless) -> Solution:
    queue, p_abandon = limits.queue, limits.p_abandon
    longer = partial(
        _sum_tail, limits.offered_tail, partial(greatest_sf, queue.service), _SHARES[:-1]
    )
    return Solution(
        limits.mean_wait,
        float(limits.offered_tail(np.zeros(1))[0]),
        limits.tail,
        p_abandon,
        limits.p_block,
        answered=partial(_answered, limits, p_abandon),
        sojourn=Sojourn(limits.mean_wait + queue.service.mean, longer),
    )


def _answered(limits: Lossless, p_abandon: float, t: Floats) -> Floats:
    """Service starts at once for those who do not wait, and by t unless late or abandoned."""
    at_once = 1 - limits.offered_tail(np.zeros(1))[0]
    return np.asarray(np.maximum(1 - limits.offered_tail(t) - p_abandon, at_once))
