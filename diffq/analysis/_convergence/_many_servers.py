"""The regimes in which the servers grow in number."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from diffq import approx, exact
from diffq.analysis._convergence._measure import Measured, solved_exactly
from diffq.analysis._convergence._regime import (
    PathScale,
    Regime,
    Scaled,
    long_time,
    one_value,
    rising_values,
)
from diffq.approx import Limit
from diffq.base import checks
from diffq.errors import InputError
from diffq.model import MAX_SERVERS, Figure, Queue, at_utilization, fitted_laws, fitted_patience

_SIZES = np.outer(10 ** np.arange(1, 15), [1, 3]).ravel()
_DEFAULT_COUNT = 5
_MOST_BY_DEFAULT = 10**6


class ManyServers(Regime):
    """A sequence of numbers of servers, each with the load that the regime gives it."""

    def queues(self) -> list[Queue]:
        given = self._default_servers() if self.servers is None else self.servers
        counts = rising_values("servers", (), given)
        return [self._on(checks.count("servers", count, most=MAX_SERVERS)) for count in counts]

    def settles_from(self) -> float:
        return float(_SIZES[0.99 * self._settled() <= _SIZES].min(initial=_SIZES[-1]))

    @abstractmethod
    def _load(self, servers: int) -> float: ...

    @abstractmethod
    def _settled(self) -> float:
        """The servers at which whatever the limit neglects is about a tenth."""

    def _on(self, servers: int) -> Queue:
        if (load := self._load(servers)) <= 0:
            raise InputError(
                f"beta {self._beta:g} leaves a load of {load:g} on {servers} servers. "
                "Use more servers, or a smaller beta."
            )
        return at_utilization(self.queue, load / servers, servers)

    def _default_servers(self) -> list[int]:
        """Up to well past `settles_from`, as far as an exact method reaches."""
        usual = self._load(MAX_SERVERS) / MAX_SERVERS
        sizes = [m for m in _SIZES.tolist() if m <= MAX_SERVERS and self._load(m) / m > usual / 3]
        wanted = min(10 * self.settles_from(), _MOST_BY_DEFAULT) if self.may_solve else 0
        for end in range(len(sizes), _DEFAULT_COUNT, -1):
            if sizes[end - 1] <= wanted and solved_exactly(self._on(sizes[end - 1])):
                return sizes[:end]
        return sizes[:_DEFAULT_COUNT] or [MAX_SERVERS]

    @property
    def _beta(self) -> float:
        checked = checks.number if self.queue.patience else checks.positive
        return 1.0 if self.beta is None else checked("beta", self.beta)

    @property
    def _peakedness(self) -> float:
        """About the variance of the number present over its mean, if nobody had to wait."""
        return (self.queue.gap.scv + self.queue.service.scv) / (1 + self.queue.service.scv) or 1.0

    @property
    def _burst(self) -> float:
        """The arrivals that a long gap would have held."""
        return long_time(fitted_laws(self.queue)[0])


class QualityAndEfficiency(ManyServers):
    """Halfin and Whitt's regime: load = m − β√m."""

    options = ("servers", "beta")
    labels: ClassVar = {"p_wait": "P(wait > 0)", "mean_wait": "√m × mean wait (time units)"}
    takes_patience = has_second_order = True

    def _load(self, servers: int) -> float:
        return servers - self._beta * math.sqrt(servers)

    def _settled(self) -> float:
        beta, z, service = self._beta, self._peakedness, self.queue.service
        skew = max(beta, 0) ** 3 / (3 * z**1.5)  # the next term of a normal tail
        settled = max(100 * max(1, beta**2, skew**2, z, 1 / z), 10 * self._burst**2)
        if (patience := fitted_patience(self.queue)) is None:
            return settled
        # Patience must have its density at 0 over waits of a few E S / √m.
        waits = 3 / np.sqrt(_SIZES)
        rates = patience.cdf(waits * service.mean) / waits
        off = np.abs(rates - rates[-1]) > 0.1 * max(rates[-1], min(max(beta, 0) ** 2, 1))
        return max(settled, 100 * rates[-1], 3.0 * _SIZES[off].max(initial=0))

    @cached_property
    def _limits(self) -> dict[str, Limit]:
        return approx.qed_limits(self.queue, self._beta, min(self.precision, 0.01) / 2, self.rng)

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        limits = self._limits
        yield Scaled("p_wait", measured.p_wait, limits.get("p_wait"))
        yield Scaled(
            "mean_wait", measured.mean_wait.times(queue.servers**0.5), limits.get("mean_wait")
        )

    def path_scale(self, queue: Queue) -> PathScale:
        return PathScale(False, queue.service.mean, queue.servers, math.sqrt(queue.servers))


