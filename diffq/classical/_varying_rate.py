"""The number present at a given time when the arrival rate varies: M(t)/M/m/K+M and M(t)/G/∞.

Rates in steps are followed exactly. A rate that is a function is replaced by its mean over ever
shorter steps. The error then falls as their square, and extrapolation removes that term.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import InputError, warn_accuracy
from diffq.exact import MAX_STATES, Period, States
from diffq.laws import Law
from diffq.model import Queue
from diffq.numerics import gauss_panels
from diffq.processes import TimeVaryingPoisson

MAX_STEPS = 2**17

_FIRST_STEPS = 32  # in a period
_TOLERANCE, _ROUGH, _DOUBTFUL = 1e-7, 1e-5, 1e-4  # a rate that jumps gets no better than rough
_NEGLIGIBLE = 1e-16
_Solver: TypeAlias = Callable[[Floats, Floats], Floats]
"""From the edges of some steps and the rate in each, to an answer at their end."""


def offered_load(arrivals: TimeVaryingPoisson, service: Law, t: float) -> float:
    """The mean number in M(t)/G/∞ that starts empty: ∫ λ(u) P(S > t − u) du up to `t`."""

    def load(edges: Floats, rates: Floats) -> Floats:
        return np.array([rates @ np.diff(service.stop_loss(t - edges))])

    forgotten = float(service.isf(_NEGLIGIBLE))  # calls from before then have all left
    return float(_solved(arrivals, max(t - forgotten, 0.0), t, load)[0])


def probabilities(queue: Queue, arrivals: TimeVaryingPoisson, t: float, start: int) -> Floats:
    """Of each number present at `t`, with exponential service and patience."""
    servers, capacity = int(min(queue.servers, 2 * MAX_STATES)), queue.capacity or math.inf
    leaving = 1 / queue.service.mean, 0.0 if queue.patience is None else 1 / queue.patience.mean

    def law(edges: Floats, rates: Floats) -> Floats:
        states = States.certain(start, servers)
        for length, rate in zip(np.diff(edges).tolist(), rates.tolist(), strict=True):
            states = states.after(Period(length, servers, rate, *leaving), _NEGLIGIBLE, capacity)[0]
        return np.append(np.zeros(states.first), states.mass[0])

    return _solved(arrivals, 0.0, t, law)


def _solved(arrivals: TimeVaryingPoisson, since: float, until: float, solve: _Solver) -> Floats:
    if until == since:
        return solve(np.array([since]), np.empty(0))
    period = arrivals.period or until - since
    if not callable(arrivals.rates):
        step = period / len(arrivals.rates)
        _check_steps((until - since) / step)
        inner = step * np.arange(math.floor(since / step) + 1, math.ceil(until / step))
        edges = np.unique(np.clip([since, *inner, until], since, until))
        return solve(edges, arrivals.rate_at((edges[:-1] + edges[1:]) / 2))

    def in_steps(count: int) -> Floats:
        edges = np.linspace(since, until, count + 1)
        nodes, weights = gauss_panels(edges)
        return solve(edges, (arrivals.rate_at(nodes) * weights).sum(axis=1) / np.diff(edges))

    count = math.ceil(_FIRST_STEPS * max((until - since) / period, 1))
    _check_steps(4 * count)
    coarse, best, agreed = in_steps(count), np.zeros(1), 0
    while True:
        fine = in_steps(count := 2 * count)
        size = max(coarse.size, fine.size, best.size)
        coarse, fine, best = (np.pad(x, (0, size - x.size)) for x in (coarse, fine, best))
        better = np.maximum(fine + (fine - coarse) / 3, 0.0)
        change = float(np.abs(better - best).sum() / max(better.sum(), 1.0))
        agreed = agreed + 1 if change < (_TOLERANCE if count < 2**12 else _ROUGH) else 0
        # Once may be chance, where the rate jumps.
        if agreed == 2 or (best.any() and 4 * count > MAX_STEPS) or 2 * count > MAX_STEPS:
            break
        coarse, best = fine, better
    if change > _DOUBTFUL:
        warn_accuracy(
            f"the rate changes too sharply to follow in {count:,} steps, and the answer may be off "
            f"by {change:.1g}. If it jumps, give the rates as a list."
        )
    return better


def _check_steps(count: float) -> None:
    if count > MAX_STEPS:
        raise InputError(
            f"t spans {count:.3g} steps of the rate, and the limit is {MAX_STEPS:,}. "
            "Give an earlier time at the same point of the period."
        )
