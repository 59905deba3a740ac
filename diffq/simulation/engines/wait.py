"""The simulator as a method: all that `wait` reports, from a run on a budget."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from diffq.base.arrays import Floats
from diffq.model import (
    Queue,
    Range,
    Sojourn,
    Solution,
    fitted_laws,
    has_finite_moment,
    with_fitted_laws,
)
from diffq.simulation.engines.queue import QueueEngine
from diffq.simulation.run import (
    Estimate,
    Plan,
    Pooled,
    Tail,
    Wanted,
    Workers,
    choose_workers,
    drive,
    warm_up_of,
)

_PER_SECOND = 2e8  # customers of a plain queue, on one core
_ALL = 1000  # moments
_NEGLIGIBLE = 1e-5  # a share that has been seen, and is known to be below this
_ROUGH = 0.15  # of a figure: a range that reaches further is a doubt


def simulated_wait(
    queue: Queue,
    seed: int,
    *,
    precision: float | None = None,
    workers: Workers | None = None,
    seconds: float = 1.0,
) -> Solution:
    """The wait of a stable queue, with 95% intervals as its ranges.

    The run has as many customers as one core gets through in about `seconds`, judged from the
    queue alone, so that one seed gives one answer on any machine. With a `precision` it starts at a
    quarter of that, and grows until the mean is so precise. It raises no warning: see `doubts`.
    """
    engine = _WaitEngine(with_fitted_laws(queue)[0], seconds, fixed=precision is None)
    workers = choose_workers(None, None) if workers is None else workers
    ((solution, doubts),) = drive([engine], seed, workers, precision=precision)
    return replace(solution, doubts=doubts)


def settles_within(queue: Queue, seconds: float) -> bool:
    """Whether a run of about that length gets through a fair part of its warm-up."""
    engine = _WaitEngine(with_fitted_laws(queue)[0], seconds, fixed=True)
    return engine.warm_up < 5 * engine.most_warm_up


class _WaitEngine(QueueEngine[Solution]):
    warns_of_tails = False  # the ranges allow for long jobs, and a wide range is a doubt

    def __init__(self, queue: Queue, seconds: float, *, fixed: bool) -> None:
        impatient = queue.patience is not None
        dependent = impatient or not queue.order.same_mean_as_fcfs
        wanted = Wanted(waits=True, sojourns=dependent, abandoned=impatient)
        super().__init__(queue, warm_up_of(queue), wanted)
        self.budget = max(seconds * _PER_SECOND / self.cost, 1e4)
        self.limit = max(self.limit / self.cost, self.budget)
        self.most_warm_up = self.budget / 8 if fixed else math.inf

    @property
    def usual(self) -> float:
        return max(self.budget - 32 * self.warm_up, self.budget / 2)

    @property
    def pilot(self) -> float:
        return max(super().pilot, self.budget / 4)

    def plan(self, warm_up: float, customers: float) -> Plan:
        return super().plan(min(warm_up, self.most_warm_up), customers)

    def result(self, run: Pooled) -> Solution:
        mean, shares = self.metrics(run).mean_wait, self._shares(run)
        found = {row.metric: row.estimate for row in shares}
        waits, answered = self.waits(run).starting_at(found["p_wait"]), None
        if self.wanted.abandoned:
            abandoned = self.metrics(run).tail(run.histogram([2]), waits.tie, waits.longest)
            answered = partial(_answered, waits, abandoned, found["p_abandon"])
        finite = self._highest_moment()
        value, ends = _if_finite(mean, finite)
        return Solution(
            value,
            found["p_wait"],
            waits.sf,
            found.get("p_abandon", 0.0),
            found.get("p_block", 0.0),
            ends,
            answered=answered,
            moment=_Moments(waits, mean.estimate, finite),
            sojourn=self._sojourn(run, finite) if self.wanted.sojourns else None,
            sf_range=waits.band,
            share_ranges={row.metric: (row.low, row.high) for row in shares},
            reach=waits.reach,
        )

    def doubts(self, run: Pooled) -> Iterator[str]:
        if doubts := list(super().doubts(run)):
            yield from doubts
            return
        for row in self.metrics(run).mean_wait, *self._shares(run):
            negligible = row.metric != "mean_wait" and row.high < _NEGLIGIBLE
            if self.reach(row) > _ROUGH * row.estimate and not negligible:
                yield (
                    f"a simulation of {run.plan.customers:,} customers puts {row.metric} only "
                    f"between {row.low:.3g} and {row.high:.3g}. {self.remedy()}"
                )

    def remedy(self, customers: float | None = None) -> str:
        return f"For a longer run, use simulate with customers={customers or 30 * self.budget:.0e}."

    def imprecise(self, run: Pooled, precision: float) -> str:
        return (
            f"{run.plan.customers:,} customers did not reach a precision of {precision:g}. "
            f"{self.remedy(10 * run.plan.customers)}"
        )

    def _shares(self, run: Pooled) -> list[Estimate]:
        metrics, queue = self.metrics(run), self.queue
        return [
            metrics.p_wait(),
            *([metrics.p_abandon()] if queue.patience else []),
            *([metrics.p_block()] if queue.capacity else []),
        ]

    def _sojourn(self, run: Pooled, finite: int) -> Sojourn:
        mean, tail = self.metrics(run).mean_sojourn(), self.sojourns(run)
        service = fitted_laws(self.queue)[1]
        finite = min(finite, _finite_up_to(lambda n: service.moment(n) < math.inf))
        moments = _Moments(tail, mean.estimate, finite)
        value, ends = _if_finite(mean, finite)
        return Sojourn(value, tail.sf, moments, ends, tail.band)

    def _highest_moment(self) -> int:
        """Of the wait, that is finite. A sample's always are."""
        queue, (_, service) = self.queue, fitted_laws(self.queue)
        if service.tail_rate > 0 or queue.patience is not None or self.longest_wait == 0:
            return _ALL
        if queue.capacity is not None:  # a long wait needs a long job on every server
            return _finite_up_to(lambda n: service.moment(1 + (n - 1) / queue.servers) < math.inf)
        return _finite_up_to(partial(has_finite_moment, queue))


def _if_finite(mean: Estimate, highest_moment: int) -> tuple[float, Range]:
    """The mean and its range. A run's average is finite even where the mean is not."""
    if highest_moment < 1:
        return math.inf, (math.inf, math.inf)
    return mean.estimate, (mean.low, mean.high)


def _finite_up_to(is_finite: Callable[[int], bool]) -> int:
    return next((n - 1 for n in range(1, 9) if not is_finite(n)), _ALL)


@dataclass(frozen=True)
class _Moments:
    """Those of a tail, scaled to the mean, which is known better."""

    tail: Tail
    mean: float
    highest: int

    def __call__(self, n: int) -> float:
        if n > self.highest:
            return math.inf
        first = self.tail.moment(1)
        return self.tail.moment(n) * (self.mean / first) ** n if first else 0.0


def _answered(waits: Tail, abandoned: Tail, p_abandon: float, t: Floats) -> Floats:
    """Of those who have stopped waiting by t, the ones who did not abandon."""
    return np.clip(1 - waits.sf(t) - (p_abandon - abandoned.sf(t)), 0.0, 1 - p_abandon)
