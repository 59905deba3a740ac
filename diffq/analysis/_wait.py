"""`wait`: the steady-state wait of a queue, by a named method or by the best that applies."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from diffq.analysis._methods import METHODS, fcfs_twin
from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.errors import InputError
from diffq.model import Method, Queue, Solution, require_stable
from diffq.model import conditions as needs

_SOLVERS = {method.name: method for method in METHODS if method.solves}


@dataclass(frozen=True, eq=False, repr=False)
class Wait:
    """The time W that an admitted arrival spends in the queue, until service or abandonment.

    `p_block` and `service_level` are shares of all arrivals, and the rest is over those admitted.
    The functions broadcast like numpy.
    """

    method: str
    exact: bool
    mean: float
    p_wait: float
    p_abandon: float
    p_block: float
    _range: tuple[float, float] | None = field(kw_only=True)
    _queue: Queue = field(kw_only=True)
    _sf: Callable[[Floats], Floats] | None = field(kw_only=True)
    _answered: Callable[[Floats], Floats] | None = field(default=None, kw_only=True)

    @cached_property
    def typical_range(self) -> tuple[float, float] | None:
        """Where the true mean wait typically lies. It is not a bound, and is None if unknown."""
        if self._range or self.exact:
            return self._range or (self.mean, self.mean)
        # A textbook formula knows nothing of its own error, and borrows a better method's range.
        best = wait(self._queue)
        known = best.typical_range if best.exact or best._range else None
        return known and (min(known[0], self.mean), max(known[1], self.mean))

    @property
    def has_distribution(self) -> bool:
        """Whether the method gives `sf`, `cdf` and `ppf`."""
        return self._sf is not None

    def sf(self, t: ArrayLike) -> Broadcast:
        """P(W > t)."""
        tail, times = self._tail(), checks.numbers("t", t, infinite=True)
        result = np.where(times < 0, 1.0, np.where(times == 0, self.p_wait, 0.0))
        inside = (times > 0) & (times < math.inf)
        result[inside] = np.clip(tail(times[inside]), 0.0, self.p_wait)
        return unwrap(result)

    def cdf(self, t: ArrayLike) -> Broadcast:
        """P(W ≤ t)."""
        return 1 - self.sf(t)

    def service_level(self, within: ArrayLike) -> Broadcast:
        """The share of all arrivals, blocked or not, whose service starts within this time."""
        times = checks.numbers("within", within, least=0)
        share = self._answered(times.ravel()) if self._answered else self.cdf(times)
        return unwrap(np.clip((1 - self.p_block) * np.reshape(share, times.shape), 0.0, 1.0))

    def ppf(self, p: ArrayLike) -> Broadcast:
        """The least t ≥ 0 with P(W ≤ t) ≥ p."""
        self._tail()
        levels = checks.numbers("p", p, least=0, most=1)
        patience = self._queue.patience
        longest = math.inf if patience is None else patience.support[1]
        result = np.where((levels == 1) & (self.p_wait > 0), longest, 0.0)
        if (inside := (levels > 1 - self.p_wait) & (levels < 1)).any():
            delay = self.mean / self.p_wait
            scale = delay if delay < math.inf else self._queue.service.mean
            result[inside] = _least_time(self.sf, 1 - levels[inside], scale)
        return unwrap(result)

    def __repr__(self) -> str:
        losses = {"p_abandon": self.p_abandon, "p_block": self.p_block}
        numbers = {"mean": self.mean, "p_wait": self.p_wait}
        numbers |= {name: share for name, share in losses.items() if share}
        listed = ", ".join(f"{name}={value:.6g}" for name, value in numbers.items())
        return f"Wait({listed}, method={self.method!r}, exact={self.exact})"

    def _tail(self) -> Callable[[Floats], Floats]:
        if self._sf is not None:
            return self._sf
        other = next((each for each in waits(self._queue) if each.has_distribution), None)
        remedy = f"Use method={other.method!r}, or simulate." if other else "Use simulate."
        raise InputError(
            f"{self.method} gives the mean wait and p_wait, not the distribution. {remedy}"
        )


def wait(queue: Queue, method: str = "auto") -> Wait:
    """The steady-state wait. `"auto"` takes the most accurate method that applies."""
    require_stable(queue)
    if checks.choice("method", method, ["auto", *_SOLVERS]) == "auto":
        if best := next(waits(queue), None):
            return best
        raise InputError(f"no formula applies: {_why_unsolved(queue)}")
    if reason := _SOLVERS[method].obstacle(fcfs_twin(queue)):
        others = [
            name for name, other in _SOLVERS.items() if other.obstacle(fcfs_twin(queue)) is None
        ]
        remedy = f"Use one of: {', '.join(others)}." if others else "Use bounds or simulate."
        raise InputError(f"{method} does not apply: {reason}. {remedy}")
    return _solve(queue, _SOLVERS[method])


def waits(queue: Queue, *, exact_only: bool = False) -> Iterator[Wait]:
    """The wait of a stable queue by each method that applies, best first."""
    wanted = (each for each in _SOLVERS.values() if each.kind == "exact" or not exact_only)
    return (_solve(queue, each) for each in wanted if each.obstacle(fcfs_twin(queue)) is None)


def _why_unsolved(queue: Queue) -> str:
    if queue.order.same_mean_as_fcfs:
        *_, most_general = _SOLVERS.values()
        return f"{most_general.obstacle(fcfs_twin(queue))}. Use bounds or simulate."
    if needs.one_server(queue):
        reason = f"needs a single server, not {queue.servers:g}"
    else:
        reason = needs.poisson_arrivals(queue) or "needs Poisson arrivals"
    return f"the one for {queue.discipline} {reason}. Use simulate."


def _solve(queue: Queue, method: Method[Queue, Solution]) -> Wait:
    twin = fcfs_twin(queue)
    solution = method.function(twin)
    return Wait(
        method=method.name,
        exact=method.kind == "exact",
        mean=solution.mean,
        p_wait=solution.p_wait,
        p_abandon=solution.p_abandon,
        p_block=solution.p_block,
        _range=solution.typical_range,
        _queue=queue,
        _sf=solution.sf if twin is queue or method.name == "no-wait" else None,
        _answered=solution.answered,
    )


def _least_time(sf: Callable[[Floats], Floats], tails: Floats, scale: float) -> Floats:
    """The least t with `sf(t)` at most each of `tails`. Bisection, as `sf` may be a staircase."""

    def reached(t: Floats) -> NDArray[np.bool_]:
        return np.asarray(sf(t) <= tails * (1 + 1e-13))

    low, high = np.zeros_like(tails), np.full_like(tails, scale)
    while (short := ~reached(high) & (high < 1e300)).any():
        low, high = np.where(short, high, low), np.where(short, 4 * high, high)
    for step in range(100):
        # On a log scale, and ever faster toward 0: a quantile may be 1e-100 of the mean.
        dive = np.maximum(high * 0.5 ** (2.0**step), 1e-300)
        middle = np.where(high > 4 * low, np.sqrt(low) * np.sqrt(high), (low + high) / 2)
        middle = np.where(low > 0, middle, dive)
        enough = reached(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        if (high - low <= 1e-14 * high).all():
            break
    # A step at 0.3 is found a rounding error early.
    tidy = np.array([float(f"{t:.11g}") for t in high])
    return np.where(reached(tidy) & (np.abs(tidy - high) < 2e-13 * high), tidy, high)
