"""What every probability law offers, with numerical defaults for what has no closed form."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from diffq import numerics
from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.base.seeds import Rng, generator
from diffq.errors import InputError


class Law(ABC):
    """The probability distribution of a time. Its functions broadcast like numpy.

    A subclass gives `mean`, `scv`, `_moment` and `_sf`, and overrides any other underscored method
    for which it has a closed form. Those receive flat, checked arrays.

    Attributes
    ----------
    mean
        E X, in the queue's unit of time.
    scv
        The variance over the squared mean: 0 for a constant, and 1 for the exponential law.

    Examples
    --------
    >>> class Triangle(dq.Law):
    ...     mean, scv, support = 1.0, 0.5, (0.0, 3.0)
    ...
    ...     def _moment(self, n):
    ...         return 2 * 3**n / ((n + 1) * (n + 2))
    ...
    ...     def _sf(self, x):
    ...         return (1 - x / 3) ** 2
    >>> round(Triangle().ppf(0.75), 6)
    1.5
    """

    mean: float
    scv: float
    """Variance over squared mean."""

    @property
    def var(self) -> float:
        """The variance."""
        return self.scv * self.mean**2

    @property
    def skewness(self) -> float:
        """The third central moment over the cubed standard deviation; 0 for a constant."""
        if self.scv == 0:
            return 0.0
        third = self.moment(3) / self.mean**3
        return math.inf if third == math.inf else float((third - 3 * self.scv - 1) / self.scv**1.5)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return 0.0, math.inf

    @property
    def tail_rate(self) -> float:
        """A rate below which E exp(θX) is known to be finite: 0 for a heavy tail."""
        return math.inf if self.support[1] < math.inf else 0.0

    @property
    def memoryless(self) -> bool:
        """Whether this is the exponential law, under whatever name."""
        return False

    @property
    def atoms(self) -> tuple[Floats, Floats] | None:
        """The rising values and their probabilities, if the law is discrete."""
        return None

    def moment(self, n: float) -> float:
        """E Xⁿ, which may be `inf`.

        Parameters
        ----------
        n
            The order, 0 or more. It need not be whole.

        Examples
        --------
        >>> dq.Exponential(2).moment(3)
        48.0
        """
        with np.errstate(over="ignore"):
            return float(self._moment(checks.nonnegative("n", n)))

    def cdf(self, x: ArrayLike) -> Broadcast:
        """P(X ≤ x).

        Parameters
        ----------
        x
            A time, or an array of them.

        Examples
        --------
        >>> dq.Uniform(0, 4).cdf([1, 3])
        array([0.25, 0.75])
        """
        return self._probability(self._cdf, x, below=0.0)

    def sf(self, x: ArrayLike) -> Broadcast:
        """P(X > x). It keeps its digits far into the tail.

        Parameters
        ----------
        x
            A time, or an array of them.

        Examples
        --------
        >>> dq.Uniform(0, 4).sf(1)
        0.75
        """
        return self._probability(self._sf, x, below=1.0)

    def ppf(self, p: ArrayLike) -> Broadcast:
        """The quantile: the least x with P(X ≤ x) ≥ p.

        Parameters
        ----------
        p
            A probability, text such as `"99%"`, or an array of them.

        Examples
        --------
        >>> dq.Uniform(0, 4).ppf("75%")
        3.0
        """
        return self._quantile(self._ppf, p, self.support)

    def isf(self, p: ArrayLike) -> Broadcast:
        """The least x with P(X > x) ≤ p. It keeps its digits far into the tail.

        Parameters
        ----------
        p
            A probability, text such as `"99%"`, or an array of them.

        Examples
        --------
        >>> round(dq.Exponential(1).isf(1e-100), 2)
        230.26
        """
        return self._quantile(self._isf, p, self.support[::-1])

    def stop_loss(self, x: ArrayLike) -> Broadcast:
        """E max(X − x, 0), the mean part of a time that lies past x.

        Parameters
        ----------
        x
            A time, or an array of them.

        Examples
        --------
        >>> dq.Uniform(0, 4).stop_loss(2)
        0.5
        """
        points = checks.numbers("x", x)
        low, high = self.support
        result = np.array(np.maximum(self.mean - points, 0.0))
        inside = (points > low) & (points < high)
        result[points >= high] = 0.0
        with np.errstate(over="ignore"):
            result[inside] = np.maximum(self._stop_loss(points[inside]), 0.0)
        return unwrap(result)

    def laplace(self, s: ArrayLike) -> Broadcast:
        """The Laplace transform E exp(−sX). It is `inf` where it diverges.

        Parameters
        ----------
        s
            A real or complex number, per unit of time, or an array of them.

        Examples
        --------
        >>> dq.Exponential(1).laplace([1, -2])
        array([0.5, inf])
        """
        real = checks.numbers("s", np.real(s))
        points = real + 1j * checks.numbers("s", np.imag(s)) if np.iscomplexobj(s) else real
        finite = (real >= 0) | (-real < self.tail_rate)
        result = np.full(real.shape, np.inf, dtype=points.dtype)
        with np.errstate(over="ignore"):
            result[finite] = self._laplace(np.asarray(points)[finite])
        return unwrap(result)

    def log_mgf(self, theta: float) -> float:
        """log E exp(θX), without overflow. It is `inf` where it diverges.

        Parameters
        ----------
        theta
            θ, of either sign, per unit of time.

        Examples
        --------
        >>> dq.Deterministic(2).log_mgf(1000)
        2000.0
        """
        if theta > 0 and theta >= self.tail_rate:
            return math.inf
        return float(self._log_mgf(theta))

    def sample(self, size: int | tuple[int, ...], rng: Rng = None) -> Floats:
        """Independent draws.

        Parameters
        ----------
        size
            How many, or the shape of the array.
        rng
            A seed or a generator.

        Examples
        --------
        >>> dq.Exponential(1).sample((2, 3), rng=1).shape
        (2, 3)
        """
        sides = size if isinstance(size, tuple) else (size,)
        shape = tuple(checks.count("size", side, least=0) for side in sides)
        checks.cells("the sample", math.prod(shape), "Draw it in parts.")
        return self._sample(math.prod(shape), generator(rng)).reshape(shape)

    def scaled(self, factor: float) -> Law:
        """The law of `factor` × X, as for another unit of time.

        Parameters
        ----------
        factor
            Above 0.

        Examples
        --------
        >>> dq.Gamma(2, scv=0.5).scaled(60)
        Gamma(mean=120.0, scv=0.5)
        """
        return self._scaled(checks.positive("factor", factor))

    @cached_property
    def quadrature(self) -> tuple[Floats, Floats]:
        """Rising values and weights such that E f(X) is `weights @ f(values)` for smooth f."""
        return self.atoms or numerics.quadrature(self.ppf, self.isf)

    @abstractmethod
    def _moment(self, n: float) -> float: ...

    @abstractmethod
    def _sf(self, x: Floats) -> Floats: ...

    def _cdf(self, x: Floats) -> Floats:
        return 1 - self._sf(x)

    def _ppf(self, p: Floats) -> Floats:
        return numerics.invert(self.cdf, self.sf, p, 1 - p, self.mean)

    def _isf(self, p: Floats) -> Floats:
        return numerics.invert(self.cdf, self.sf, 1 - p, p, self.mean)

    def _stop_loss(self, x: Floats) -> Floats:
        return numerics.stop_loss(self.sf, self.quadrature[0], self.mean, x)

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        result = np.empty_like(s)
        for i, point in enumerate(s):
            values, weights = self.quadrature
            if point.imag and self.atoms is None:
                # A panel for each half wave, as far out as the damping leaves anything.
                reach = min(self.isf(1e-15), 36 / point.real if point.real > 0 else math.inf)
                waves = np.arange(1, min(reach * abs(point.imag) / np.pi, 4000))
                cuts = waves * np.pi / abs(point.imag)
                values, weights = numerics.quadrature(
                    self.ppf, self.isf, self.cdf(cuts), self.sf(cuts)
                )
            result[i] = weights @ np.exp(-point * values)
        return result

    def _log_mgf(self, theta: float) -> float:
        values, weights = self.quadrature
        if abs(theta) * self.mean < 0.1 and theta * values[-1] < 700:
            return math.log1p(weights @ np.expm1(theta * values))  # keeps its digits near 0
        logs = theta * values + np.log(weights)
        return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return np.asarray(self.isf(1 - rng.random(size)))

    def _scaled(self, factor: float) -> Law:
        return Scaled(self, factor)

    def _probability(
        self, function: Callable[[Floats], Floats], x: ArrayLike, below: float
    ) -> Broadcast:
        points = checks.numbers("x", x, infinite=True)
        low, high = self.support
        result = np.where(points < high, below, 1 - below)
        inside = (points >= low) & (points < high) & np.isfinite(points)
        with np.errstate(divide="ignore", over="ignore"):
            result[inside] = np.clip(function(points[inside]), 0.0, 1.0)
        return unwrap(result)

    def _quantile(
        self, function: Callable[[Floats], Floats], p: ArrayLike, ends: tuple[float, ...]
    ) -> Broadcast:
        levels = checks.shares("p", p)
        result = np.where(levels == 0, *ends).astype(np.float64)
        inside = (levels > 0) & (levels < 1)
        if inside.any():
            with np.errstate(over="ignore"):
                result[inside] = function(levels[inside])
        return unwrap(result)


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


def freeze(law: object, **fields: object) -> None:
    """Store checked or derived fields on a frozen dataclass, while it is being built."""
    vars(law).update(fields)


def same_length(**vectors: Floats) -> None:
    """Refuse parameter lists that do not pair up."""
    if len({len(vector) for vector in vectors.values()}) > 1:
        sizes = " and ".join(f"{len(vector)} {name}" for name, vector in vectors.items())
        raise InputError(f"there are {sizes}. Give as many of one as of the other.")
