"""Brownian motion with a drift: its paths, its maximum and its first passage."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.diffusion._grid import increments, layout
from diffq.diffusion._law import DiffusionLaw, weighted_normal
from diffq.diffusion._rbm import RBM
from diffq.errors import UnstableError
from diffq.laws import Discrete, Law


@dataclass(frozen=True)
class BrownianMotion:
    """Brownian motion, X(t) = `drift` × t + √`variance` × B(t): the limit of a scaled random walk.

    Parameters
    ----------
    drift
        The mean change per unit of time.
    variance
        The variance of the change per unit of time; above 0.

    Examples
    --------
    >>> dq.diffusion.BrownianMotion(drift=-0.5, variance=2).maximum().mean
    2.0
    """

    drift: float = 0.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        vars(self).update(
            drift=checks.number("drift", self.drift),
            variance=checks.positive("variance", self.variance),
        )

    def paths(
        self, times: ArrayLike, count: int = 1, *, start: ArrayLike = 0.0, rng: Rng = None
    ) -> Floats:
        """Paths whose law is exact on any grid of times.

        Parameters
        ----------
        times
            Rising times ≥ 0.
        count
            The number of paths.
        start
            The value at time 0: one number, or one for each path.
        rng
            A seed or a generator.

        Returns
        -------
        numpy.ndarray
            Of shape (count, len(times)).

        Examples
        --------
        >>> dq.diffusion.BrownianMotion().paths([0, 1, 2], 5, start=3, rng=1)[:, 0]
        array([3., 3., 3., 3., 3.])
        """
        gaps, starts, paths = layout(times, count, start)
        means, sigmas = increments(self.drift, self.variance, gaps)
        generator(rng).standard_normal(out=paths)
        paths *= sigmas
        paths += means
        paths[:, 0] += starts
        return np.cumsum(paths, axis=1, out=paths)

    def maximum(self, t: float = math.inf) -> Law:
        """The law of the greatest value up to a time, from a start at 0.

        Over all time it is exponential, with the mean `variance` / 2|`drift`|.

        Parameters
        ----------
        t
            The time. The default, all time, needs a drift below 0.

        Examples
        --------
        >>> round(dq.diffusion.BrownianMotion().maximum(1).sf(1.96), 3)
        0.05
        """
        if checks.nonnegative("t", t, infinite=True) == math.inf and self.drift >= 0:
            raise UnstableError(
                f"drift is {self.drift:g}, so the maximum over all time is infinite. "
                "Give a finite t, or a drift below 0."
            )
        # Reversing time turns the maximum into the end of the reflected path.
        return RBM(self.drift, self.variance).at(t)

    def first_passage(self, level: float) -> Law:
        """The law of the time to reach a level, from a start at 0.

        With the drift it is inverse Gaussian. Against it the level is reached only with probability
        exp(−2 |`drift` × `level`| / `variance`), and the law has the rest at `inf`.

        Parameters
        ----------
        level
            The level, of either sign.

        Examples
        --------
        >>> dq.diffusion.BrownianMotion(drift=2).first_passage(6).mean
        3.0
        """
        level, sigma = checks.number("level", level), math.sqrt(self.variance)
        if level == 0:
            return Discrete([0.0], [1.0])
        return FirstPassage(abs(level) / sigma, math.copysign(1, level) * self.drift / sigma)


@dataclass(frozen=True)
class FirstPassage(DiffusionLaw):
    """The time for Brownian motion of variance 1 to cover `distance`, drifting there at `speed`."""

    distance: float
    speed: float

    @property
    def var(self) -> float:
        return self.mean / self.speed / self.speed if self.speed > 0 else math.inf

    @property
    def tail_rate(self) -> float:
        return max(self.speed, 0) ** 2 / 2

    def _moment(self, n: float) -> float:
        if n == 0:
            return 1.0
        if self.speed > 0:
            return self.distance / self.speed if n == 1 else super()._moment(n)
        if self.speed < 0 or n >= 0.5:
            return math.inf
        return float((self.distance**2 / 2) ** n * math.gamma(0.5 - n) / math.sqrt(math.pi))

    def _shortfall(self, t: Floats) -> Floats:
        """How far the level is beyond the mean position, in standard deviations."""
        return (self.distance - self.speed * t) / np.sqrt(t)

    def _fell_back(self, t: Floats) -> Floats:
        """The probability of having reached the level and being short of it again."""
        a, v = self.distance, self.speed
        return weighted_normal(2 * a * v, -(a + v * t) / np.sqrt(t))

    def _cdf(self, x: Floats) -> Floats:
        return special.ndtr(-self._shortfall(x)) + self._fell_back(x)

    def _sf(self, x: Floats) -> Floats:
        if self.speed == 0:  # the difference below would lose this long tail
            return special.erf(self._shortfall(x) / math.sqrt(2))
        return special.ndtr(self._shortfall(x)) - self._fell_back(x)

    def _stop_loss(self, x: Floats) -> Floats:
        return super()._stop_loss(x) if self.speed > 0 else np.full_like(x, math.inf)

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.exp(self.distance * (self.speed - np.sqrt(self.speed**2 + 2 * s))))

    def _log_mgf(self, theta: float) -> float:
        return self.distance * (self.speed - math.sqrt(self.speed**2 - 2 * theta))

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        # (a − vT)² / T is chi-squared: draw it, and choose between the two roots for T.
        a, v, chi2 = self.distance, abs(self.speed), rng.standard_normal(size) ** 2
        time = 2 * a * a / (2 * a * v + chi2 + np.sqrt(chi2 * (chi2 + 4 * a * v)))
        if v > 0:
            time = np.where(rng.random(size) * (a + v * time) <= a, time, a / v * a / v / time)
        if self.speed < 0:
            time[rng.random(size) >= math.exp(-2 * a * v)] = math.inf
        return np.asarray(time)