class QualityDriven(ManyServers):
    """Servers grow at a fixed utilization, and waiting becomes exponentially rare."""

    options = ("servers", "utilization")
    labels: ClassVar = {"p_wait": "−log P(wait > 0) / m"}

    def _load(self, servers: int) -> float:
        rho = one_value("utilization", self.queue.utilization, self.utilization)
        return servers * checks.fraction("utilization", rho)

    def _settled(self) -> float:
        rho = self._load(1)
        return max(100, 30 / max(rho - 1 - math.log(rho), 1e-30))

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        p_wait, error = measured.p_wait
        exponent = Figure(-math.log(p_wait), error / p_wait) if p_wait > 0 else None
        if measured.method == "erlang-c":  # p_wait itself may underflow
            exponent = Figure(-exact.log_erlang_c(queue.servers, queue.load), 0.0)
        rate = exponent and exponent.times(1 / queue.servers)
        yield Scaled("p_wait", rate, approx.qd_limits(queue).get("p_wait"))

    def path_scale(self, queue: Queue) -> PathScale:
        return PathScale(False, queue.service.mean, queue.load, math.sqrt(queue.load))


class NondegenerateSlowdown(ManyServers):
    """Load = m − β, so that waits stay comparable with service times."""

    options = ("servers", "beta")
    labels: ClassVar = {
        "mean_wait": "mean wait (time units)",
        "slowdown": "mean sojourn over mean service",
    }
    has_second_order = True

    def _load(self, servers: int) -> float:
        return servers - self._beta

    def _settled(self) -> float:
        z = self._peakedness
        return max(100 * max(1, self._beta**2 / z, z), 10 * self._burst**2)

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        limits = approx.nds_limits(self.queue, self._beta)
        delay = measured.mean_wait.times(1 / queue.service.mean)
        yield Scaled("mean_wait", measured.mean_wait, limits["mean_wait"])
        yield Scaled("slowdown", Figure(1 + delay.value, delay.std_error), limits["slowdown"])

    def path_scale(self, queue: Queue) -> PathScale:
        return PathScale(False, queue.servers * queue.service.mean, queue.servers, queue.servers)


class EfficiencyDriven(ManyServers):
    """Servers grow under a fixed overload, which abandonment sheds."""

    options = ("servers", "utilization")
    labels: ClassVar = {"p_abandon": "P(abandon)", "mean_wait": "mean wait (time units)"}
    brownian, takes_patience = False, True

    def _load(self, servers: int) -> float:
        rho = one_value("utilization", self.queue.utilization, self.utilization)
        if rho <= 1 or self.queue.patience is None:
            raise InputError(
                f"utilization is {rho:g} and patience is {self.queue.patience!r}. The ed regime "
                "needs an overload, such as utilization=1.2, and a queue with a patience."
            )
        return servers * rho

    def _settled(self) -> float:
        """The queue must be long beside its own noise, so that servers are seldom idle."""
        queue = at_utilization(self.queue, self._load(1), 1)
        p_abandon, _, wait = approx.fluid_limits(queue)
        noise = min(1 + queue.gap.scv + queue.service.scv, 1000)
        return max(100, 10 * noise * queue.service.mean / max(p_abandon * wait, 1e-30))

    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        limits = approx.ed_limits(queue)
        yield Scaled("p_abandon", measured.p_abandon, limits["p_abandon"])
        yield Scaled("mean_wait", measured.mean_wait, limits["mean_wait"])

    def path_scale(self, queue: Queue) -> PathScale:
        return PathScale(False, queue.service.mean, queue.servers, queue.servers)
