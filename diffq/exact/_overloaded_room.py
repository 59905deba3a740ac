"""The wait in an overloaded M/G/1/K whose room is too large ever to empty. Times are in mean gaps.

The free places are then geometric, and the wait is the sum of K − 1 services less an exponential
time, whose rate θ solves E exp(−θS) = 1 − θ:

    E exp(−sW) = (E exp(−sS))ᴷ⁻¹ θ / (θ − s).

Its tail is a damped Fourier series, over a window that starts at the least likely wait.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from diffq.base.arrays import Complexes, Floats
from diffq.errors import warn_accuracy
from diffq.exact import _series
from diffq.exact._large_room import remainders
from diffq.exact._mixed_poisson import fine_quadrature
from diffq.laws import Law

_DAMPING = 24.0  # over a period of the series, which is four windows
_BLOCK, _MOST_TERMS = 128, 2**14
_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class OverloadedWait:
    """`services` times `work`, less an exponential time of rate `theta`. `unit` is the mean gap."""

    work: Law
    services: int
    theta: float
    unit: float

    def moment(self, n: int) -> float:
        """E Wⁿ."""
        if self.work.moment(n) == math.inf:
            return math.inf
        total = _series.log(_series.of_law(self.work.scaled(1 / self._mean), n)) * self.services
        free = np.array([(-1 / (self.theta * self._mean)) ** k for k in range(n + 1)])
        scaled = _series.moment(_series.product(_series.exp(total), free), n)
        return float(scaled) * (self._mean * self.unit) ** n

    def sf(self, t: Floats) -> Floats:
        """P(W > t)."""
        with np.errstate(over="ignore"):
            x = t / self.unit
        if self.work.scv == 0:
            return -np.expm1(-self.theta * np.maximum(self.services * self.work.mean - x, 0))
        s, terms = self._fourier
        inside = np.clip(x - self._least, 0, self._window)
        below = np.array([(terms * np.exp(s * each)).real.sum() for each in inside])
        tail = np.where(inside > 0, np.clip(1 - below, 0, 1), 1.0)
        # Far out, one of the services is long.
        one_long = self.services * np.asarray(self.work.sf(x - self._mean))
        far = (inside == self._window) | (tail < _NOISE)
        return np.where(far, np.minimum(one_long, np.maximum(tail, _NOISE)), tail)

    @property
    def reach(self) -> float:
        """The wait up to which `sf` is not an asymptote."""
        return (self._least + self._window) * self.unit

    @property
    def _mean(self) -> float:
        return self.services * self.work.mean - 1 / self.theta

    @cached_property
    def _least(self) -> float:
        """By Chernoff's bound, a wait is shorter with a chance of 1e-12 at most."""
        rates = self.theta * np.geomspace(1e-6, 0.9, 30)
        logs = self.services * np.array([self.work.log_mgf(-rate) for rate in rates])
        return float(((math.log(1e-12) + np.log1p(-rates / self.theta) - logs) / rates).max())

    @property
    def _window(self) -> float:
        return 6 * (self._mean - self._least)

    @cached_property
    def _fourier(self) -> tuple[Complexes, Complexes]:
        """The points s, and the coefficient of exp(sx) in P(W ≤ least + x)."""
        period, rho = 4 * self._window, self.work.mean
        values, weights = fine_quadrature(self.work, np.linspace(0, period, 256))
        unseen = max(rho - float(weights @ values), 0) * (self.work.scv == math.inf)
        s = np.asarray((_DAMPING + 2j * np.pi * np.arange(_MOST_TERMS)) / period, np.complex128)
        parts: list[Complexes] = []
        for block in s.reshape(-1, _BLOCK):
            beyond = np.array([weights @ remainders(point * values)[0] for point in block])
            logs = self.services * special.log1p(beyond - block * (rho - unseen))
            parts.append(np.exp(logs + block * self._least) * self.theta / (self.theta - block))
            if np.abs(parts[-1][-_BLOCK // 4 :]).max() < 1e-11:
                break
        else:
            warn_accuracy(
                "the tail of the wait has a sharp corner, near which it may be off by 1e-3."
            )
        transform = np.concatenate(parts)
        transform[0] /= 2
        return s[: transform.size], 2 * transform / (period * s[: transform.size])
