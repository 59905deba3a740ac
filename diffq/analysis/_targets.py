"""Targets on one queue's wait and time in the system, and how far an estimate is from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from diffq.analysis._sojourn_estimate import sojourn_of
from diffq.analysis._wait_estimate import WaitEstimate
from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.errors import InputError
from diffq.model import Queue, Range, fitted_laws

Side: TypeAlias = Literal["best", "worst"]
"""An end of a figure's range."""

_SHARES = ("p_wait", "p_abandon", "p_block")


@dataclass(frozen=True)
class Targets:
    """The most allowed of each figure, by name. A service level limits the share who miss it."""

    limits: dict[str, float]
    within: float | None
    sojourn_within: float | None

    def met(self, wait: WaitEstimate, side: Side | None = None) -> bool:
        """Whether every target holds, for the figures themselves or at one end of their ranges."""
        return all(value <= limit for value, limit in self._figures(wait, side))

    def excess(self, wait: WaitEstimate, side: Side | None = None) -> float:
        """The logarithm of the largest ratio of a figure to its limit, kept finite."""
        ratio = max(value / limit for value, limit in self._figures(wait, side))
        return math.log(min(max(ratio, 1e-9), 1e9))

    def levels(self, wait: WaitEstimate) -> dict[str, float]:
        """The service levels and the mean time in the system, where those are targets."""
        names = [name for name in ("service_level", "sojourn_level") if name in self.limits]
        found: dict[str, float] = {name: 1 - self._value(name, wait) for name in names}
        if "mean_sojourn" in self.limits:
            found["mean_sojourn"] = self._value("mean_sojourn", wait)
        return found

    def simulated(self, wait: WaitEstimate) -> bool:
        """Whether a figure comes from the simulator, and so has noise."""
        return self.method(wait) == "simulation"

    def method(self, wait: WaitEstimate) -> str:
        """The method behind the targets' figures: the distribution's, if one is a service level."""
        if self.sojourn_within is not None:
            return sojourn_of(wait).source(self.sojourn_within).method
        return (
            wait.head.method
            if self.within is None
            else self._for_level(wait).source(self.within).method
        )

    def doubts(self, wait: WaitEstimate) -> list[str]:
        """Why the figures that decide the matter may be far off."""
        found = list(wait.head.solution.doubts)
        for name, within, estimate in (
            ("service_level", self.within, self._for_level(wait)),
            ("sojourn_level", self.sojourn_within, sojourn_of(wait)),
        ):
            if within is not None and wait.head.kind != "bound":
                reach = estimate.source(within).solution.reach
                # What happens past the reach is no matter if the target is met before it.
                early = within > reach and estimate.sf(np.array([reach]))[0] <= self.limits[name]
                found += estimate.doubts(reach if early else within)
        return found

    def met_by_exponential(self, p_wait: Floats, delay: Floats) -> Bools:
        """For a first guess: whether a wait that is 0 or exponential meets the targets on it."""
        figures = {"mean_wait": p_wait * delay, "p_wait": p_wait}
        if self.within is not None:
            figures["service_level"] = p_wait * np.exp(-self.within / delay)
        met = [figures.get(name, p_wait / 4) <= limit for name, limit in self.limits.items()]
        return np.asarray(np.all(met, axis=0))

    def _for_level(self, wait: WaitEstimate) -> WaitEstimate:
        """Whether a service level is met does not turn on the tail far below it."""
        return wait if self.within is None else wait.down_to(self.limits["service_level"])

    def _figures(self, wait: WaitEstimate, side: Side | None) -> Iterator[tuple[float, float]]:
        for name, limit in self.limits.items():
            value = self._value(name, wait)
            if side and value < math.inf and wait.head.kind != "bound":
                middle, ends = self._range(name, wait)
                value += ends[side == "worst"] - middle
            yield value, limit

    def _value(self, name: str, wait: WaitEstimate) -> float:
        solution = wait.head.solution
        if name in _SHARES:
            return float(getattr(solution, name))
        if name == "mean_wait":
            return wait.mean
        if name == "mean_sojourn":
            return sojourn_of(wait).served_mean
        if name == "service_level":
            served = self._for_level(wait).answered(np.array([self.within]))
        else:
            served = sojourn_of(wait).finished(np.array([self.sojourn_within]))
        return 1 - (1 - solution.p_block) * float(served[0])

    def _range(self, name: str, wait: WaitEstimate) -> tuple[float, Range]:
        """The figure that makes most of a target's uncertainty, and its range."""
        if name in _SHARES:
            return getattr(wait.head.solution, name), wait.share_range(name)
        estimate = sojourn_of(wait) if "sojourn" in name else self._for_level(wait)
        if name.startswith("mean"):
            return estimate.mean, estimate.mean_range or (estimate.mean, estimate.mean)
        t = np.array([self.within if name == "service_level" else self.sojourn_within])
        low, high = estimate.band(t)
        return estimate.sf(t)[0], (low[0], high[0])


