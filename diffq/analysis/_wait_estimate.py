"""The wait of one queue, pieced together from the methods that each give a part of it best."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from diffq.analysis import _choice as choice
from diffq.analysis._answers import Answer
from diffq.analysis._estimate import Estimate
from diffq.analysis._methods import fcfs_twin
from diffq.analysis._named import named
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.model import (
    Effort,
    Queue,
    Range,
    Solution,
    fewest_stable_servers,
    has_finite_moment,
    only_moments_open,
    other_shapes,
)
from diffq.model import conditions as needs

_SHARE_OF_A_SHAPE = 0.1  # of the budget: the shapes lie much further apart than a run's noise
_OVERLOADED = Answer("overload", "exact", Solution(math.inf, 1.0, np.ones_like))


def estimate_wait(queue: Queue, method: str, effort: Effort) -> "WaitEstimate":
    """The wait of a stable queue, by `"auto"` or by a method's name."""
    if method == "auto":
        return WaitEstimate(queue, choice.best(queue, effort), effort, chosen=True)
    return WaitEstimate(queue, named(queue, method, effort), effort)


@dataclass(frozen=True, eq=False)
class WaitEstimate(Estimate):
    """`head` gives the mean and the shares. The tail is found only when it is asked for."""

    queue: Queue
    head: Answer
    effort: Effort
    chosen: bool = False
    """Whether the method was left to diffq, which may then simulate the far tail."""
    alone: bool = False
    """Whether no other method may supply what this one lacks."""

    @property
    def mean(self) -> float:  # type: ignore[override]
        return self.head.solution.mean

    @property
    def p_wait(self) -> float:
        return self.head.solution.p_wait

    @property
    def has_tail(self) -> bool:
        """Whether `sf` can be had."""
        return self.head.solution.sf is not None or self.effort.share > 0 or bool(self._tail)

    def sf(self, t: Floats) -> Floats:
        curve = self.source(0.0).solution.sf
        assert curve is not None
        result = np.full(t.shape, self.p_wait)
        if (inside := t > 0).any():
            result[inside] = curve(t[inside])
        if (late := t > self.cheap_until).any() and self._far:
            assert self._far.solution.sf is not None
            result[late] = np.minimum(self._far.solution.sf(t[late]), self.at_reach)
        return np.asarray(np.clip(result, 0.0, self.p_wait))

    def answered(self, t: Floats) -> Floats:
        """The share of admitted arrivals whose service starts by t."""
        if curve := self.source(0.0).solution.answered:
            return curve(t)
        return np.asarray(np.minimum(1 - self.sf(t), 1 - self.head.solution.p_abandon))

    def source(self, t: float) -> Answer:
        if self._tail is None:
            raise InputError(
                f"{self.head.method} gives the mean wait and p_wait, but not the distribution "
                "under this discipline. Use the method auto."
            )
        return (t > 0 and t > self.cheap_until and self._far) or self._tail

    def doubts(self, t: float) -> tuple[str, ...]:
        source = self.source(t)
        reach = source.solution.reach
        doubts = () if source is self.head else source.solution.doubts
        if t <= reach or reach >= self.support[1]:
            return doubts
        textbook = source.kind == "approximation" and not self.chosen
        remedy = "Use the method auto." if textbook else "Use simulate, with many customers."
        share = self.sf(np.array([reach]))[0]
        return (
            *doubts,
            f"{source.method} vouches for the tail only up to a wait of {reach:.3g}, which a share "
            f"of {share:.2g} exceed. Figures beyond that may be far off. {remedy}",
        )

    def own_band(self, t: Floats) -> tuple[Floats, Floats]:
        middle = self.sf(t)
        low, high = middle.copy(), middle.copy()
        late = t > self.cheap_until
        for part in (~late, late):
            if part.any() and (band := self.source(float(t[part][0])).solution.sf_range):
                low[part], high[part] = band(t[part])
        return np.minimum(low, middle), np.maximum(high, middle)

    @property
    def own_range(self) -> Range | None:
        known = self.head.solution.typical_range
        return known or ((self.mean, self.mean) if self.head.kind == "exact" else None)

    def share_range(self, name: str) -> Range:
        """Where `p_wait`, `p_abandon` or `p_block` typically lies."""
        others = () if self.fixed_mean else self.alternatives
        solutions = [each.head.solution for each in (self, *others)]
        ends = [getattr(each, name) for each in solutions]
        ends += [end for each in solutions for end in each.share_ranges.get(name, ())]
        return min(ends), max(ends)

    @cached_property
    def alternatives(self) -> list["WaitEstimate"]:
        if self.head.kind == "bound":
            return []
        if self.own_range is None:  # a textbook formula borrows the range of a better method
            better = estimate_wait(self.queue, "auto", self.effort)
            return [better, *better.alternatives] if self.effort.share else []
        quick = self.head.method == "calibrated" and only_moments_open(self.queue)
        method = "calibrated" if quick and not self.queue.loses_customers else "auto"
        effort = replace(self.effort, precision=None, share=self.effort.share * _SHARE_OF_A_SHAPE)
        # Without a given mean, a heavier tail is also a heavier load, perhaps an overload.
        return [
            estimate_wait(queue, method, effort)
            if queue.loses_customers or queue.servers >= fewest_stable_servers(queue.load)
            else WaitEstimate(queue, _OVERLOADED, effort)
            for queue in other_shapes(self.queue)
        ]

    @property
    def fixed_mean(self) -> bool:
        return self.head.kind == "exact" and only_moments_open(self.queue)

    @property
    def support(self) -> Range:
        queue, patience = self.queue, self.queue.patience
        longest = min(self.head.solution.longest, patience.support[1] if patience else math.inf)
        if queue.room:  # each round of services moves the line up by one place for every server
            longest = min(longest, math.ceil(queue.room / queue.servers) * queue.service.support[1])
        return 0.0, longest if self.p_wait > 0 else 0.0

    @property
    def scale(self) -> float:
        delay = self.mean / self.p_wait if self.p_wait else 0.0
        return delay if 0 < delay < math.inf else self.queue.service.mean

    def known_moment(self, n: float) -> float | None:
        if self.p_wait == 0:
            return 0.0
        if (self.mean == math.inf and n > 1) or not has_finite_moment(self.queue, n):
            return math.inf
        if n == 2 and (factor := self._reordering_factor):
            return factor * estimate_wait(fcfs_twin(self.queue), "auto", self.effort).moment(2)
        moment = self.moment_source(n).solution.moment
        return moment(int(n)) if moment and n == int(n) else None

    def moment(self, n: float) -> float:
        return Estimate.moment(self._for_moment(n), n)

    def moment_doubts(self, n: float) -> tuple[str, ...]:
        return Estimate.moment_doubts(self._for_moment(n), n)

    def moment_range(self, n: float) -> Range:
        return Estimate.moment_range(self._for_moment(n), n)

    def _for_moment(self, n: float) -> "WaitEstimate":
        """The formula alone, unless much of the moment lies past its reach."""
        if n <= 1 or self.head.kind != "approximation" or self.cheap_until == math.inf:
            return self
        return self if self._unextended.moment_doubts(n) else self._unextended

    def moment_source(self, n: float) -> Answer:
        own = n == int(n) and self.head.solution.moment is not None
        return (
            self.head if own or n == 1 or (n == 2 and self._reordering_factor) else self.source(0.0)
        )

    @property
    def _reordering_factor(self) -> float | None:
        """E W² over that under FCFS, for the latest first or random order, in M/G/1 and M/M/m."""
        queue = self.queue
        share = {"latest": 1.0, "any": 0.5}.get(queue.order.favours)
        if share is None or queue.order.preemptive or self.head.kind != "exact":
            return None
        if needs.laws_given(queue):
            return None
        if needs.renewal_arrivals(queue) or needs.poisson_arrivals(queue):
            return None
        if needs.one_server(queue) and needs.exponential_service(queue):
            return None
        return 1 / (1 - share * queue.utilization)

    @cached_property
    def cheap_until(self) -> float:
        tail = self.source(0.0)
        if not (self.chosen and tail.kind == "approximation"):
            return math.inf
        return tail.solution.reach if choice.may_simulate(self.queue, self.effort) else math.inf

    def down_to(self, tail: float) -> "WaitEstimate":
        """An estimate that is as good for tails this large, and may spare a simulation."""
        spared = self.cheap_until < math.inf and self.at_reach <= tail
        return self._unextended if spared else self

    @cached_property
    def _unextended(self) -> "WaitEstimate":
        return replace(self, chosen=False)

    @cached_property
    def at_reach(self) -> float:
        """The tail where the first source stops vouching for it."""
        solution = self.source(0.0).solution
        assert solution.sf is not None
        return float(solution.sf(np.array([solution.reach]))[0])

    @cached_property
    def _tail(self) -> Answer | None:
        if self.head.solution.sf is not None:
            return self.head
        return None if self.alone else choice.distribution(self.queue, self.effort)

    @cached_property
    def _far(self) -> Answer | None:
        """The run that takes over where the formula's tail ends, if it sees further."""
        run = choice.simulation(self.queue, replace(self.effort, precision=None))
        return run if run and run.solution.reach > self.cheap_until else None
