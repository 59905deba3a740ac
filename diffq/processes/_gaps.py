"""Laws of one gap, for processes that are built from others."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import Discrete, Law, freeze
from diffq.numerics import gauss_panels


@dataclass(frozen=True)
class WithZeros(Law):
    """A time from `law` with probability `share`, and otherwise 0."""

    law: Law
    share: float

    def __post_init__(self) -> None:
        freeze(self, mean=self.share * self.law.mean, scv=(1 + self.law.scv) / self.share - 1)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, self.law.support[1]

    @property
    def tail_rate(self) -> float:
        return self.law.tail_rate

    @property
    def quadrature(self) -> tuple[Floats, Floats]:
        values, weights = self.law.quadrature
        return np.append(0.0, values), np.append(1 - self.share, self.share * weights)

    def _moment(self, n: float) -> float:
        return self.share * self.law.moment(n) if n else 1.0

    def _sf(self, x: Floats) -> Floats:
        return np.asarray(self.share * self.law.sf(x))

    def _isf(self, p: Floats) -> Floats:
        return np.where(p < self.share, self.law.isf(np.minimum(p / self.share, 1)), 0.0)

    def _ppf(self, p: Floats) -> Floats:
        return self._isf(1 - p)

    def _stop_loss(self, x: Floats) -> Floats:
        return np.asarray(self.share * self.law.stop_loss(x))

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(1 - self.share + self.share * self.law.laplace(s))


def with_zeros(law: Law, share: float) -> Law:
    """`WithZeros`, or a simpler law that equals it."""
    if share == 1:
        return law
    return Discrete(*WithZeros(law, share).quadrature) if law.atoms else WithZeros(law, share)


class FromTail(Law):
    """A law known by its mean and its tail. Higher moments are numerical."""

    def __init__(self, mean: float, tail: Callable[[Floats], Floats]) -> None:
        self.mean, self._tail = mean, tail

    @cached_property
    def scv(self) -> float:  # type: ignore[override]
        return self._moment(2) / self.mean**2 - 1

    def _moment(self, n: float) -> float:
        x, weights = gauss_panels(np.append(0, self.mean * np.geomspace(1e-6, 1e9, 700)))
        return float((n * x ** (n - 1) * self.sf(x) * weights).sum()) if n else 1.0

    def _sf(self, x: Floats) -> Floats:
        return self._tail(x)


def estimated(gaps: Floats, mean: float) -> Law:
    """The law of a sample of gaps, stretched to their true mean."""
    # A trace of mass at 0, lest the least gap of a sample be taken for the least possible.
    weights = np.append(1e-18, np.full(gaps.size, 1 / gaps.size))
    return Discrete(np.append(0.0, gaps * mean / gaps.mean()), weights)


class Unsettled(Law):
    """Stands for the gap of a process that has no long run, and refuses every question."""

    def __repr__(self) -> str:
        return "Unsettled()"

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(
            "the arrival rate varies without a period, so there is no steady state. "
            "Give period=, or use trace."
        )

    mean = scv = support = property(_refuse)
    _moment = _sf = _refuse  # type: ignore[assignment]
