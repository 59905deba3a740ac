"""Searches for the fewest servers, and for the most traffic, that meet targets.

A formula finds the neighbourhood, so that a method that simulates runs only a few times.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import special

from diffq.analysis import _choice as choice
from diffq.analysis._answers import SOLVERS
from diffq.analysis._bounds import proven_estimate
from diffq.analysis._targets import Side, Targets
from diffq.analysis._wait_estimate import WaitEstimate, estimate_wait
from diffq.base import checks
from diffq.errors import InputError
from diffq.model import (
    MAX_SERVERS,
    Effort,
    Queue,
    fewest_servers,
    fewest_stable_servers,
    never_waits,
)
from diffq.numerics import blocking, delay_probability, first

_SEARCH = Effort(ranges=False)
_MOST_ODDS = 13.0  # the log odds of the highest utilization that is tried
_LEAST_ODDS = -30.0


class Search:
    """One method's estimates for queues that differ in their servers or their traffic."""

    def __init__(self, method: str, targets: Targets) -> None:
        self._method = checks.choice("method", method, ["auto", "bound", *SOLVERS])
        self._targets = targets

    def rough(self, queue: Queue) -> WaitEstimate:
        """By formula, if the method may simulate."""
        if self._method == "bound":
            return proven_estimate(queue, "most")
        method = "auto" if self._method == "simulation" else self._method
        return estimate_wait(queue, method, choice.NO_SIMULATION)

    def refined(self, queue: Queue, rough: WaitEstimate | None = None) -> WaitEstimate:
        """By the method itself."""
        if self._method == "bound":
            return rough or self.rough(queue)
        if rough and self._method != "simulation":
            settled = rough.head.kind != "approximation" or not choice.may_simulate(queue, _SEARCH)
            if settled or self._method != "auto":
                return replace(rough, effort=_SEARCH)
        return estimate_wait(queue, self._method, _SEARCH)

    def final(self, found: WaitEstimate) -> WaitEstimate:
        """The estimate with the doubts and ranges that a search leaves out."""
        if self._method == "bound" or (self._method == "auto" and found.head.method != "replay"):
            return found
        return estimate_wait(found.queue, self._method, Effort())


class ServerSearch(Search):
    """The queue on any number of servers."""

    def __init__(self, queue: Queue, method: str, targets: Targets) -> None:
        super().__init__(method, targets)
        self._queue = queue
        self._least = 1 if queue.loses_customers or queue.is_log else fewest_servers(queue)
        self._rough: dict[int, WaitEstimate] = {}
        self._estimate = cache(lambda m: self.refined(self._on(m), self._rough.get(m)))

    def fewest(self) -> WaitEstimate:
        """The estimate at the fewest servers that meet the targets."""
        guess = _guess(self._queue, self._targets, self._least)
        try:
            guess = first(self._roughly_enough, self._least, MAX_SERVERS, guess) or MAX_SERVERS
        except InputError:  # no formula gives these figures
            self._rough.clear()
            guess = guess if self._method in ("auto", "simulation") else self._least
        servers = first(
            lambda m: self._targets.met(self._estimate(m)), self._least, MAX_SERVERS, guess
        )
        if servers is None and self._method == "bound":
            raise InputError(
                f"no bound proves these targets, on up to {MAX_SERVERS:,} servers. One on a mean "
                "needs finite variances. Give another target, or use the method auto."
            )
        if servers is None:
            raise InputError(
                f"a load of {self._queue.load:.6g} erlangs needs more than {MAX_SERVERS:,} servers "
                "for these targets. Relax them, and check that arrivals and service use the same "
                "unit of time."
            )
        return self.final(self._estimate(servers))

    def range(self, servers: int) -> tuple[int, int | None]:
        """The fewest servers at the best and at the worst end of the figures' ranges."""

        @cache
        def ranged(m: int) -> WaitEstimate:
            return self.final(self._estimate(m))

        def enough(side: Side, m: int) -> bool:
            if self._method == "bound" and side == "best":
                return self._targets.met(proven_estimate(self._on(m), "least"))
            return self._targets.met(ranged(m), side)

        most = min(4 * servers + 16, MAX_SERVERS)
        low = first(partial(enough, "best"), self._least, servers, servers)
        return low or servers, first(partial(enough, "worst"), servers, most, servers)

    def _roughly_enough(self, servers: int) -> bool:
        self._rough[servers] = self.rough(self._on(servers))
        return self._targets.met(self._rough[servers])

    def _on(self, servers: int) -> Queue:
        """The queue on other servers, with as many places to wait."""
        room = self._queue.room
        return replace(
            self._queue, servers=servers, capacity=None if room is None else servers + room
        )


