"""The stationary law of the QED diffusion: two normal pieces that meet at 0.

The density is proportional to exp(−βx − x²/2) below 0 and to exp(−βx − θx²/2) above it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from diffq import numerics
from diffq.base.arrays import Floats
from diffq.diffusion._law import DiffusionLaw


@dataclass(frozen=True)
class _Side:
    """The law of u ≥ 0 with density proportional to exp(−`slope` u − (`bend` u)² / 2)."""

    slope: float
    bend: float

    @property
    def cut(self) -> float:
        """Where a standard normal law is cut to give this one."""
        return self.slope / self.bend if self.bend else math.inf

    @property
    def mass(self) -> float:
        """The integral of the unnormalised density. It may overflow to `inf`."""
        if self.bend == 0:
            return 1 / self.slope
        return math.sqrt(math.pi / 2) * float(special.erfcx(self.cut / math.sqrt(2))) / self.bend

    def log_sf(self, u: Floats) -> Floats:
        if self.bend == 0:
            return -self.slope * u
        z = self.cut + self.bend * u
        if self.cut < 0:
            return np.asarray(special.log_ndtr(-z) - special.log_ndtr(-self.cut))
        mills = special.erfcx(z / math.sqrt(2)) / special.erfcx(self.cut / math.sqrt(2))
        return np.asarray(np.log(mills) - u * (self.slope + self.bend**2 * u / 2))

    def invert(self, log_sf: Floats) -> Floats:
        if self.cut < 1000:
            z = -special.ndtri_exp(log_sf + special.log_ndtr(-self.cut))
            return np.asarray((z - self.cut) / self.bend)
        # z − cut would cancel, but so far out the hazard rate is a straight line.
        hazard = 1 / self.mass
        return -2 * log_sf / (hazard + np.sqrt(hazard**2 - 2 * self.bend**2 * log_sf))


@dataclass(frozen=True)
class QEDLaw(DiffusionLaw):
    """The long-run law of (N − m)/√m."""

    beta: float
    patience_ratio: float

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def tail_rate(self) -> float:
        return self.beta if self.patience_ratio == math.inf else math.inf

    @cached_property
    def quadrature(self) -> tuple[Floats, Floats]:
        # A panel ends at 0, where the density's curvature jumps.
        return numerics.quadrature(self.ppf, self.isf, [self._p_idle], [self._p_wait])

    @property
    def _idle(self) -> _Side:
        return _Side(-self.beta, 1.0)

    @property
    def _queue(self) -> _Side:
        return _Side(self.beta, 1 / math.sqrt(self.patience_ratio))

    @property
    def _p_idle(self) -> float:
        return 1 / (1 + self._queue.mass / self._idle.mass)

    @property
    def _p_wait(self) -> float:
        return 1 / (1 + self._idle.mass / self._queue.mass)

    def _cdf(self, x: Floats) -> Floats:
        idle, queue = self._log_tails(x)
        return self._p_idle * np.exp(idle) - self._p_wait * np.expm1(queue)

    def _sf(self, x: Floats) -> Floats:
        idle, queue = self._log_tails(x)
        return self._p_wait * np.exp(queue) - self._p_idle * np.expm1(idle)

    def _log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        return self._idle.log_sf(np.maximum(-x, 0.0)), self._queue.log_sf(np.maximum(x, 0.0))

    def _invert(self, below: Floats, above: Floats) -> Floats:
        idle = np.where(below < above, below < self._p_idle, above > self._p_wait)
        x = np.empty_like(below)
        x[idle] = -self._idle.invert(
            _log_share(below[idle], above[idle], self._p_idle, self._p_wait)
        )
        x[~idle] = self._queue.invert(
            _log_share(above[~idle], below[~idle], self._p_wait, self._p_idle)
        )
        return x


def _log_share(tail: Floats, rest: Floats, side: float, other_side: float) -> Floats:
    """log(`tail` / `side`), from their complements where those hold more digits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(tail < rest, np.log(tail / side), np.log1p((other_side - rest) / side))
