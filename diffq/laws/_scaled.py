"""A law in another unit of time, for laws that have no scale of their own to change."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from diffq.base.arrays import Floats
from diffq.laws._law import Law, freeze


@dataclass(frozen=True)
class Scaled(Law):
    """The law of `factor` × X, where X follows `law`."""

    law: Law
    factor: float

    def __post_init__(self) -> None:
        freeze(self, mean=self.law.mean * self.factor, scv=self.law.scv)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.law.support
        return low * self.factor, high * self.factor

    @property
    def tail_rate(self) -> float:
        return self.law.tail_rate / self.factor

    @property
    def memoryless(self) -> bool:
        return self.law.memoryless

    def _moment(self, n: float) -> float:
        return float(self.law.moment(n) * np.power(self.factor, n))

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(self.law.cdf(x / self.factor))

    def _sf(self, x: Floats) -> Floats:
        return np.asarray(self.law.sf(x / self.factor))

    def _ppf(self, p: Floats) -> Floats:
        return np.asarray(self.factor * self.law.ppf(p))

    def _isf(self, p: Floats) -> Floats:
        return np.asarray(self.factor * self.law.isf(p))

    def _stop_loss(self, x: Floats) -> Floats:
        return np.asarray(self.factor * self.law.stop_loss(x / self.factor))

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self.law.laplace(s * self.factor))

    def _log_mgf(self, theta: float) -> float:
        return self.law.log_mgf(theta * self.factor)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self.factor * self.law.sample(size, rng)

    def _scaled(self, factor: float) -> Law:
        return Scaled(self.law, self.factor * factor)
