"""What is known of one random time: its tail, quantiles and moments, each with a range.

Nothing here warns. An estimate says what its doubts are, and `Distribution` voices them.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from diffq.analysis._answers import Answer
from diffq.base.arrays import Floats
from diffq.model import Curve, Range
from diffq.numerics import gauss_panels, least_time

_MOST_BEYOND = 0.1  # of a moment, that may come from where the tail is not known


class Estimate(ABC):
    """A time's law. Its functions take flat arrays, of finite times ≥ 0 or of tails in (0, 1)."""

    mean: float

    @abstractmethod
    def sf(self, t: Floats) -> Floats:
        """P(X > t)."""

    @abstractmethod
    def source(self, t: float) -> Answer:
        """The answer that `sf` rests on at this time."""

    @abstractmethod
    def doubts(self, t: float) -> tuple[str, ...]:
        """Why `sf` may be far off, up to this time."""

    @abstractmethod
    def own_band(self, t: Floats) -> tuple[Floats, Floats]:
        """The range of `sf` that is due to the method."""

    @property
    @abstractmethod
    def own_range(self) -> Range | None:
        """The range of the mean that is due to the method."""

    @property
    @abstractmethod
    def alternatives(self) -> Sequence[Self]:
        """Other estimates that the ranges must span."""

    @property
    @abstractmethod
    def support(self) -> Range:
        """The least and the greatest value."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """A typical positive value."""

    @abstractmethod
    def known_moment(self, n: float) -> float | None:
        """E Xⁿ, if there is a better way to it than integrating the tail."""

    @property
    def fixed_mean(self) -> bool:
        """Whether all the alternatives have this mean."""
        return False

    @property
    def cheap_until(self) -> float:
        """The time past which `sf` may need a simulation."""
        return math.inf

    @cached_property
    def mean_range(self) -> Range | None:
        """Where the true mean typically lies."""
        others = () if self.fixed_mean else self.alternatives
        ranges = [each.own_range for each in (self, *others)]
        ends = [end for known in ranges if known for end in known]
        return (min(*ends, self.mean), max(*ends, self.mean)) if ends else None

    def band(self, t: Floats) -> tuple[Floats, Floats]:
        """Where the true tail typically lies."""
        ends = [end for each in (self, *self.alternatives) for end in each.own_band(t)]
        return np.min(ends, axis=0), np.max(ends, axis=0)

    def isf(self, tails: Floats) -> Floats:
        """The least times at which `sf` is at most `tails`."""
        return least_time(self.sf, tails, self.scale, pause=self.cheap_until)

    def isf_range(self, tails: Floats) -> tuple[Floats, Floats]:
        """Where the true quantiles typically lie."""
        ends = [self.isf(tails)]
        for each in (self, *self.alternatives):
            both = least_time(
                each._both_ends, np.tile(tails, 2), each.scale, each.cheap_until, 1e-5
            )
            # The search is coarse, and must not open a range where there is none.
            ends += [
                np.where(np.isclose(e, ends[0], 2e-5, 0), ends[0], e) for e in np.split(both, 2)
            ]
        return np.min(ends, axis=0), np.max(ends, axis=0)

    def _both_ends(self, t: Floats) -> Floats:
        """The low end of the band for the first half of the times, and the high for the second."""
        low, high = self.own_band(t)
        return np.where(np.arange(t.size) < t.size // 2, low, high)

    def moment(self, n: float) -> float:
        """E Xⁿ."""
        if n in (0, 1):
            return self.mean if n else 1.0
        known = self.known_moment(n)
        return self.integral(self.sf, n) if known is None else known

    def moment_source(self, n: float) -> Answer:
        """The answer that the moment rests on."""
        return self.source(0.0)

    def moment_doubts(self, n: float) -> tuple[str, ...]:
        """The doubts of the tail, as far out as it makes most of this moment."""
        if n in (0, 1) or self.support[1] == 0 or (moment := self.moment(n)) == math.inf:
            return ()
        if self.moment_source(n).kind == "exact":
            return ()
        times, weights = self._nodes
        shares = np.cumsum(weights * n * times ** (n - 1) * self.sf(times))
        most = int(np.searchsorted(shares, (1 - _MOST_BEYOND) * moment))
        return self.doubts(times[min(most, times.size - 1)])

    def moment_range(self, n: float) -> Range:
        """Where the true moment typically lies."""
        ends = [self.moment(n)]
        for each in (self, *self.alternatives):
            middle = each.moment(n)
            if each.moment_source(n).kind == "exact" or not 0 < middle < math.inf:
                ends.append(middle)
                continue
            times, weights = each._nodes
            weights = weights * times ** (n - 1)
            ends += [
                float(middle * (weights @ end) / (weights @ each.sf(times)))
                for end in each.own_band(times)
            ]
        return float(min(ends)), float(max(ends))

    def integral(self, tail: Curve, n: float) -> float:
        """The nth moment of a time with this tail, which is no heavier than `sf`."""
        times, weights = self._nodes
        return float(weights @ (n * times ** (n - 1) * tail(times)))

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        """Times and weights for integrals of the tail."""
        least, most = self.support
        ends = self.scale * 2.0 ** np.arange(60)
        end = next((t for t in ends if t >= most or self.sf(np.array([t]))[0] < 1e-17), ends[-1])
        edges = self.scale * 2.0 ** np.arange(-30, math.log2(end / self.scale) + 0.1, 0.25)
        times, weights = gauss_panels(np.union1d([0, least], np.minimum(edges, most)))
        return times.ravel(), weights.ravel()
