"""`Envelope`: what one theorem, or several together, prove about the wait W."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from diffq.base.arrays import Floats
from diffq.laws import Law, Moments
from diffq.model import Bound, Curve


class Sides(NamedTuple):
    """Limits on one figure, with None for a side that is open."""

    lower: float | None = None
    upper: float | None = None


OPEN = Sides()


@dataclass(frozen=True)
class Exponentials:
    """The curve exp(`log_factor` − `rate` t), cut off at 1."""

    log_factor: float
    rate: float

    def __call__(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(np.minimum(self.log_factor - self.rate * t, 0.0))

    def mean(self, p_wait: float = 1.0) -> float:
        """The area under the curve, cut off at `p_wait`."""
        if p_wait == 0:
            return 0.0
        flat = self.log_factor - math.log(p_wait)
        return (p_wait * (1 + flat) if flat > 0 else math.exp(self.log_factor)) / self.rate


@dataclass(frozen=True)
class Powers:
    """The tail that Markov's inequality gives, if (E Wⁿ)^(1/n) is at most `norms[n − 1]`."""

    norms: tuple[float, ...]

    def __call__(self, t: Floats) -> Floats:
        least = np.ones_like(t)
        for n, norm in enumerate(self.norms, 1):
            far = t > norm
            least[far] = np.minimum(least[far], (norm / t[far]) ** n)
        return least

    def mean(self, p_wait: float = 1.0) -> float:
        """The limit on E W that Hölder's inequality gives, if P(W > 0) is at most `p_wait`."""
        return min(float(norm * p_wait ** (1 - 1 / n)) for n, norm in enumerate(self.norms, 1))


Ceiling: TypeAlias = Exponentials | Powers


@dataclass(frozen=True)
class Envelope:
    """Limits on the figures of one queue, and curves below and above P(W > t)."""

    mean_wait: Sides = OPEN
    p_wait: Sides = OPEN
    floors: tuple[Curve, ...] = ()
    ceilings: tuple[Ceiling, ...] = ()
    decay_rate: Sides = OPEN

    def tail_below(self, t: Floats) -> Floats:
        """The greatest lower bound on P(W > t) that it holds."""
        return np.asarray(np.max([np.zeros_like(t), *(floor(t) for floor in self.floors)], axis=0))

    def tail_above(self, t: Floats) -> Floats:
        """The least upper bound on P(W > t) that it holds."""
        most = np.full_like(t, 1.0 if self.p_wait.upper is None else self.p_wait.upper)
        return np.asarray(np.min([most, *(ceiling(t) for ceiling in self.ceilings)], axis=0))

    def rows(self, at: Floats) -> list[Bound]:
        """A row for each figure of which something is proven, and for the tail at each time."""
        unknown = [None] * len(at)
        lows = self.tail_below(at).tolist() if self.floors else unknown
        highs = self.tail_above(at).tolist() if self.ceilings else unknown
        rows = [
            Bound("mean_wait", None, *self.mean_wait),
            Bound("p_wait", None, *self.p_wait),
            *(Bound("wait_tail", *row) for row in zip(at.tolist(), lows, highs, strict=True)),
            Bound("decay_rate", None, *self.decay_rate),
        ]
        return [row for row in rows if row.lower is not None or row.upper is not None]


def combine(parts: list[Envelope]) -> Envelope:
    """The best of each side, and what the limits on one figure prove about another."""
    mean = _narrowest(part.mean_wait for part in parts)
    p_wait = _narrowest(part.p_wait for part in parts)
    ceilings = [ceiling for part in parts for ceiling in part.ceilings]
    if ceilings and p_wait.upper is not None:
        mean = _narrowest([mean, *(Sides(upper=each.mean(p_wait.upper)) for each in ceilings)])
    if mean.upper is not None:
        ceilings.append(Powers((mean.upper,)))
    floors = tuple(floor for part in parts for floor in part.floors)
    return Envelope(mean, p_wait, floors, tuple(ceilings))


def _narrowest(limits: Iterable[Sides]) -> Sides:
    lowers, uppers = zip(OPEN, *limits, strict=True)
    lower = max((each for each in lowers if each is not None), default=None)
    upper = min((each for each in uppers if each is not None), default=None)
    if lower is not None and upper is not None and math.isclose(lower, upper, rel_tol=1e-9):
        return Sides(*sorted((lower, upper)))  # two sides that meet can cross by rounding
    return Sides(lower, upper)


def known_law(given: Law | Moments) -> Law | None:
    """The law, unless only moments are given and more than one law has them."""
    if isinstance(given, Moments):
        return given.fit() if given.scv == 0 else None
    return given


def mean_residual(given: Law | Moments) -> float:
    """E X² / 2 E X: the mean of what is left of a time in progress."""
    return given.mean * (1 + given.scv) / 2


def greatest_sf(given: Law | Moments, t: Floats) -> Floats:
    """P(X > t), or from moments its limit by Markov's and Cantelli's inequalities."""
    if (law := known_law(given)) is not None:
        return np.asarray(law.sf(t))
    with np.errstate(over="ignore"):
        x = np.maximum(t / given.mean, 1.0)
        return np.asarray(np.minimum(1 / x, given.scv / (given.scv + (x - 1) ** 2)))


def least_sf(given: Law | Moments, t: Floats) -> Floats:
    """P(X > t), or from moments its limit by Cantelli's inequality."""
    if (law := known_law(given)) is not None:
        return np.asarray(law.sf(t))
    short = (1 - np.minimum(t, given.mean) / given.mean) ** 2
    return np.asarray(short / (given.scv + short))
