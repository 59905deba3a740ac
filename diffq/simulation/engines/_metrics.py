"""The metrics of one station, alone or in a network, with room for what the run may have missed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diffq.base.arrays import Floats
from diffq.simulation.engines._long_jobs import Missed
from diffq.simulation.run import (
    ABANDONED,
    BLOCKED,
    COUNT,
    DELAYED,
    GAP,
    SERVICE,
    WAIT,
    Controls,
    Estimate,
    Histogram,
    Tail,
    ratio,
    share,
    tail_of,
)

_MOST_STRAIN = 4.0
_NOTABLE = 0.1


@dataclass(frozen=True)
class Metrics:
    """Rows of estimates from the sums of a `Tally`."""

    sums: Floats
    servers: float
    load: float
    mean_service: float
    missed: Missed
    cluster: float
    """About how many customers one episode of waiting affects; 0 if nobody can wait."""
    longest_wait: float = math.inf
    line: float = math.inf
    """About the wait at which customers are lost."""
    controls: Controls | None = None
    unseen_time: float = 0.0
    """The share of time that lies in gaps too long and rare to have been seen."""
    linear: bool = False
    """Whether the mean wait is linear in the controls, which then make up for what was missed."""

    @cached_property
    def mean_wait(self) -> Estimate:
        return self._waiting("mean_wait", self.sums[WAIT], self.sums[COUNT]).widened(
            self.hidden_wait
        )

    @cached_property
    def hidden_wait(self) -> float:
        """How much longer the mean wait may be, for long jobs that the run has not seen."""
        if self.linear or not self.cluster or not self.longest_wait:
            return 0.0
        overloads = self.missed.wait
        if self.line < math.inf:
            overloads = min(overloads, float(self.missed.share_beyond(0.0)) * self.line)
        return overloads + self._rise * self._per_customer(WAIT)

    @property
    def hidden_sojourn(self) -> float:
        return self.hidden_wait + self._lacking * self.mean_service

    @property
    def misses_long_jobs(self) -> bool:
        """Whether what is hidden is so large that a rough allowance for it will not do."""
        waits = self.hidden_wait > _NOTABLE * self.mean_wait.estimate > 0
        return waits or self._lacking > _NOTABLE**2

    def p_wait(self) -> Estimate:
        return self.wait_tail(DELAYED, None)

    def wait_tail(self, row: int, level: float | None) -> Estimate:
        """P(W > level), from the row that counts it."""
        metric, time = ("p_wait", 0.0) if level is None else ("wait_tail", level)
        cluster = self.cluster if time < self.longest_wait else 0.0
        found = share(
            metric, self.sums[row], self.sums[COUNT], level, self._trusted, cluster=cluster
        )
        return found.widened(float(self._hidden(time, found.estimate)) * bool(cluster), ceiling=1)

    def sojourn_tail(self, row: int, level: float, possible: bool) -> Estimate:
        """P(T > level), from the row that counts it."""
        cluster = max(self.cluster, 1.0) * possible
        counts = self.sums[row], self.sums[COUNT]
        found = share("sojourn_tail", *counts, level, self._trusted, cluster=cluster)
        return found.widened(float(self._hidden(level, found.estimate)) * possible, ceiling=1)

    def tail(
        self, histogram: Histogram, tie: float, longest: float, steps: Floats | None = None
    ) -> Tail:
        """The distribution of the wait, or of a time that includes it."""
        return tail_of(
            histogram,
            self.sums[COUNT],
            tie,
            steps=steps if self._trusted else None,
            cluster=max(self.cluster, 1.0),
            longest=longest,
            missed=self._hidden,
        )

    def mean_sojourn(self) -> Estimate:
        stays = self.sums[WAIT] + self.sums[SERVICE]
        found = self._waiting("mean_sojourn", stays, self.sums[COUNT])
        return found.widened(self.hidden_sojourn)

    def mean_queue(self) -> Estimate:
        found = self._waiting("mean_queue", self.sums[WAIT], self.sums[GAP])
        return found.widened(
            self.hidden_wait * self.load / self.mean_service,
            self.unseen_time * found.estimate * (not self._trusted),
        )

    def utilization(self) -> Estimate:
        metric, at, *figures = ratio(
            "utilization", self.sums[SERVICE] / self.servers, self.sums[GAP]
        )
        value, error, low, high = figures
        found = Estimate(metric, at, min(value, 1.0), error, min(low, 1.0), min(high, 1.0))
        return found.widened(self.missed.load / self.servers, self.unseen_time * value, ceiling=1)

    def p_abandon(self) -> Estimate:
        return self._lost("p_abandon", self.sums[ABANDONED], self.sums[COUNT])

    def p_block(self) -> Estimate:
        return self._lost("p_block", self.sums[BLOCKED], self.sums[COUNT] + self.sums[BLOCKED])

    def group(self, metric: str, at: float, total: Floats, count: Floats) -> Estimate:
        """A mean over some of the customers, who are taken to miss as much as the others."""
        found = ratio(metric, total, count, at, self._trusted)
        wait = self._per_customer(WAIT)
        return found.widened(found.estimate * self.hidden_wait / wait if wait else 0.0)

    def _lost(self, metric: str, lost: Floats, offered: Floats) -> Estimate:
        found = share(metric, lost, offered, cluster=self.cluster)
        overloads = float(self.missed.share_beyond(self.line)) * self.missed.excess / self.load
        return found.widened(
            (overloads + self._rise * found.estimate) * bool(self.cluster), ceiling=1
        )

    def _waiting(self, metric: str, top: Floats, bottom: Floats) -> Estimate:
        controls = self.controls if self.linear else self._trusted
        cluster = self.cluster * min(self.mean_service, self.longest_wait)
        return ratio(metric, top, bottom, None, controls, cluster=cluster)

    def _hidden(self, times: Floats | float, tails: Floats | float) -> Floats:
        return np.asarray(self.missed.share_beyond(times) * (1 - tails) + self._rise * tails)

    def _per_customer(self, row: int) -> float:
        return float(self.sums[row].sum() / max(self.sums[COUNT].sum(), 1))

    @cached_property
    def _trusted(self) -> Controls | None:
        """The controls, unless the run is so unlike its laws that they would extrapolate."""
        return self.controls if self.controls and self.controls.strain < _MOST_STRAIN else None

    @cached_property
    def _lacking(self) -> float:
        """The share of the load that the run lacks. The controls make it good."""
        return 0.0 if self._trusted else self.missed.load / self.load

    @cached_property
    def _rise(self) -> float:
        """The share by which that load would raise a measure of congestion."""
        if self.servers == math.inf or not self.cluster:
            return 0.0
        spare = self.servers - self.load
        # Losses keep the line short even where nothing is spare.
        slack = max(abs(spare), self.mean_service / self.line)
        elasticity = 1 + max(spare, 0.0) + min(self.load / slack, math.inf if spare > 0 else 10)
        return (
            2 * self._lacking * elasticity
        )  # a long job's load comes all at once, and counts more
