"""The asymptotic regimes: the sequence of queues in each, what is scaled, and its limit."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from diffq import approx, exact
from diffq.analysis._measure import Measured
from diffq.analysis._regime import PathScale, Regime, Scaled, one_value, rising_values
from diffq.approx import Limit
from diffq.base import checks
from diffq.errors import InputError
from diffq.model import Figure, Queue, at_utilization, fitted_laws, require_queue


class HeavyTraffic(Regime):
    """Utilization rises to 1 on a fixed number of servers."""

    options: ClassVar[tuple[str, ...]] = ("utilization", "servers", "at")
    labels: ClassVar = {
        "mean_wait": "(1 − ρ) × mean wait (time units)",
        "wait_tail": "P((1 − ρ) × wait > at)",
        "distance": "largest distance from the exponential law",
    }
    _LEVELS = np.linspace(1, 0.05, 20)  # of the limit's tail, at which the distance is taken

    def queues(self) -> list[Queue]:
        servers = checks.count("servers", one_value("servers", self.queue.servers, self.servers))
        rising = rising_values(
            "utilization", (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99), self.utilization
        )
        return [
            at_utilization(self.queue, checks.fraction("utilization", rho), servers)
            for rho in rising
        ]

    def _points(self, queue: Queue) -> list[float]:
        if self.at is None:
            return [approx.heavy_traffic_limit(queue)]
        return list(np.unique(checks.numbers("at", self.at, least=0)))

    def times(self, queue: Queue) -> list[float]:
        marks = approx.heavy_traffic_limit(queue) * np.log(1 / self._LEVELS)
        return [x / (1 - queue.utilization) for x in (*marks, *self._points(queue))]

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        mean = approx.heavy_traffic_limit(queue)
        yield Scaled("mean_wait", measured.mean_wait.times(1 - queue.utilization), Limit(mean))
        if mean == 0:  # clockwork: there is no exponential law to approach
            return
        marked, asked = measured.tails[: self._LEVELS.size], measured.tails[self._LEVELS.size :]
        for x, tail in zip(self._points(queue), asked, strict=True):
            yield Scaled("wait_tail", tail, Limit(math.exp(-x / mean)), at=x)
        distance = max(
            Figure(abs(tail.value - level), tail.std_error)
            for tail, level in zip(marked, self._LEVELS, strict=True)
        )
        yield Scaled("distance", distance, Limit(0.0))

    def path_scale(self, queue: Queue) -> PathScale:
        idle = 1 - queue.utilization
        return PathScale(True, 1 / idle**2, 0.0, 1 / idle)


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
            _require_variances(self.queue)
        return queues

    def _points(self, queue: Queue) -> list[float]:
        return [] if self.at is None else super()._points(queue)

    def times(self, queue: Queue) -> list[float]:
        return [x / (1 - queue.utilization) for x in self._points(queue)]

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        factor, proven = approx.sharing_limit(queue)
        service = fitted_laws(queue)[1]
        mean = measured.mean_wait.times(1 - queue.utilization)
        yield Scaled("mean_wait", mean, Limit(factor * service.mean, proven))
        sizes, weights = service.quadrature
        for x, tail in zip(self._points(queue), measured.tails, strict=True):
            slowed = factor * sizes > 1e-300 * max(x, 1)
            limit = weights[slowed] @ np.exp(-x / (factor * sizes[slowed]))
            yield Scaled("wait_tail", tail, Limit(float(limit), proven), at=x)


class QualityAndEfficiency(Regime):
    """Halfin and Whitt's regime: load = m − β√m."""

    options = ("servers", "beta")
    labels: ClassVar = {"p_wait": "P(wait > 0)", "mean_wait": "√m × mean wait (time units)"}
    takes_patience = True

    def queues(self) -> list[Queue]:
        return self._with_spare(0.5)

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        limits = approx.qed_limits(self.queue, self._beta)
        yield Scaled("p_wait", measured.p_wait, limits.get("p_wait"))
        yield Scaled(
            "mean_wait", measured.mean_wait.times(queue.servers**0.5), limits.get("mean_wait")
        )

    def path_scale(self, queue: Queue) -> PathScale:
        return PathScale(False, queue.service.mean, queue.servers, math.sqrt(queue.servers))


class QualityDriven(Regime):
    """Servers grow at a fixed utilization, and waiting becomes exponentially rare."""

    options = ("servers", "utilization")
    labels: ClassVar = {"p_wait": "−log P(wait > 0) / m"}

    def queues(self) -> list[Queue]:
        rho = one_value("utilization", self.queue.utilization, self.utilization)
        rho = checks.fraction("utilization", rho)
        return [at_utilization(self.queue, rho, m) for m in self._server_counts()]

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        p_wait, error = measured.p_wait
        exponent = Figure(-math.log(p_wait), error / p_wait) if p_wait > 0 else None
        if measured.method == "erlang-c":  # p_wait itself may underflow
            exponent = Figure(-exact.log_erlang_c(queue.servers, queue.load), 0.0)
        rate = exponent and exponent.times(1 / queue.servers)
        yield Scaled("p_wait", rate, approx.qd_limits(queue).get("p_wait"))

    def path_scale(self, queue: Queue) -> PathScale:
        return PathScale(False, queue.service.mean, queue.load, math.sqrt(queue.load))


