"""The gaps before an arrival of a MAP, as a martingale needs them."""

import math

import numpy as np

from diffq.base.arrays import Floats
from diffq.processes import MAP

_ROUNDING = 1e-10  # in an entry of the Perron vector, whose mean is 1


class PastGaps:
    """Looks back from an arrival, where the phases at earlier arrivals are a Markov chain."""

    def __init__(self, process: MAP) -> None:
        self._d0, self._d1 = process.d0 / process.rate, process.d1 / process.rate
        self._rate, self._seen = process.rate, process.initial > 0
        self._initial = process.initial[self._seen]

    def log_mgf(self, theta: float) -> float:
        """The rate per gap at which log E exp(θ × the sum of many gaps) grows, for θ < 0."""
        root, vector, lost = self._perron(-theta)
        if root < 0.5:
            return math.log(root) if root > 0 else -math.inf
        return math.log1p(-float(self._initial * vector @ lost))  # keeps its digits near 0

    def log_weight_range(self, rate: float) -> tuple[float, float]:
        """Logarithms below and above the Perron vector at θ = −`rate`, scaled to a mean of 1."""
        vector = self._perron(rate)[1]
        least, most = vector.min() - _ROUNDING * vector.max(), vector.max() * (1 + _ROUNDING)
        return math.log(least) if least > 0 else -math.inf, math.log(most)

    def _perron(self, rate: float) -> tuple[float, Floats, Floats]:
        """The root and vector of the backward transform, and 1 − E exp(−rate × A) by phase."""
        s, seen = rate / self._rate, self._seen
        sides = np.column_stack([self._d1[:, seen], np.full(len(seen), s)])
        solved = np.linalg.solve(s * np.eye(len(seen)) - self._d0, sides)[seen]
        roots, vectors = np.linalg.eig(solved[:, :-1].T * self._initial / self._initial[:, None])
        vector = vectors[:, roots.real.argmax()]
        return float(roots.real.max()), (vector / (self._initial @ vector)).real, solved[:, -1]
