"""Gamma laws and their mixtures: exponential, Erlang, gamma and hyperexponential."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.laws._law import Law, freeze, same_length
from diffq.numerics import log_mean_exp


class _GammaFamily(Law):
    """With probability `_weights[i]`, a gamma law of shape `_shapes[i]` and scale `_scales[i]`.

    The shape 0 stands for a time of 0.
    """

    _weights: Floats
    _shapes: Floats
    _scales: Floats

    def _mix(self, weights: ArrayLike, shapes: ArrayLike, means: ArrayLike) -> None:
        parts = np.array(np.broadcast_arrays(*np.atleast_1d(weights, shapes, means)), dtype=float)
        p, k, m = parts[:, parts[0] > 0]
        mean = float(p @ m)
        scv = float(p @ ((m / mean) ** 2 / k + (m / mean - 1) ** 2))
        freeze(self, _weights=p, _shapes=k * (m > 0), _scales=np.where(m > 0, m, mean) / k)
        freeze(self, **{"mean": mean, "scv": scv, **vars(self)})  # the user's own figures stay

    @property
    def tail_rate(self) -> float:
        return float(1 / self._scales.max())

    @property
    def memoryless(self) -> bool:
        return bool(np.all(self._shapes == 1) and np.all(self._scales == self._scales[0]))

    def _average(self, part: Callable[[float, float], Any]) -> Any:
        parts = zip(self._weights, self._shapes, self._scales, strict=True)
        return sum(weight * part(shape, scale) for weight, shape, scale in parts)

    def _moment(self, n: float) -> float:
        return float(self._average(lambda k, scale: special.poch(k, n) * scale**n))

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(
            self._average(lambda k, scale: special.gammainc(k, x / scale) if k else 1)
        )

    def _sf(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda k, scale: _upper(k, x / scale)))

    def _ppf(self, p: Floats) -> Floats:
        if self._weights.size > 1:
            return np.where(p <= self.cdf(0), 0.0, super()._ppf(p))
        k = self._shapes[0]
        return np.asarray(self._scales * (-np.log1p(-p) if k == 1 else special.gammaincinv(k, p)))

    def _isf(self, p: Floats) -> Floats:
        if self._weights.size > 1:
            return np.where(p >= self.sf(0), 0.0, super()._isf(p))
        k = self._shapes[0]
        return np.asarray(self._scales * (-np.log(p) if k == 1 else special.gammainccinv(k, p)))

    def _stop_loss(self, x: Floats) -> Floats:
        def part(k: float, scale: float) -> Floats:
            return k * scale * _upper(k + 1, x / scale) - x * _upper(k, x / scale)

        return np.asarray(self._average(part))

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self._average(lambda k, scale: np.exp(-k * special.log1p(s * scale))))

    def _log_mgf(self, theta: float) -> float:
        return log_mean_exp(-self._shapes * np.log1p(-theta * self._scales), self._weights)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        part = rng.choice(self._weights.size, size, p=self._weights) if self._weights[0] < 1 else 0
        return np.asarray(rng.gamma(self._shapes[part], self._scales[part], size))

    def _scaled(self, factor: float) -> Law:
        return replace(self, mean=self.mean * factor)  # type: ignore[type-var]


def _upper(shape: float, x: Floats) -> Floats:
    if shape == 0:
        return np.zeros_like(x)
    return np.asarray(np.exp(-x) if shape == 1 else special.gammaincc(shape, x))


@dataclass(frozen=True)
class Exponential(_GammaFamily):
    """The memoryless law: P(X > x) = exp(−x / mean). Its scv is 1.

    Parameters
    ----------
    mean
        The mean, in the queue's unit of time. It is not a rate.

    Examples
    --------
    >>> round(dq.Exponential(mean=2).sf(2), 4)
    0.3679
    """

    mean: float

    def __post_init__(self) -> None:
        freeze(self, mean=checks.positive("mean", self.mean))
        self._mix(1, 1, self.mean)


@dataclass(frozen=True)
class Erlang(_GammaFamily):
    """The sum of equal exponential stages. Its scv is 1 / `phases`.

    Parameters
    ----------
    mean
        The mean of the sum, in the queue's unit of time.
    phases
        How many stages there are.

    Examples
    --------
    >>> dq.Erlang(mean=2, phases=4).scv
    0.25
    """

    mean: float
    phases: int = field(kw_only=True)

    def __post_init__(self) -> None:
        freeze(self, mean=checks.positive("mean", self.mean))
        freeze(self, phases=checks.count("phases", self.phases))
        self._mix(1, self.phases, self.mean)


@dataclass(frozen=True)
class Gamma(_GammaFamily):
    """The gamma law, of shape 1 / `scv` and scale `mean` × `scv`.

    Parameters
    ----------
    mean
        The mean, in the queue's unit of time.
    scv
        The variance over the squared mean; above 0.

    Examples
    --------
    >>> round(dq.Gamma(mean=1, scv=2).ppf(0.99), 3)
    6.635
    """

    mean: float
    scv: float = field(kw_only=True)

    def __post_init__(self) -> None:
        freeze(self, mean=checks.positive("mean", self.mean), scv=checks.positive("scv", self.scv))
        self._mix(1, 1 / self.scv, self.mean)


@dataclass(frozen=True, init=False)
class HyperExponential(_GammaFamily):
    """A mixture of exponential laws, for times of a few kinds. Its scv is 1 or more.

    Parameters
    ----------
    probabilities
        The share of each kind. They sum to 1.
    means
        The mean of each kind, in the queue's unit of time. A mean of 0 is a time of 0.

    Examples
    --------
    >>> law = dq.HyperExponential([0.9, 0.1], [0.5, 5.5])
    >>> round(law.mean, 6), round(law.scv, 6)
    (1.0, 5.5)
    """

    probabilities: tuple[float, ...]
    means: tuple[float, ...]

    def __init__(self, probabilities: ArrayLike, means: ArrayLike) -> None:
        p = checks.probabilities("probabilities", probabilities)
        m = checks.vector("means", means, least=0)
        same_length(probabilities=p, means=m)
        checks.positive("the mean over all of means", float(p @ m))
        freeze(self, probabilities=tuple(p.tolist()), means=tuple(m.tolist()))
        self._mix(p, 1, m)

    def _scaled(self, factor: float) -> Law:
        return HyperExponential(self.probabilities, np.multiply(self.means, factor))


@dataclass(frozen=True)
class ErlangMixture(_GammaFamily):
    """With probability `probabilities[i]`, an Erlang time of `phases[i]` stages and `means[i]`."""

    probabilities: tuple[float, ...]
    phases: tuple[int, ...]
    means: tuple[float, ...]

    def __post_init__(self) -> None:
        self._mix(self.probabilities, self.phases, self.means)

    def _scaled(self, factor: float) -> Law:
        return replace(self, means=tuple(mean * factor for mean in self.means))


def branch_means(means: ArrayLike) -> Floats:
    """The checked means of a law's exponential stages."""
    values = checks.vector("means", means)
    checks.positive("the least of means", values.min())
    return values
