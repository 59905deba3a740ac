"""The time T in the system: the wait, and then the service of whoever has not left.

If the order is blind and never interrupts, the two are independent. With U(x) the share who wait
longer than x and are served, and G the tail of service,

    P(T > t) = P(W > t) − U(t) + U(−∞) G(t) − ∫ U(t − s) dG(s), over s from 0 to t.

Under any other order, and in a log, T is measured in the run itself.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from diffq.analysis import _choice as choice
from diffq.analysis._answers import Answer
from diffq.analysis._estimate import Estimate
from diffq.analysis._wait_estimate import WaitEstimate
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import Convolution, Law
from diffq.model import Curve, Range, Sojourn, fitted_laws
from diffq.numerics import least_time

_NEGLIGIBLE = 0.1  # of P(T > t), that may come from waits whose tail is not known


def sojourn_of(wait: WaitEstimate) -> "SojournEstimate":
    """The time in the system that goes with a wait. The wait keeps it, and so any run it needs."""
    found: SojournEstimate = vars(wait).setdefault("_sojourn", SojournEstimate(wait))
    return found


@dataclass(frozen=True, eq=False)
class SojournEstimate(Estimate):
    """The time in the system of an admitted arrival."""

    wait: WaitEstimate

    @property
    def mean(self) -> float:  # type: ignore[override]
        own = self.wait.head.solution.sojourn
        return own.mean if own else self.wait.mean + self._served * self.wait.queue.service.mean

    @property
    def served_mean(self) -> float:
        """The mean over those who are served. Those who leave would make few servers look quick."""
        if self._served == 1:
            return self.mean
        if self._served == 0:
            return math.inf
        waited = self.wait.mean if self.wait.head.kind == "bound" else self._served_moment(1)
        return waited / self._served + self._service.mean

    def sf(self, t: Floats) -> Floats:
        if self._measured:
            assert self._measured.sf is not None
            return np.clip(self._measured.sf(t), 0.0, 1.0)
        return self._after(self._wait_until(t.max(initial=0.0)).sf, t)

    def finished(self, t: Floats) -> Floats:
        """The share of admitted arrivals who have been served by t."""
        left = 0.0 if self._served == 1 else 1 - self.wait.sf(t) - self.wait.answered(t)
        return 1 - self.sf(t) - left

    def source(self, t: float) -> Answer:
        source = self._run or self._wait_until(t).source(t)
        fitted = self._service is not self.wait.queue.service and self._service.scv > 0
        if fitted and source.kind == "exact":
            return Answer("fitted-service", "approximation", source.solution)
        return source

    def doubts(self, t: float) -> tuple[str, ...]:
        if self._run and self._run is not self.wait.source(0.0):
            return self._run.solution.doubts
        wait = self._wait_until(t)
        reach = wait.source(t).solution.reach
        if t > reach:
            unknown, tail = wait.sf(np.array([reach]))[0], self.sf(np.array([t]))[0]
            return wait.doubts(t if unknown > _NEGLIGIBLE * tail else reach)
        return wait.doubts(t)

    @cached_property
    def cheap_until(self) -> float:
        """Up to here, the waits past the formula's reach are a negligible part of the tail."""
        if self._measured or self.wait.cheap_until == math.inf:
            return math.inf
        tail = np.array([self.wait.at_reach / _NEGLIGIBLE])
        by_formula = partial(self._after, self.wait.down_to(1.0).sf)
        return max(
            least_time(by_formula, tail, self.scale, tolerance=0.01)[0], self.wait.cheap_until
        )

    def _wait_until(self, t: float) -> WaitEstimate:
        return self.wait.down_to(1.0) if t <= self.cheap_until else self.wait

    def own_band(self, t: Floats) -> tuple[Floats, Floats]:
        middle = self.sf(t)
        if self._measured:
            low, high = self._measured.sf_range(t) if self._measured.sf_range else (middle, middle)
        elif self.wait.source(0.0).solution.sf_range:
            wait = self._wait_until(t.max(initial=0.0))
            low = self._after(lambda w: wait.own_band(w)[0], t)
            high = self._after(lambda w: wait.own_band(w)[1], t)
        else:
            return middle, middle
        return np.minimum(low, middle), np.maximum(high, middle)

    @property
    def own_range(self) -> Range | None:
        if (own := self.wait.head.solution.sojourn) and own.typical_range:
            return own.typical_range
        known = self.wait.own_range
        if known is None or self.mean == math.inf:
            return known
        serving = self.mean - self.wait.mean
        return known[0] + serving, known[1] + serving

    @cached_property
    def alternatives(self) -> list["SojournEstimate"]:
        return [sojourn_of(each) for each in self.wait.alternatives]

    @property
    def fixed_mean(self) -> bool:
        return self.wait.fixed_mean

    @property
    def support(self) -> Range:
        least, most = self._service.support
        return least if self._served == 1 else 0.0, most + self.wait.support[1]

    @property
    def scale(self) -> float:
        return self.mean if self.mean < math.inf else self._service.mean

    def known_moment(self, n: float) -> float | None:
        if self._service.moment(n) == math.inf or self.wait.known_moment(n) == math.inf:
            return math.inf
        if n != (order := int(n)):
            return None
        if self._measured:
            return self._measured.moment(order) if self._measured.moment else None
        # Those who leave have waited, and are not served.
        terms = (
            math.comb(order, k) * self._served_moment(k) * self._service.moment(order - k)
            for k in range(order)
        )
        return self.wait.moment(order) + sum(terms)

    def _served_moment(self, n: int) -> float:
        """E[Wⁿ; served]."""
        if n == 0 or self._served == 1:
            return self._served * self.wait.moment(n)
        return self.wait.integral(lambda t: self._served - self.wait.answered(t), n)

    def _after(self, wait_tail: Curve, t: Floats) -> Floats:
        """P(T > t), were `wait_tail` the tail of the wait."""

        def served_later(x: Floats) -> Floats:
            if self._served == 1:
                return wait_tail(x)
            shift = 0.0 if wait_tail == self.wait.sf else wait_tail(x) - self.wait.sf(x)
            return self._served - self.wait.answered(x) + shift

        leaving = wait_tail(t) - served_later(t)
        return np.clip(leaving + self._convolution.tail(served_later, self._served, t), 0.0, 1.0)

    @property
    def _served(self) -> float:
        return 1 - self.wait.head.solution.p_abandon

    @cached_property
    def _service(self) -> Law:
        return fitted_laws(self.wait.queue)[1]

    @cached_property
    def _convolution(self) -> Convolution:
        return Convolution(self._service)

    @property
    def _measured(self) -> Sojourn | None:
        return self._run.solution.sojourn if self._run else None

    @cached_property
    def _run(self) -> Answer | None:
        """The answer that has the law of T itself, unless T is a sum of independent times."""
        wait = self.wait
        if _has_sojourn(wait.head):
            return wait.head
        if wait.queue.order.same_mean_as_fcfs or wait.p_wait == 0:
            return None
        if _has_sojourn(wait.source(0.0)):
            return wait.source(0.0)
        if run := choice.simulation(wait.queue, replace(wait.effort, precision=None)):
            return run
        raise InputError(
            f"{wait.head.method} gives the mean time in the system, but not its distribution. "
            "Use the method auto."
        )


def _has_sojourn(answer: Answer) -> bool:
    return answer.solution.sojourn is not None and answer.solution.sojourn.sf is not None
