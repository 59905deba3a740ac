"""M/G/1: the mean in closed form, and the tail from E exp(−sW) = (1 − ρ) s / (s − λ + λ S*(s))."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diffq.base.arrays import Complexes, Floats
from diffq.exact._grids import Grids
from diffq.exact._lattice_tail import LatticeTail
from diffq.exact._long_waits import long_wait_tail
from diffq.laws import Erlang, Gamma, HyperExponential, Law, Moments
from diffq.model import Queue, Solution, fitted_laws
from diffq.numerics import euler

_LEAST_INVERTED = 1e-7  # P(W > t | W > 0), below which the inversion's rounding would show


def pollaczek_khinchine(queue: Queue) -> Solution:
    """The wait of M/G/1. Its mean is infinite if the variance of service is."""
    rho, service = queue.utilization, queue.service
    given = not isinstance(service, Moments) or service.scv == 0
    tail = _Tail(*fitted_laws(queue)) if given else None
    mean = rho / (1 - rho) * service.mean * (1 + service.scv) / 2
    return Solution(mean, rho, tail, moment=tail.moment if tail else None)


@dataclass(frozen=True)
class _Tail:
    """P(W > t), which costs nothing until it is asked for."""

    gap: Law
    service: Law

    def __call__(self, t: Floats) -> Floats:
        # Inversion rings at the corners of any law that is not smooth, and is slow without a
        # closed form. It loses digits where t is many thousands of service times.
        smooth = isinstance(self.service, Gamma | Erlang | HyperExponential)
        scaled = t / self.service.mean
        inverted = (smooth and self.service.scv >= 0.05) & (scaled > 1e-100) & (scaled < 100)
        result = np.empty_like(t)
        if inverted.any():
            result[inverted] = euler(self._transform, t[inverted])
            inverted[inverted] = result[inverted] > _LEAST_INVERTED * self._rho
        if (long := (scaled >= 100) & (scaled < self._far)).any():
            result[long] = long_wait_tail(self.service, self._rho, t[long])
        if (rest := ~inverted & ~long).any():
            result[rest] = self._lattice(t[rest])
        return result

    def moment(self, n: int) -> float:
        """E Wⁿ by Takács's recurrence."""
        unit = self.service.scaled(1 / self.service.mean)
        residual = [unit.moment(k + 1) / (k + 1) for k in range(n + 1)]
        moments = [1.0]
        for order in range(1, n + 1):
            terms = (math.comb(order, k) * residual[k] * moments[-k] for k in range(1, order + 1))
            moments.append(self._rho / (1 - self._rho) * sum(terms))
        return moments[n] * self.service.mean**n

    @property
    def _rho(self) -> float:
        return self.service.mean / self.gap.mean

    @cached_property
    def _far(self) -> float:
        """Up to how many service times `long_wait_tail` is needed, and keeps its digits."""
        unit = self.service.scaled(1 / self.service.mean)
        if unit.scv < np.inf and unit.moment(3) < np.inf:
            return 0.0
        return 1e4 * (1 + self.service.scv) / (1 - self._rho)

    @cached_property
    def _lattice(self) -> LatticeTail:
        return LatticeTail(Grids(self.gap, self.service), self._rho)

    def _transform(self, s: Complexes) -> Complexes:
        busy = (1 - self.service.laplace(s)) / (s * self.gap.mean)
        return np.asarray((self._rho - busy) / (1 - busy) / s)
