"""Laws on finitely many values: a constant, a list with probabilities, and a sample."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.laws._law import Law, same_length

# 0.1 + 0.2 exceeds 0.3 by rounding alone, and must not move a quantile to the next value.
_ROUNDING = 1e-12


class Discrete(Law):
    """A time that takes a few values.

    Parameters
    ----------
    values
        The times, 0 or more, in the queue's unit.
    probabilities
        The probability of each. They sum to 1.

    Examples
    --------
    >>> dq.Discrete([1, 10], [0.75, 0.25]).mean
    3.25
    """

    values: Floats
    probabilities: Floats

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        x = checks.vector("values", values, least=0)
        p = checks.probabilities("probabilities", probabilities)
        same_length(values=x, probabilities=p)
        self._store(x, p)

    def _store(self, values: Floats, weights: Floats) -> None:
        values, index = np.unique(values[weights > 0], return_inverse=True)
        weights = np.bincount(index, weights[weights > 0]) / weights.sum()
        values.flags.writeable = weights.flags.writeable = False
        mean = float(weights @ values)
        scv = float(weights @ (values / mean - 1) ** 2) if mean else 0.0
        vars(self).update(values=values, probabilities=weights, mean=mean, scv=scv)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a law cannot be changed. Make a new one with the {name} you want.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Discrete) and all(map(np.array_equal, self.atoms, other.atoms))

    def __hash__(self) -> int:
        return hash((self.mean, self.scv, self.values.size))

    def __repr__(self) -> str:
        if self.values.size > 8:
            size = f"<{self.values.size:,} values>"
            return f"{type(self).__name__}({size}, mean={self.mean:.6g}, scv={self.scv:.6g})"
        return f"Discrete({self.values.tolist()}, {self.probabilities.tolist()})"

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        return self.values, self.probabilities

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @cached_property
    def _below(self) -> Floats:
        """The mass before each value, and then 1."""
        return np.append(0.0, np.cumsum(self.probabilities))

    @cached_property
    def _above(self) -> Floats:
        """The mass from each value on, and then 0."""
        return _sums_from(self.probabilities)

    def _rank(self, x: Floats) -> Ints:
        return np.searchsorted(self.values, x, side="right")

    def _moment(self, n: float) -> float:
        return float(self.probabilities @ self.values**n)

    def _cdf(self, x: Floats) -> Floats:
        return self._below[self._rank(x)]

    def _sf(self, x: Floats) -> Floats:
        return self._above[self._rank(x)]

    def _ppf(self, p: Floats) -> Floats:
        return self.values[np.searchsorted(self._below[1:-1], p * (1 - _ROUNDING))]

    def _isf(self, p: Floats) -> Floats:
        return self.values[np.searchsorted(-self._above[1:-1], -p * (1 + _ROUNDING))]

    def _stop_loss(self, x: Floats) -> Floats:
        rank = self._rank(x)
        return _sums_from(self.probabilities * self.values)[rank] - x * self._above[rank]

    def _scaled(self, factor: float) -> Law:
        law = object.__new__(type(self))
        law._store(self.values * factor, self.probabilities)
        return law


def _sums_from(terms: Floats) -> Floats:
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)


class Deterministic(Discrete):
    """Always the same time. Its scv is 0.

    Parameters
    ----------
    mean
        That time, in the queue's unit.

    Examples
    --------
    >>> dq.Deterministic(2).sf([1.9, 2])
    array([1., 0.])
    """

    def __init__(self, mean: float) -> None:
        self._store(np.array([checks.nonnegative("mean", mean)]), np.ones(1))

    def __repr__(self) -> str:
        return f"Deterministic(mean={self.mean!r})"


class Empirical(Discrete):
    """Each observed time, with equal probability.

    Draws from it are independent. For times in their own order, with any bursts, use
    `Queue.from_log`.

    Parameters
    ----------
    samples
        The times, 0 or more, in the queue's unit.

    Examples
    --------
    >>> dq.Empirical([3, 1, 4, 1, 5]).ppf(0.5)
    3.0
    """

    def __init__(self, samples: ArrayLike) -> None:
        observed = checks.vector("samples", samples, least=0)
        self._store(observed, np.ones(observed.size))
