"""What the laws of diffusions share: moments from quantiles, and quantiles from tails."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import Law
from diffq.numerics import least_float


class DiffusionLaw(Law):
    """A law given by its tails. One with negative values overrides `_ppf` and `_isf`."""

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return self._moment(1)

    @property
    def var(self) -> float:
        return self._central_moment(2)

    @property
    def scv(self) -> float:  # type: ignore[override]
        return self.var / self.mean / self.mean if 0 < abs(self.mean) < math.inf else math.inf

    @property
    def skewness(self) -> float:
        if not 0 < self.var < math.inf:
            return self.var
        return float(self._central_moment(3) / self.var**1.5)

    def _central_moment(self, n: int) -> float:
        values, weights = self.quadrature
        return float(weights @ (values - self.mean) ** n)

    def _moment(self, n: float) -> float:
        if self.support[0] < 0 and n != int(n):
            raise InputError(f"n is {n:g}, and this law takes negative values. Give a whole n.")
        values, weights = self.quadrature
        return float(weights @ values**n)

    def _ppf(self, p: Floats) -> Floats:
        return self._invert(p, 1 - p)

    def _isf(self, p: Floats) -> Floats:
        return self._invert(1 - p, p)

    def _invert(self, below: Floats, above: Floats) -> Floats:
        """The quantiles with these two tails, each solved on the smaller."""
        x, low, top = np.empty_like(below), below < above, self.support[1]
        bottom, ceiling = np.zeros(low.shape), np.full(low.shape, top)
        x[low] = least_float(lambda y: self.cdf(y) >= below[low], bottom[low], ceiling[low])
        x[~low] = least_float(lambda y: self.sf(y) <= above[~low], bottom[~low], ceiling[~low])
        return x


def weighted_normal(log_weight: Floats | float, high: Floats, low: Floats | None = None) -> Floats:
    """exp(`log_weight`) × P(`low` < N(0, 1) ≤ `high`), for a product known to be at most 1.

    A strong drift makes the weight overflow and the probability underflow: hence the logarithms.
    """
    with np.errstate(all="ignore"):
        if low is None:
            log_mass = special.log_ndtr(high)
        else:  # mirrored into the left tail, where the digits are
            near = special.log_ndtr(np.minimum(high, -low))
            far = special.log_ndtr(np.minimum(low, -high))
            log_mass = near + np.log(-np.expm1(far - near))
        exponent = log_weight + log_mass
        return np.where(np.isnan(exponent), 0.0, np.exp(np.minimum(exponent, 0.0)))
