"""A mixture of laws. As a service law, its parts are the classes of a priority queue."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from diffq import numerics
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws._discrete import Discrete
from diffq.laws._law import Law, freeze, same_length
from diffq.laws._scipy import as_law

_MAX_PARTS = 100


@dataclass(frozen=True, init=False)
class Mixture(Law):
    """A time from one of several laws, as for hits and misses, or work and timeouts.

    As the service of a priority queue, its parts are the classes, highest first.

    Parameters
    ----------
    probabilities
        The share of each part: numbers that sum to 1, or text such as `"99%"`.
    laws
        Up to 100 laws, which may be scipy's.

    Examples
    --------
    >>> law = dq.Mixture([0.99, 0.01], [dq.LogNormal(1, scv=0.25), dq.Deterministic(100)])
    >>> round(law.mean, 2), round(law.scv, 1)
    (1.99, 24.6)
    """

    probabilities: tuple[float, ...]
    laws: tuple[Law, ...]

    def __init__(self, probabilities: ArrayLike, laws: Sequence[object]) -> None:
        if not isinstance(laws, list | tuple):
            raise InputError(f"laws is {checks.shown(laws)}. Give a list of laws.")
        p = checks.probabilities("probabilities", probabilities)
        checks.positive("the least of probabilities", p.min())
        checks.count("the number of laws", len(laws), most=_MAX_PARTS)
        parts = tuple(as_law(f"laws[{i}]", law) for i, law in enumerate(laws))
        means = np.array([checks.nonnegative("the mean of each law", law.mean) for law in parts])
        same_length(probabilities=p, laws=means)
        mean = checks.positive("the mean of the mixture", float(p @ means))
        variance = float(p @ ([law.var for law in parts] + (means - mean) ** 2))
        freeze(self, probabilities=tuple(p.tolist()), laws=parts, mean=mean, scv=variance / mean**2)

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(law.support for law in self.laws), strict=True)
        return min(lows), max(highs)

    @property
    def tail_rate(self) -> float:
        return min(law.tail_rate for law in self.laws)

    @property
    def memoryless(self) -> bool:
        return all(law.memoryless and law.mean == self.laws[0].mean for law in self.laws)

    @property
    def atoms(self) -> tuple[Floats, Floats] | None:
        return Discrete(*self.quadrature).atoms if all(law.atoms for law in self.laws) else None

    @property
    def quadrature(self) -> tuple[Floats, Floats]:
        values, weights = zip(*(law.quadrature for law in self.laws), strict=True)
        joined = np.concatenate([p * w for p, w in zip(self.probabilities, weights, strict=True)])
        order = np.argsort(np.concatenate(values))
        return np.concatenate(values)[order], joined[order]

    def _average(self, of: Callable[[Law], Any]) -> Any:
        return sum(p * of(law) for p, law in zip(self.probabilities, self.laws, strict=True))

    def _moment(self, n: float) -> float:
        return float(self._average(lambda law: law.moment(n)))

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda law: law.cdf(x)))

    def _sf(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda law: law.sf(x)))

    def _ppf(self, p: Floats) -> Floats:
        return self._between([law.ppf(p) for law in self.laws], lambda x: self.cdf(x) >= p)

    def _isf(self, p: Floats) -> Floats:
        return self._between([law.isf(p) for law in self.laws], lambda x: self.sf(x) <= p)

    def _between(self, quantiles: list[Floats], reached: Callable[[Floats], Any]) -> Floats:
        """The quantile lies between the parts'."""
        return numerics.least_float(reached, np.min(quantiles, axis=0), np.max(quantiles, axis=0))

    def _stop_loss(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda law: law.stop_loss(x)))

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self._average(lambda law: law.laplace(s)))

    def _log_mgf(self, theta: float) -> float:
        return numerics.log_mean_exp(
            np.array([law.log_mgf(theta) for law in self.laws]), np.array(self.probabilities)
        )

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        parts, times = rng.choice(len(self.laws), size, p=self.probabilities), np.empty(size)
        for index, law in enumerate(self.laws):
            times[parts == index] = law.sample(int(np.sum(parts == index)), rng)
        return times

    def _scaled(self, factor: float) -> Law:
        return Mixture(self.probabilities, [law.scaled(factor) for law in self.laws])
