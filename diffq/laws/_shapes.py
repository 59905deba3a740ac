"""Continuous laws with closed forms: lognormal, Weibull, Pareto and uniform."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws._law import Law, freeze


@dataclass(frozen=True)
class _ByMeanAndScv(Law):
    mean: float
    scv: float = field(kw_only=True)

    def __post_init__(self) -> None:
        freeze(self, mean=checks.positive("mean", self.mean), scv=checks.positive("scv", self.scv))

    def _scaled(self, factor: float) -> Law:
        return replace(self, mean=self.mean * factor)


class LogNormal(_ByMeanAndScv):
    """The law whose logarithm is normal, with variance log(1 + `scv`). Its tail is heavy.

    Parameters
    ----------
    mean
        The mean of the time itself, not of its logarithm, in the queue's unit of time.
    scv
        The variance over the squared mean; above 0.

    Examples
    --------
    >>> round(dq.LogNormal(mean=1, scv=3).ppf(0.5), 6)
    0.5
    """

    @property
    def _sigma(self) -> float:
        return math.sqrt(math.log1p(self.scv))

    def _score(self, x: Floats) -> Floats:
        return np.log(x / self.mean) / self._sigma + self._sigma / 2

    def _value(self, score: Floats) -> Floats:
        return self.mean * np.exp(self._sigma * (score - self._sigma / 2))

    def _moment(self, n: float) -> float:
        return float(np.power(self.mean, n) * np.power(1 + self.scv, n * (n - 1) / 2))

    def _cdf(self, x: Floats) -> Floats:
        return special.ndtr(self._score(x))

    def _sf(self, x: Floats) -> Floats:
        return special.ndtr(-self._score(x))

    def _ppf(self, p: Floats) -> Floats:
        return self._value(special.ndtri(p))

    def _isf(self, p: Floats) -> Floats:
        return self._value(-special.ndtri(p))

    def _stop_loss(self, x: Floats) -> Floats:
        score = self._score(x)
        return self.mean * special.ndtr(self._sigma - score) - x * special.ndtr(-score)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._value(rng.standard_normal(size))


class Weibull(_ByMeanAndScv):
    """The law with P(X > x) = exp(−(x / scale)^shape). Its tail is heavy when `scv` exceeds 1.

    Parameters
    ----------
    mean
        The mean, in the queue's unit of time.
    scv
        The variance over the squared mean; above 0. It sets the shape.

    Examples
    --------
    >>> round(dq.Weibull(mean=2, scv=5).sf(4), 4)  # shape ½ and scale 1
    0.1353
    """

    @cached_property
    def _shape(self) -> float:
        from scipy.optimize import brentq

        def excess(power: float) -> float:  # power = 1 / shape
            spread = special.gammaln(1 + 2 * power) - 2 * special.gammaln(1 + power)
            return float(spread - math.log1p(self.scv))

        return 1.0 if self.scv == 1 else 1 / brentq(excess, 1e-300, 1e3, xtol=1e-300, maxiter=500)

    @cached_property
    def _scale(self) -> float:
        return self.mean / math.gamma(1 + 1 / self._shape)

    @property
    def tail_rate(self) -> float:
        return 1 / self.mean if self.memoryless else math.inf if self.scv < 1 else 0.0

    @property
    def memoryless(self) -> bool:
        return self.scv == 1

    def _hazard(self, x: Floats) -> Floats:
        return (x / self._scale) ** self._shape

    def _moment(self, n: float) -> float:
        return float(np.power(self._scale, n) * special.gamma(1 + n / self._shape))

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-self._hazard(x))

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def _ppf(self, p: Floats) -> Floats:
        return self._scale * (-np.log1p(-p)) ** (1 / self._shape)

    def _isf(self, p: Floats) -> Floats:
        return self._scale * (-np.log(p)) ** (1 / self._shape)

    def _stop_loss(self, x: Floats) -> Floats:
        hazard = self._hazard(x)
        return self.mean * special.gammaincc(1 + 1 / self._shape, hazard) - x * np.exp(-hazard)

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        return 1 / (1 + s * self.mean) if self.memoryless else super()._laplace(s)

    def _log_mgf(self, theta: float) -> float:
        return -math.log1p(-theta * self.mean) if self.memoryless else super()._log_mgf(theta)


@dataclass(frozen=True)
class Pareto(Law):
    """Pareto's law of type I: P(X > x) = (least / x)^shape, from a least value up.

    Parameters
    ----------
    mean
        The mean, in the queue's unit of time. The least value is `mean` × (1 − 1 / `shape`).
    shape
        Above 1. Only the moments of lower order are finite, so the variance needs more than 2.

    Examples
    --------
    >>> law = dq.Pareto(mean=3, shape=1.5)
    >>> law.support, law.scv
    ((1.0, inf), inf)
    """

    mean: float
    shape: float = field(kw_only=True)

    def __post_init__(self) -> None:
        shape = checks.number("shape", self.shape)
        if shape <= 1:
            raise InputError(f"shape is {shape:g}, so the mean is infinite. Give a shape above 1.")
        scv = 1 / (shape * (shape - 2)) if shape > 2 else math.inf
        freeze(self, mean=checks.positive("mean", self.mean), shape=shape, scv=scv)

    @property
    def _least(self) -> float:
        return self.mean * (self.shape - 1) / self.shape

    @property
    def support(self) -> tuple[float, float]:
        return self._least, math.inf

    def _moment(self, n: float) -> float:
        if n >= self.shape:
            return math.inf
        return float(np.power(self._least, n) * self.shape / (self.shape - n))

    def _sf(self, x: Floats) -> Floats:
        return (self._least / x) ** self.shape

    def _ppf(self, p: Floats) -> Floats:
        return self._isf(1 - p)

    def _isf(self, p: Floats) -> Floats:
        return self._least * p ** (-1 / self.shape)

    def _stop_loss(self, x: Floats) -> Floats:
        return x * self._sf(x) / (self.shape - 1)

    def _scaled(self, factor: float) -> Law:
        return replace(self, mean=self.mean * factor)


@dataclass(frozen=True)
class Uniform(Law):
    """Every time in a range is equally likely.

    Parameters
    ----------
    low, high
        The ends of the range, in the queue's unit of time, with 0 ≤ `low` < `high`.

    Examples
    --------
    >>> dq.Uniform(1, 3).ppf(0.25)
    1.5
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low, high = checks.nonnegative("low", self.low), checks.number("high", self.high)
        if high <= low:
            raise InputError(
                f"high is {high:g} and low is {low:g}. "
                "Give a high above low, or use Deterministic for a constant."
            )
        scv = ((high - low) / (high + low)) ** 2 / 3
        freeze(self, low=low, high=high, mean=(low + high) / 2, scv=scv)

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def _width(self) -> float:
        return self.high - self.low

    def _moment(self, n: float) -> float:
        share = self._width / self.high
        return float(np.power(self.high, n) * -special.powm1(1 - share, n + 1) / ((n + 1) * share))

    def _cdf(self, x: Floats) -> Floats:
        return (x - self.low) / self._width

    def _sf(self, x: Floats) -> Floats:
        return (self.high - x) / self._width

    def _ppf(self, p: Floats) -> Floats:
        return self.low + p * self._width

    def _isf(self, p: Floats) -> Floats:
        return self.high - p * self._width

    def _stop_loss(self, x: Floats) -> Floats:
        return (self.high - x) * self._sf(x) / 2

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        z = s * self._width
        spread = np.divide(-special.expm1(-z), z, out=np.ones_like(z), where=z != 0)
        return np.asarray(np.exp(-s * self.low) * spread)

    def _scaled(self, factor: float) -> Law:
        return Uniform(self.low * factor, self.high * factor)
