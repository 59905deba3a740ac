"""The regime in which utilization rises to 1 on a fixed number of servers."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from diffq import approx
from diffq.analysis._convergence._measure import Measured, solved_exactly
from diffq.analysis._convergence._regime import (
    PathScale,
    Regime,
    Scaled,
    long_time,
    one_value,
    require_variances,
    rising_values,
    round_down,
)
from diffq.approx import Limit
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.model import Figure, Queue, at_utilization, fitted_laws

_IDLE_SHARES = np.append(
    [0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01], np.outer(10.0 ** -np.arange(3, 10), [3, 1])
)
_LEVELS = np.linspace(1, 0.05, 20)  # of the limit's tail, at which the distance is taken


class HeavyTraffic(Regime):
    """Utilization rises to 1 on a fixed number of servers."""

    options: ClassVar[tuple[str, ...]] = ("utilization", "servers", "at")
    labels: ClassVar = {
        "mean_wait": "(1 − ρ) × mean wait (time units)",
        "wait_tail": "P(scaled wait > at)",
        "distance": "largest distance from the limit's law",
    }
    has_second_order = True
    _least_idle: ClassVar = 1e-5  # of the default sizes

    def queues(self) -> list[Queue]:
        rising = rising_values("utilization", self._default_utilizations(), self.utilization)
        return [
            at_utilization(self.queue, checks.fraction("utilization", rho), self._servers)
            for rho in rising
        ]

    def settles_from(self) -> float:
        return float(f"{1 - max(round_down(self._settled_idle()), 1e-12):.14g}")

    def times(self, queue: Queue) -> list[float]:
        return [x / self._shrink(queue) for x in (*self._marks, *self._points)]

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        mean = measured.mean_wait.times(self._shrink(queue))
        yield Scaled("mean_wait", mean, Limit(self._mean))
        if self._mean > 0:  # with clockwork there is no exponential law to approach
            yield from self._tails(measured)

    def path_scale(self, queue: Queue) -> PathScale:
        space = 1 / self._shrink(queue)
        return PathScale(True, space / (1 - queue.utilization), 0.0, space)

    def _shrink(self, queue: Queue) -> float:
        """The factor that scales the wait."""
        return 1 - queue.utilization

    def _limit_tail(self, x: Floats) -> Floats:
        return np.asarray(np.exp(-x / self._mean))

    def _settled_idle(self) -> float:
        """1 − ρ must be small beside the servers' noise, and a wait long beside any one time."""
        gap, service = fitted_laws(self.queue)
        variance = (gap.scv + service.scv) or 1.0
        longest = max(long_time(gap), long_time(service))
        return min(0.1 * math.sqrt(min(variance, 2) / 2 / self._servers), variance / longest / 4)

    def _default_utilizations(self) -> Floats:
        least = min(max(self._settled_idle() / 10, self._least_idle), 0.01)
        nearest = at_utilization(self.queue, 1 - least, self._servers)
        if not (self.may_solve and solved_exactly(nearest)):
            least = max(least, min(0.3 / math.sqrt(self._servers), 0.01))
        # Leave out the utilizations at which hardly anyone waits.
        shares = _IDLE_SHARES[0.999 * least <= _IDLE_SHARES]
        return np.asarray(1 - shares[shares <= max(3 / math.sqrt(self._servers), shares[-5])])

    def _tails(self, measured: Measured) -> Iterator[Scaled]:
        marked, asked = measured.tails[: _LEVELS.size], measured.tails[_LEVELS.size :]
        for x, tail, limit in zip(self._points, asked, self._limit_tail(self._points), strict=True):
            yield Scaled("wait_tail", tail, Limit(limit), at=x)
        distance = max(
            Figure(abs(tail.value - level), tail.std_error)
            for tail, level in zip(marked, self._limit_tail(self._marks), strict=True)
        )
        yield Scaled("distance", distance, Limit(0.0))

    @cached_property
    def _servers(self) -> int:
        return checks.count("servers", one_value("servers", self.queue.servers, self.servers))

    @cached_property
    def _mean(self) -> float:
        return approx.heavy_traffic_limit(at_utilization(self.queue, 1, self._servers))

    @property
    def _marks(self) -> Floats:
        return np.asarray(self._mean * np.log(1 / _LEVELS))

    @property
    def _points(self) -> Floats:
        given = self._usual_points if self.at is None else self.at
        return np.asarray(np.unique(checks.numbers("at", given, least=0)))

    @property
    def _usual_points(self) -> list[float]:
        return [float(f"{self._mean:.12g}")]