def _guess(queue: Queue, targets: Targets, least: int) -> int:
    """About the servers needed, by Erlang C with the spare servers scaled for variability."""
    ca2, cs2 = (min(scv, 100.0) for scv in (queue.dispersion, queue.service.scv))
    peakedness = max(1 + (ca2 - 1) / (1 + cs2**0.7), 0.1)
    spare = (3 + math.sqrt(queue.load * peakedness)) * np.linspace(0, 2.5, 60) ** 2
    m = np.ceil(max(fewest_stable_servers(queue.load), least) + spare)
    servers, load = m / peakedness, np.full(m.size, queue.load / peakedness)
    p_wait = delay_probability(servers, load, blocking(servers, load))
    delay = max(ca2 + cs2, 0.01) / 2 * queue.service.mean / (m - queue.load)
    return min(int(m[np.argmax(targets.met_by_exponential(p_wait, delay))]), MAX_SERVERS)


class RateSearch(Search):
    """The queue with its arrivals sped up or slowed down."""

    def __init__(self, queue: Queue, method: str, targets: Targets) -> None:
        super().__init__(method, targets)
        self._queue = queue

    def most(self, side: Side | None = None, near: Queue | None = None) -> WaitEstimate | None:
        """The estimate at the most traffic that meets the targets, or None if all traffic does."""
        start = 1.0 if near is None else self._position(near)
        rough: dict[float, WaitEstimate] = {}

        def roughly(x: float) -> WaitEstimate:
            return rough.setdefault(x, self.rough(self._at(x)))

        def finely(x: float) -> WaitEstimate:
            if self._method == "bound" and side == "best":
                return proven_estimate(self._at(x), "least")
            estimate = self.refined(self._at(x), rough.get(x))
            return self.final(estimate) if side else estimate

        if near is None:
            try:
                start, _ = self._crossing(roughly, start, 1.0, None)
            except InputError:  # no formula gives these figures
                rough.clear()
        position, found = self._crossing(finely, start, 0.2, side)
        if position >= _MOST_ODDS and self._unbounded:
            return None
        return self.final(found)

    def range(self, found: Queue) -> tuple[float, float]:
        """The most traffic at the worst and at the best end of the figures' ranges."""

        def rate(side: Side) -> float:
            try:
                end = self.most(side, found)
            except InputError:  # at this end, no traffic is light enough
                return 0.0
            return end.queue.arrival_rate if end else math.inf

        return min(rate("worst"), found.arrival_rate), max(rate("best"), found.arrival_rate)

    @property
    def _unbounded(self) -> bool:
        return self._queue.loses_customers or self._queue.is_log

    def _at(self, x: float) -> Queue:
        """The queue whose utilization has the log odds x, or the logarithm if it may pass 1."""
        utilization = math.exp(x) if self._unbounded else float(special.expit(x))
        queue = self._queue
        if x >= _MOST_ODDS and not self._unbounded:
            full = replace(queue, arrivals=queue.arrivals.scaled(queue.utilization))
            if never_waits(full):
                return full
        return replace(queue, arrivals=queue.arrivals.scaled(queue.utilization / utilization))

    def _position(self, queue: Queue) -> float:
        x = math.log(queue.utilization) if self._unbounded else special.logit(queue.utilization)
        return float(np.clip(x, _LEAST_ODDS, _MOST_ODDS))

    def _crossing(
        self, estimate: Callable[[float], WaitEstimate], x: float, step: float, side: Side | None
    ) -> tuple[float, WaitEstimate]:
        """The last position at which the targets are met, and the estimate there."""
        from scipy.optimize import brentq

        found, excesses = cache(estimate), {}

        def excess(x: float) -> float:
            if x not in excesses:
                excesses[x] = self._targets.excess(found(x), side)
            return excesses[x]

        rising = excess(x) <= 0
        while True:
            other = float(np.clip(x + (step if rising else -step), _LEAST_ODDS, _MOST_ODDS))
            if other == x and rising:
                return x, found(x)
            if other == x:
                raise InputError(
                    "no traffic is light enough for these targets. Relax them, or add servers."
                )
            if (excess(other) <= 0) != rising:
                break
            x, step = other, 2 * step
        noisy = any(self._targets.simulated(found(each)) for each in (x, other))
        tolerance = 0.004 if noisy else 1e-3 if side else 1e-6 if self._queue.is_log else 1e-11
        root = brentq(excess, x, other, xtol=tolerance)
        excess(root - tolerance * (excess(root) > 0))
        last = max(position for position, value in excesses.items() if value <= 0)
        return last, found(last)
