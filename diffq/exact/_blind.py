"""Exponential service under an order that interrupts, but does not look at sizes.

Whoever is served finishes at the same rate, so the number present, and with it the mean wait, is
that of first come, first served. Only the chance of being held up depends on the order. Times here
are in mean services.
"""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.exact._grids import Grids, extrapolate
from diffq.exact._interruptions import found_free, interrupted
from diffq.exact._takacs import takacs
from diffq.laws import Law, freeze
from diffq.model import Queue, RoundRobin, Solution, fitted_laws
from diffq.model import conditions as needs
from diffq.numerics import gauss_panels

_LONGEST = 20.0  # a service, as far as its share matters
_MOST_TURNS = 10**6
_DEGREE = 16


def blind_obstacle(queue: Queue) -> str | None:
    """Why `blind` cannot solve a renewal queue with exponential service, or None."""
    order = queue.order
    if not (order.blind and order.preemptive):
        return "is for the orders that interrupt without looking at sizes"
    if queue.servers == 1:
        return None
    if not order.symmetric:
        return needs.one_server(queue)
    return needs.poisson_arrivals(queue) or needs.servers_up_to(10**6)(queue)


def blind(queue: Queue) -> Solution:
    """GI/M/1 under any such order, and M/M/m under sharing or the latest first."""
    in_order = takacs(queue)
    gap, order = fitted_laws(queue)[0].scaled(1 / queue.service.mean), queue.order
    busy, overlap = in_order.p_wait, float(gap.laplace(1.0))  # P(the next comes before one's end)
    solution = Solution(in_order.mean, overlap)
    if queue.servers > 1:
        held = interrupted(int(queue.servers), queue.load)
        shared = busy + found_free(int(queue.servers), queue.load) @ held
        return replace(solution, p_wait=float(shared if order.shares else held[0]))
    if order.shares:
        return replace(solution, p_wait=busy + (1 - busy) * overlap)
    if isinstance(queue.discipline, RoundRobin):
        before_last_turn = _before_last_turn(gap, queue.discipline.quantum / queue.service.mean)
        return replace(solution, p_wait=busy + (1 - busy) * before_last_turn)
    if order.symmetric:
        return solution
    caught, error = _catches_up(gap)
    p_wait = min(overlap + caught, 1.0)
    ends = max(p_wait - error, overlap), min(p_wait + error, 1.0)
    return replace(solution, p_wait=p_wait, share_ranges={"p_wait": ends})


def _before_last_turn(gap: Law, quantum: float) -> float:
    """The chance that the next arrival comes before a job's last turn starts."""
    if _LONGEST / quantum > _MOST_TURNS:
        return float(gap.laplace(1.0))
    starts = quantum * np.arange(1, 2 * _LONGEST / quantum + 1)
    return -math.expm1(-quantum) * float(np.exp(-starts) @ gap.cdf(starts * (1 - 1e-12)))


def _catches_up(gap: Law) -> tuple[float, float]:
    """Under least attained service, the chance that only those present delay a job; its error.

    A job of size x that ends before the next arrival is held up if someone present has had less
    than x. That is the chance of waiting in the queue whose services are cut off at x.
    """
    least, most = gap.support[0], min(gap.support[1], _LONGEST)
    if least >= most:
        return 0.0, 0.0
    low, high = math.exp(-most), math.exp(-least)  # the share of jobs that are longer than x
    waiting = np.polynomial.Chebyshev.interpolate(
        lambda shares: np.array([_p_wait(gap, _Capped(-math.log(each))) for each in shares]),
        _DEGREE,
        [low, high],
    )
    shares, weights = (each.ravel() for each in gauss_panels(np.linspace(low, high, 2000)))
    weights = weights * gap.sf(-np.log(shares))
    return float(weights @ waiting(shares)), float(np.abs(waiting.coef[-3:]).sum() * weights.sum())


def _p_wait(gap: Law, service: Law) -> float:
    grids = Grids(gap, service)
    chances = [np.array(walk.p_wait) for walk in islice(grids.refinements(), 4)]
    return float(extrapolate(chances, grids.tail_powers)[0])


@dataclass(frozen=True)
class _Capped(Law):
    """The lesser of `cap` and an exponential time of mean 1."""

    cap: float

    def __post_init__(self) -> None:
        freeze(self, mean=self._moment(1), scv=self._moment(2) / self._moment(1) ** 2 - 1)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, self.cap

    def _moment(self, n: float) -> float:
        return float(special.gamma(n + 1) * special.gammainc(n, self.cap)) if n else 1.0

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-x)

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-x)

    def _stop_loss(self, x: Floats) -> Floats:
        return np.asarray(-np.exp(-x) * np.expm1(x - self.cap))
