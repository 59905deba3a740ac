"""The generalized gamma law, which has the gamma, Weibull and lognormal laws among its shapes."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.laws._law import Law, freeze
from diffq.laws._shapes import LogNormal

_BENDS = (-2.0, 5.0)
_NEARLY_LOGNORMAL = 3e-4  # a smaller bend costs the gamma function more digits than it is worth


@dataclass(frozen=True)
class GeneralizedGamma(Law):
    """A multiple of G^`power`, where G is a gamma variable of the given `shape`."""

    mean: float
    shape: float
    power: float

    def __post_init__(self) -> None:
        freeze(self, scv=math.expm1(_log_moment(self.shape, self.power, 2)))

    @property
    def _log_scale(self) -> float:
        return math.log(self.mean) + math.lgamma(self.shape) - math.lgamma(self.shape + self.power)

    @property
    def tail_rate(self) -> float:
        return math.inf if 0 < self.power < 1 else 0.0

    def _moment(self, n: float) -> float:
        return float(np.exp(n * math.log(self.mean) + _log_moment(self.shape, self.power, n)))

    def _tail(self, x: Floats, upper: bool) -> Floats:
        part = special.gammaincc if upper == (self.power > 0) else special.gammainc
        return np.asarray(part(self.shape, np.exp((np.log(x) - self._log_scale) / self.power)))

    def _from_tail(self, p: Floats, upper: bool) -> Floats:
        inverse = special.gammainccinv if upper == (self.power > 0) else special.gammaincinv
        with np.errstate(divide="ignore"):
            return np.asarray(np.exp(self._log_scale + self.power * np.log(inverse(self.shape, p))))

    def _cdf(self, x: Floats) -> Floats:
        return self._tail(x, upper=False)

    def _sf(self, x: Floats) -> Floats:
        return self._tail(x, upper=True)

    def _ppf(self, p: Floats) -> Floats:
        return self._from_tail(p, upper=False)

    def _isf(self, p: Floats) -> Floats:
        return self._from_tail(p, upper=True)

    def _scaled(self, factor: float) -> Law:
        return replace(self, mean=self.mean * factor)


def _log_moment(shape: float, power: float, n: float) -> float:
    """log E Xⁿ when the mean is 1."""
    if shape + max(n, 1) * power <= 0:
        return math.inf
    start = math.lgamma(shape)
    return math.lgamma(shape + n * power) - start - n * (math.lgamma(shape + power) - start)


@lru_cache(maxsize=256)
def generalized_gamma(scv: float, skewness: float) -> Law | None:
    """The law of mean 1 with these moments, or None if the family has none.

    In Prentice's terms the shape is 1 / bend² and the power is spread / bend. A bend of 0 is the
    lognormal law, and at a given scv the skewness falls as the bend rises.
    """
    from scipy.optimize import brentq

    second = math.log1p(scv)

    def with_bend(bend: float) -> Law:
        if abs(bend) < _NEARLY_LOGNORMAL:
            return LogNormal(1, scv=scv)
        spread = brentq(
            lambda s: min(_log_moment(bend**-2, s / bend, 2), 1e3) - second, 0, 1e3, xtol=1e-15
        )
        return GeneralizedGamma(1.0, bend**-2, spread / bend)

    def excess(bend: float) -> float:
        return min(with_bend(bend).skewness, 1e12) - skewness

    if not (1e-3 < scv < 1e3 and excess(_BENDS[0]) > 0 > excess(_BENDS[1])):
        return None
    return with_bend(brentq(excess, *_BENDS, xtol=1e-12))
