"""The number A of events of a Poisson process of rate 1 that fall within a random time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from diffq import numerics
from diffq.base.arrays import Floats
from diffq.laws import Law, Mixture

_BLOCK = 128
_TERMS = 120  # of a series whose terms at least halve


@dataclass(frozen=True, eq=False)
class MixedPoisson:
    """A Poisson variable whose mean is `means[i]` with probability `weights[i]`."""

    means: Floats
    """Rising."""
    weights: Floats

    @classmethod
    def during(cls, time: Law, size: int, after: float = 0.0) -> "MixedPoisson":
        """The events in what is left of `time` at the age `after`, resolved up to `size`."""
        # Poisson probabilities are as wide as the root of their mean.
        values, weights = fine_quadrature(time, after + np.arange(0, math.sqrt(size) + 8, 0.5) ** 2)
        order = np.argsort(values)
        order = order[(values[order] > after) | (after == 0)]
        return cls(values[order] - after, weights[order])

    def pmf(self, size: int) -> Floats:
        """P(A = k) for each k below `size`."""
        pmf, log_factorials = np.zeros(size), special.gammaln(np.arange(1, size + 1))
        for first in range(0, self.means.size, _BLOCK):
            x, w = self.means[first : first + _BLOCK], self.weights[first : first + _BLOCK]
            low, high = x[0] - 15 * math.sqrt(x[0]), x[-1] + 15 * math.sqrt(x[-1]) + 150
            k = np.arange(int(np.clip(low, 0, size)), int(min(high, size)))
            logs = np.log(np.maximum(x, 1e-300))[:, None] * k - x[:, None] - log_factorials[k]
            pmf[k] += w @ np.exp(logs)
        return pmf

    def more_than(self, pmf: Floats) -> Floats:
        """P(A > k) for each k of the table `pmf`, without subtracting."""
        return sums_above(pmf) + self.weights @ special.pdtrc(pmf.size - 1, self.means)

    def overflow(self, size: int, order: int, moment: float) -> float:
        """E C(A − `size`, `order`), over A ≥ `size`. `moment` is that of the time, of this order.

        A heavy tail may hold a share of the moment beyond the last node.
        """
        near = self.means < size / 2
        far = ~near & (self.means < 1e290 ** (1 / order))
        x, k = self.means[near, None], np.arange(order, order + _TERMS)
        terms = np.exp(special.xlogy(size + k, x) - x - special.gammaln(size + k + 1))
        total = self.weights[near] @ terms @ special.comb(k, order)
        # Vandermonde's identity, whose signs alternate: it would cancel where A is rarely so large.
        x, expanded = self.means[far], np.zeros(far.sum())
        for i in range(order + 1):
            ways = (-1) ** (order - i) * special.comb(size + order - i - 1, order - i)
            reached = special.pdtrc(size - i - 1, x) if i < size else 1.0
            expanded += ways * x**i / math.factorial(i) * reached
        total += self.weights[far] @ np.maximum(expanded, 0)
        missed = moment - self.weights[near | far] @ self.means[near | far] ** order
        return float(total + (missed / math.factorial(order) if missed > 1e-7 * moment else 0))


def sums_above(terms: Floats) -> Floats:
    """For each index, the sum of the terms after it."""
    return np.append(np.cumsum(terms[:0:-1])[::-1], 0.0)


def fine_quadrature(time: Law, cuts: Floats) -> tuple[Floats, Floats]:
    """The law's nodes and weights, with a panel between each two of `cuts`."""
    if isinstance(time, Mixture):
        nodes, weights = zip(*(fine_quadrature(part, cuts) for part in time.laws), strict=True)
        shares = [share * w for share, w in zip(time.probabilities, weights, strict=True)]
        return np.concatenate(nodes), np.concatenate(shares)
    return time.atoms or numerics.quadrature(time.ppf, time.isf, time.cdf(cuts), time.sf(cuts))
