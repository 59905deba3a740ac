"""M/G/1 and M/G/1/K, from the chain of the numbers that departures leave behind.

With A the arrivals during one service, the chain crosses each level as often down as up:

    dⱼ P(A = 0) = d₀ P(A > j − 1) + Σ₀<ᵢ<ⱼ dᵢ P(A > j − i).

Nothing is subtracted, so small probabilities keep their digits. Admitted arrivals find what
departures leave. Times here are in mean gaps between arrivals.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.exact import _series
from diffq.exact._mixed_poisson import MixedPoisson, sums_above
from diffq.laws import Law

MAX_LEVELS = 2**16


class Weights(NamedTuple):
    """Shares of the arrivals in M/G/1/K, up to a common factor."""

    empty: float
    admitted: float
    blocked: float
    in_line: float
    """The sum, over the admitted, of the number that each finds waiting."""


class EmbeddedChain:
    """The levels below `size`, which are the same with that capacity as with any larger one."""

    def __init__(self, work: Law, size: int) -> None:
        self.work, self.size = work, size
        self._arrivals = MixedPoisson.during(work, size)
        pmf = self._arrivals.pmf(size)
        self._more_than = self._arrivals.more_than(pmf)
        self.found = _left_behind(float(pmf[0]), self._more_than)
        """The dⱼ up to a factor, with d₀ = 1 unless overload would make them overflow."""

    @cached_property
    def starts(self) -> Floats:
        """The weight of a service that starts with each number present."""
        return np.concatenate([[0.0, self.found[:2].sum()], self.found[2:]])

    @property
    def turned_away(self) -> float:
        """The weight of arrivals who find `size` present, if that is the capacity."""
        return float(self.starts[1:] @ self._excess(1)[-1][-2::-1])

    @property
    def weights(self) -> Weights:
        """The totals, if `size` is the capacity."""
        in_line = float(self.found[1:] @ np.arange(self.size - 1))
        return Weights(float(self.found[0]), float(self.found.sum()), self.turned_away, in_line)

    def wait_moment(self, n: int, lowest: int) -> float:
        """E Wⁿ of those who find from `lowest` (1 or more) present up, times their weight.

        One who finds k waits for the rest R of one service and for k − 1 more. If that service
        started with i present, E Rʲ / j! counts the ways to choose j later arrivals during it.
        """
        if self.work.moment(n) == math.inf:
            return math.inf
        starts, levels = self.starts[: self.size], np.arange(lowest, self.size)
        skipped = int(np.argmax(starts > 0))
        rest = [
            np.pad(np.convolve(starts[skipped:], _trimmed(each)), (skipped, 0))[levels]
            for each in self._excess(n)
        ]
        ahead = _series.exp(_series.log(_series.of_law(self.work, n))[:, None] * (levels - 1))
        return float(_series.moment(_series.product(np.array(rest), ahead), n).sum())

    def _excess(self, order: int) -> list[Floats]:
        """E C(A − k − 1, j) over A > k, for each k below `size` and each j up to `order`."""
        rows = [self._more_than]
        for j in range(1, order + 1):
            rest = self._arrivals.overflow(self.size, j, self.work.moment(j))
            rows.append(sums_above(rows[-1]) + rest)
        return rows


def _trimmed(terms: Floats) -> Floats:
    return terms[: np.flatnonzero(terms).max(initial=0) + 1]


def _left_behind(none: float, more_than: Floats) -> Floats:
    backward = np.trim_zeros(more_than[1:], "b")[::-1].copy()
    left = np.ones(more_than.size)
    for j in range(1, left.size):
        span = min(j - 1, backward.size)
        up = left[0] * more_than[j - 1] + left[j - span : j] @ backward[backward.size - span :]
        left[j] = up / max(none, 1e-150)
        if left[j] > 1e150:
            left[: j + 1] /= left[j]
    return left
