"""M/G/1/K, and the wait in M/G/1 of someone who finds a given number present."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import warn_accuracy
from diffq.exact._embedded import MAX_LEVELS, EmbeddedChain
from diffq.exact._embedded_tail import EmbeddedTail
from diffq.exact._large_room import large_room, level_growth
from diffq.exact._overloaded_room import OverloadedWait
from diffq.exact._pollaczek_khinchine import pollaczek_khinchine
from diffq.laws import Law
from diffq.model import Curve, Queue, Solution, fitted_laws

_FEW_LEVELS = 64  # up to which the tail is followed level by level, however rarely the room fills
_MANY_LEVELS = 500  # from which the sum of their services is smooth
_RARELY = 1e-4


def finite_room_obstacle(queue: Queue) -> str | None:
    """Why `finite_room` cannot solve an M/G/1 queue that loses customers, or None."""
    if queue.patience is not None:
        return "does not allow for patience"
    return None if queue.room else "needs a place to wait"


def finite_room(queue: Queue) -> Solution:
    """M/G/1/K. The mean is Little's, from the share of time with each number present."""
    capacity, unit = queue.capacity, queue.gap.mean
    assert capacity is not None
    chain = _chain(queue, capacity) if capacity <= MAX_LEVELS else None
    empty, admitted, blocked, in_line = (
        chain.weights if chain else large_room(_work(queue), capacity)
    )
    # In light traffic, 1 less the share who find it empty would lose its digits.
    busy = float(chain.found[1:].sum()) if chain else admitted - empty
    solution = Solution(
        (in_line + (capacity - 1) * blocked) / admitted * unit,
        min(busy / admitted, 1.0),
        _tail(chain, 1, admitted, unit) if chain else None,
        p_block=blocked / (admitted + blocked),
        moment=partial(_moment, chain, 1, admitted, unit) if chain else None,
    )
    if queue.load < 1 and capacity > _FEW_LEVELS:
        return _if_rarely_full(queue, solution, blocked / empty)
    if queue.load > 1 and capacity > _MANY_LEVELS and empty < 1e-13 * admitted:
        work = _work(queue)
        full = OverloadedWait(work, capacity - 1, -math.expm1(-level_growth(work)), unit)
        return replace(solution, sf=full.sf, moment=full.moment, reach=full.reach)
    return solution


def _if_rarely_full(queue: Queue, solution: Solution, p_full: float) -> Solution:
    """The solution with the tail of M/G/1, where that is cheaper and as good, or the only one.

    `p_full` is the share of time for which M/G/1 would hold the capacity or more.
    """
    unlimited = pollaczek_khinchine(replace(queue, capacity=None))
    if p_full > _RARELY or (solution.sf is not None and p_full > 1e-13):
        return solution
    assert unlimited.sf is not None
    sure = _least_work(queue)
    return replace(
        solution,
        sf=_RarelyFull(unlimited.sf, p_full, sure),
        moment=solution.moment or partial(_unlimited_moment, queue, unlimited, p_full),
        reach=sure,
    )


def _least_work(queue: Queue) -> float:
    """A wait that someone who finds the room full exceeds but for a chance of 1e-15 (Chernoff)."""
    service = fitted_laws(queue)[1]
    rates = np.geomspace(1e-4, 1e2, 13) / service.mean
    ahead = queue.room or 0
    return max(0.0, *((math.log(1e-15) - ahead * service.log_mgf(-r)) / r for r in rates))


@dataclass(frozen=True)
class _RarelyFull:
    """The admitted see M/G/1 when it is not full. The others would wait longer than `sure`."""

    unlimited: Curve
    p_full: float
    sure: float

    def __call__(self, t: Floats) -> Floats:
        tail = self.unlimited(np.append(t, self.sure))
        others = self.p_full * np.minimum(tail / max(tail[-1], 1e-300), 1)
        return np.asarray(np.maximum(tail - others, 0)[:-1] / (1 - self.p_full))


def _unlimited_moment(queue: Queue, unlimited: Solution, p_full: float, n: int) -> float:
    assert unlimited.moment is not None
    assert queue.capacity is not None
    moment, filling = unlimited.moment(n), queue.capacity * queue.gap.mean
    if not (moment < math.inf and p_full ** (1 / n) * filling < (1e-7 * moment) ** (1 / n)):
        warn_accuracy(
            f"above a capacity of {MAX_LEVELS:,}, moment {n} is that of the queue without one, "
            f"which is too high here. A capacity of {MAX_LEVELS:,} gives a lower bound."
        )
    return moment


def mg1_given(queue: Queue, ahead: int) -> Solution | None:
    """The wait behind one in service and `ahead` more, or None if that is too rare to compute."""
    chain = _chain(queue, ahead + 2)
    if chain.found[-1] < 1e-100 * chain.found.max():
        return None
    level = chain, ahead + 1, float(chain.found[-1]), queue.gap.mean
    return Solution(_moment(*level, 1), 1.0, _tail(*level), moment=partial(_moment, *level))


def _work(queue: Queue) -> Law:
    """The service time, in mean gaps."""
    return fitted_laws(queue)[1].scaled(queue.arrival_rate)


def _chain(queue: Queue, size: int) -> EmbeddedChain:
    return EmbeddedChain(_work(queue), size)


def _tail(chain: EmbeddedChain, lowest: int, total: float, unit: float) -> EmbeddedTail | None:
    tail = EmbeddedTail(chain, lowest, total, unit)
    return tail if tail.within_reach else None


def _moment(chain: EmbeddedChain, lowest: int, total: float, unit: float, n: int) -> float:
    return chain.wait_moment(n, lowest) / total * unit**n