class NondegenerateSlowdown(Regime):
    """Load = m − β, so that waits stay comparable with service times."""

    options = ("servers", "beta")
    labels: ClassVar = {
        "mean_wait": "mean wait (time units)",
        "slowdown": "mean sojourn over mean service",
    }

    def queues(self) -> list[Queue]:
        return self._with_spare(0)

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        limits = approx.nds_limits(self.queue, self._beta)
        delay = measured.mean_wait.times(1 / queue.service.mean)
        yield Scaled("mean_wait", measured.mean_wait, limits["mean_wait"])
        yield Scaled("slowdown", Figure(1 + delay.value, delay.std_error), limits["slowdown"])

    def path_scale(self, queue: Queue) -> PathScale:
        return PathScale(False, queue.servers * queue.service.mean, queue.servers, queue.servers)


class EfficiencyDriven(Regime):
    """Servers grow under a fixed overload, which abandonment sheds."""

    options = ("servers", "utilization")
    labels: ClassVar = {"p_abandon": "P(abandon)", "mean_wait": "mean wait (time units)"}
    brownian, takes_patience = False, True

    def queues(self) -> list[Queue]:
        rho = one_value("utilization", self.queue.utilization, self.utilization)
        if rho <= 1 or self.queue.patience is None:
            raise InputError(
                f"utilization is {rho:g} and patience is {self.queue.patience!r}. The ed regime "
                "needs an overload, such as utilization=1.2, and a queue with a patience."
            )
        return [at_utilization(self.queue, rho, m) for m in self._server_counts()]

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        limits = approx.ed_limits(queue)
        yield Scaled("p_abandon", measured.p_abandon, limits["p_abandon"])
        yield Scaled("mean_wait", measured.mean_wait, limits["mean_wait"])

    def path_scale(self, queue: Queue) -> PathScale:
        return PathScale(False, queue.service.mean, queue.servers, queue.servers)


REGIMES: dict[str, type[Regime]] = {
    "heavy-traffic": HeavyTraffic,
    "qed": QualityAndEfficiency,
    "qd": QualityDriven,
    "ed": EfficiencyDriven,
    "nds": NondegenerateSlowdown,
}


def make_regime(
    queue: Queue,
    name: str,
    utilization: ArrayLike | None,
    servers: ArrayLike | None,
    beta: float | None,
    at: ArrayLike | None = None,
) -> Regime:
    """The named regime, once the queue and the options given are found to suit it."""
    kind = _kind(checks.choice("regime", name, REGIMES), require_queue(queue))
    regime = kind(queue, utilization, servers, beta, at)
    for option, value in vars(regime).items():
        if value is not None and option not in ("queue", *kind.options):
            raise InputError(
                f"{option} has no effect in the {name} regime, which takes "
                f"{', '.join(kind.options)} under {queue.discipline}. Leave it out."
            )
    if queue.capacity or (queue.patience and not kind.takes_patience):
        raise InputError(
            f"the {name} regime has no {'capacity' if queue.capacity else 'patience'}. "
            "Leave it out. The qed and ed regimes take a patience."
        )
    if not queue.renewal:
        raise InputError(
            "the times between arrivals are correlated, and these limits are for independent "
            "ones. Use wait or simulate, or RBM.from_queue for the heavy-traffic limit."
        )
    if kind.brownian:
        _require_variances(queue)
    return regime


def _kind(name: str, queue: Queue) -> type[Regime]:
    """The regime's form under the queue's discipline."""
    kind, discipline = REGIMES[name], queue.discipline
    if kind is HeavyTraffic and discipline in ("ps", "lcfs", "random"):
        return SharedHeavyTraffic if discipline == "ps" else ReorderedHeavyTraffic
    if discipline not in ("fcfs", "lcfs", "random"):
        raise InputError(
            f"discipline is {discipline!r}. The limits are for fcfs, lcfs and random, and for ps "
            "in heavy-traffic. Use wait or simulate at each size."
        )
    return kind


def _require_variances(queue: Queue) -> None:
    for role, law in ("the time between arrivals", queue.gap), ("service", queue.service):
        if law.scv == math.inf:
            raise InputError(
                f"{role} has an infinite variance, so the Brownian limit fails: the queue does "
                "not converge under this scaling. Use simulate, with at= or quantiles=."
            )
