"""`wait_given`: the wait of someone who finds a given number ahead."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from diffq import exact
from diffq.analysis._answers import Answer
from diffq.analysis._trace import trace
from diffq.analysis._wait import Wait, wait_of
from diffq.analysis._wait_estimate import WaitEstimate
from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.errors import InputError, warn_accuracy
from diffq.model import (
    MAX_CAPACITY,
    Effort,
    Queue,
    Range,
    Solution,
    never_waits,
    other_shapes,
    require_queue,
    require_stable,
    with_fitted_laws,
)

_CUSTOMERS, _WARM_UP = 2_000_000, 200_000
_BATCHES = 20
_FEWEST_SEEN = 400
_TIE = 1e-7  # of a mean service: a shorter wait is the rounding of a trace's clock


def wait_given(queue: Queue, ahead: int) -> Wait:
    """The wait of an arrival who finds every server busy and a given number waiting.

    With exponential service of rate μ on m servers it is the sum of `ahead` + 1 exponential times
    of rate mμ. With patience, those ahead may leave, and so may the arrival: the wait that it is
    offered has a density in proportion to H(x)ⁿ exp(−mμx), where H(x) = E min(patience, x) and n is
    `ahead`. M/G/1/K and MAP/PH/m are exact too. Any other queue is simulated, with a fixed seed.

    Parameters
    ----------
    queue
        A `Queue` whose discipline neither interrupts nor looks at sizes or classes. It may be
        overloaded, if service is exponential or the queue is M/G/1.
    ahead
        The number already waiting, without those in service.

    Returns
    -------
    Wait
        As from `wait`. Its `p_abandon` is the chance that this arrival gives up.

    Warns
    -----
    AccuracyWarning
        If a simulation finds so many waiting too rarely.

    Examples
    --------
    The fourth in line for 10 agents, whose calls last 180 s:

    >>> queue = dq.Queue(dq.Poisson(0.05), dq.Exponential(180), servers=10)
    >>> fourth = dq.classical.wait_given(queue, ahead=3)
    >>> round(fourth.mean, 6), round(fourth.ppf(0.9))
    (72.0, 120)
    """
    ahead = checks.count("ahead", ahead, least=0, most=MAX_CAPACITY)
    if never_waits(require_queue(queue)) or queue.room == 0:
        raise InputError("nobody ever waits in this queue, so nobody is ahead. Use wait.")
    if queue.room is not None and ahead >= queue.room:
        raise InputError(
            f"ahead is {ahead}, and whoever finds {queue.room} waiting is turned away. "
            f"Give at most {queue.room - 1}."
        )
    if not queue.order.same_mean_as_fcfs:
        raise InputError(
            f"under {queue.discipline!r} the wait depends on sizes or classes, not on a place in "
            "line. Use wait, or leave the discipline out."
        )
    estimate = _estimate(queue, ahead)
    for doubt in estimate.head.solution.doubts:
        warn_accuracy(doubt)
    return wait_of(estimate)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Given(WaitEstimate):
    """An estimate that borrows nothing from the wait of all arrivals."""

    ahead: int

    @cached_property
    def alternatives(self) -> list[WaitEstimate]:  # type: ignore[override]
        return [_estimate(queue, self.ahead) for queue in other_shapes(self.queue)]

    @property
    def fixed_mean(self) -> bool:
        return False

    @property
    def own_range(self) -> Range:
        return self.head.solution.typical_range or (self.mean, self.mean)

    def known_moment(self, n: float) -> float | None:
        moment = self.head.solution.moment
        return moment(int(n)) if moment and n == int(n) else None

    def moment_source(self, n: float) -> Answer:
        return self.head


def _estimate(queue: Queue, ahead: int) -> _Given:
    fitted, notes = with_fitted_laws(queue)
    if found := exact.wait_behind(fitted, ahead):
        name, solution = found
        open_laws = notes and (fitted.service, fitted.patience) != (queue.service, queue.patience)
        if open_laws or (notes and name != "offered-wait"):
            head = Answer("fitted-service", "approximation", solution)
        else:
            head = Answer(name, "exact", solution)
    else:
        head = _simulated(require_stable(fitted), ahead)
    return _Given(queue, head, Effort(), ahead=ahead)


def _simulated(queue: Queue, ahead: int) -> Answer:
    run = trace(queue, _CUSTOMERS, rng=0)
    times, waits = run["arrival"].to_numpy(), run["wait"].to_numpy()
    tie = _TIE * queue.service.mean
    delayed = waits > tie
    gone = np.searchsorted(np.sort((times + waits)[delayed]), times + tie, side="left")
    chosen = delayed & (np.cumsum(delayed) - 1 - gone == ahead)
    chosen[:_WARM_UP] = False
    if (seen := int(chosen.sum())) < _FEWEST_SEEN:
        doubt = (
            f"only {seen} of {_CUSTOMERS:,} simulated arrivals found {ahead} waiting, so the wait "
            "is that of exponential service under fcfs, and may be far off."
        )
        rough = replace(exact.exponential_behind(queue, ahead), doubts=(doubt,))
        return Answer("offered-wait", "approximation", rough)
    served = ~run["abandoned"].to_numpy() if queue.loses_customers else np.ones_like(chosen)
    return Answer("simulation", "simulation", _Sample(waits[chosen], served[chosen]).solution())


@dataclass(frozen=True, eq=False)
class _Sample:
    """Waits in the order of their arrivals, with ranges from the means of batches."""

    waits: Floats
    served: Bools

    def solution(self) -> Solution:
        mean, (low, high) = float(self.waits.mean()), self._interval(self.waits)
        rough = high - mean > 0.2 * mean
        return Solution(
            mean,
            1.0,
            self.sf,
            p_abandon=1 - float(self.served.mean()),
            typical_range=(low, high),
            answered=self.answered,
            moment=self.moment,
            sf_range=self.sf_range,
            share_ranges={"p_abandon": self._interval(np.where(self.served, 0.0, 1.0))},
            reach=float(self._rising[-_FEWEST_SEEN // 10]),
            doubts=(f"the simulated mean lies between {low:.3g} and {high:.3g}.",) * rough,
        )

    def sf(self, t: Floats) -> Floats:
        return _share_above(self._rising, t)

    def sf_range(self, t: Floats) -> tuple[Floats, Floats]:
        error = _half_width(np.array([_share_above(batch, t) for batch in self._batches]))
        error = np.maximum(error, 3 / self.waits.size)
        return np.maximum(self.sf(t) - error, 0), np.minimum(self.sf(t) + error, 1)

    def answered(self, t: Floats) -> Floats:
        return np.asarray(np.searchsorted(self._rising_served, t, side="right") / self.waits.size)

    def moment(self, n: int) -> float:
        return float(np.mean(self.waits**n))

    @cached_property
    def _rising(self) -> Floats:
        return np.sort(self.waits)

    @cached_property
    def _rising_served(self) -> Floats:
        return np.sort(self.waits[self.served])

    @cached_property
    def _batches(self) -> list[Floats]:
        return [np.sort(batch) for batch in np.array_split(self.waits, _BATCHES)]

    def _interval(self, values: Floats) -> Range:
        means = np.array([batch.mean() for batch in np.array_split(values, _BATCHES)])
        mean, error = float(values.mean()), float(_half_width(means))
        return max(mean - error, 0.0), mean + error


def _share_above(rising: Floats, t: Floats) -> Floats:
    return np.asarray(1 - np.searchsorted(rising, t, side="right") / rising.size)


def _half_width(batches: Floats) -> Floats:
    """Of a 95% interval for the mean of the rows."""
    student = special.stdtrit(_BATCHES - 1, 0.975)
    return np.asarray(student * batches.std(axis=0, ddof=1) / math.sqrt(_BATCHES))