class HeavyTailedTraffic(HeavyTraffic):
    """M/G/1 where P(S > x) ~ (x₀ / x)^α, with 1 < α < 2: ΔW tends to a Mittag-Leffler law.

    Δ = ((1 − ρ) / ρc)^(1 / (α − 1)), with c = Γ(2 − α) x₀^α / ((α − 1) E S).
    """

    brownian = has_second_order = False
    _least_idle = 1e-9

    def queues(self) -> list[Queue]:
        queues = super().queues()
        if self._shrink(queues[-1]) < 1e-200:
            raise InputError(
                f"at utilization {queues[-1].utilization:.12g} the waits pass 1e200, as the tail "
                "of service is so heavy. Give a lower utilization."
            )
        return queues

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        # Where scipy rounds the tail of service to 0, the figures are no evidence on the limit.
        known = fitted_laws(queue)[1].sf(4 * max(self.times(queue))) > 0
        return (row if known else row._replace(figure=None) for row in self._tails(measured))

    def _shrink(self, queue: Queue) -> float:
        (alpha, x0), rho = self._tail, queue.utilization
        c = math.gamma(2 - alpha) * x0 / ((alpha - 1) * queue.service.mean)  # in units of x₀
        return math.exp(min(math.log((1 - rho) / (rho * c)) / (alpha - 1), 500)) / x0

    def _limit_tail(self, x: Floats) -> Floats:
        from diffq.diffusion import mittag_leffler_tail

        return mittag_leffler_tail(self._tail[0] - 1, x)

    def _settled_idle(self) -> float:
        """The error is of the order of Δ^(2 − α), and Δ must pass the body of the law."""
        alpha, x0 = self._tail
        weight = (x0 / self.queue.service.mean) ** alpha
        return float(0.1 ** max((alpha - 1) / (2 - alpha), 1) * min(weight, 1) ** (1 / (2 - alpha)))

    @cached_property
    def _tail(self) -> tuple[float, float]:
        from diffq.diffusion import power_tail

        return power_tail("service", fitted_laws(self.queue)[1])

    @property
    def _marks(self) -> Floats:
        """Points that are spread over the limit's law much as its quantiles are."""
        return np.asarray((1 / _LEVELS - 1) ** min(1 / (self._tail[0] - 1), 20))

    @property
    def _usual_points(self) -> list[float]:
        return [1.0]


class ReorderedHeavyTraffic(HeavyTraffic):
    """Under lcfs and random the mean has Kingman's limit, and the law is not exponential."""

    options = ("utilization", "servers")

    def times(self, queue: Queue) -> list[float]:
        return []

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        yield next(super().scaled(queue, measured))


class SharedHeavyTraffic(HeavyTraffic):
    """Under processor sharing (1 − ρ) W tends to S times an independent exponential factor."""

    brownian = False  # with Poisson arrivals the limit holds for any service law

    def queues(self) -> list[Queue]:
        queues = super().queues()
        if queues[0].servers > 1:
            raise InputError(
                f"servers is {queues[0].servers}, and the limit under ps is for one. Use simulate."
            )
        if not self.queue.gap.memoryless:
            require_variances(self.queue)
        return queues

    def _settled_idle(self) -> float:
        return 0.1 if self.queue.gap.memoryless else super()._settled_idle()

    @property
    def _usual_points(self) -> list[float]:
        return []

    def times(self, queue: Queue) -> list[float]:
        return [x / (1 - queue.utilization) for x in self._points]

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        factor, proven, _ = approx.sharing_limit(queue)
        service = fitted_laws(queue)[1]
        mean = measured.mean_wait.times(1 - queue.utilization)
        yield Scaled("mean_wait", mean, Limit(factor * service.mean, proven))
        sizes, weights = service.quadrature
        for x, tail in zip(self._points, measured.tails, strict=True):
            slowed = factor * sizes > 1e-300 * max(x, 1)
            limit = weights[slowed] @ np.exp(-x / (factor * sizes[slowed]))
            yield Scaled("wait_tail", tail, Limit(float(limit), proven), at=x)