def read_targets(
    queue: Queue,
    *,
    mean_wait: float | None,
    mean_sojourn: float | None,
    service_level: float | str | None,
    within: float | None,
    sojourn_within: float | None,
    **shares: float | str | None,
) -> Targets:
    """The targets given, checked, and refused if no number of servers could meet them."""
    if (service_level is None) != (within is None and sojourn_within is None):
        raise InputError(
            "service_level and within go together. Give both, as in service_level=0.8, within=20, "
            "or sojourn_within for a target on the time in the system."
        )
    limits = {
        name: checks.fraction(name, most) for name, most in shares.items() if most is not None
    }
    if "p_abandon" in limits and queue.patience is None:
        raise InputError("p_abandon is a target, but nobody abandons. Give the queue a patience.")
    if "p_block" in limits and queue.capacity is None:
        raise InputError("p_block is a target, but nobody is blocked. Give the queue a capacity.")
    if mean_wait is not None:
        limits["mean_wait"] = checks.positive("mean_wait", mean_wait)
    if mean_sojourn is not None:
        limits["mean_sojourn"] = checks.positive("mean_sojourn", mean_sojourn)
        _require_room_for_mean(queue, limits["mean_sojourn"])
    if within is not None:
        within = checks.nonnegative("within", within)
        limits["service_level"] = _missing(checks.fraction("service_level", service_level))
    if sojourn_within is not None:
        sojourn_within = checks.positive("sojourn_within", sojourn_within)
        level = checks.fraction("service_level", service_level)
        _require_room_for_quantile(queue, level, sojourn_within)
        limits["sojourn_level"] = _missing(level)
    if not limits:
        raise InputError(
            "there is no target. Give mean_wait, mean_sojourn, p_wait, p_abandon, p_block, "
            "or service_level with within or sojourn_within."
        )
    return Targets(limits, within, sojourn_within)


def _missing(level: float) -> float:
    """The share who may miss a service level. Exactly 19 of 20 meet 95%, however that rounds."""
    return 1 - level + 2e-16


def _require_room_for_mean(queue: Queue, most: float) -> None:
    mean = queue.service.mean
    if most < mean or (most == mean and queue.gap.support[0] == 0):
        raise InputError(
            f"mean_sojourn is {most:g}, and service alone takes {mean:.6g} on average, however "
            "many servers there are. Give a target above that, or make service faster."
        )


def _require_room_for_quantile(queue: Queue, level: float, within: float) -> None:
    service = fitted_laws(queue)[1]
    if (best := service.cdf(within)) < level - 1e-15:
        assumed = "" if service is queue.service else f" (as {service!r})"
        raise InputError(
            f"sojourn_within is {within:g}, and service alone{assumed} breaks that. With any "
            f"number of servers at most {100 * best:.4g}% finish by then, and {100 * level:g}% "
            f"need {service.ppf(level):.4g}. Give a longer time than that, or a lower "
            "service_level."
        )
