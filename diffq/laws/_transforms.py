"""Laws of mean 1 seen only through their Laplace transforms, a row for each, many at once."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.laws._law import Law
from diffq.laws._moments import Moments

_NODES = 160
_GAMMA_SHARE = 1 / 3


class Transforms(Protocol):
    """Rows of laws, each scaled to mean 1."""

    @property
    def scv(self) -> Floats: ...

    def moment(self, n: int) -> Floats:
        """E Xⁿ of each row."""

    def log_laplace(self, s: Floats, rows: Ints | slice = ...) -> Floats:
        """log E exp(−sX), for a matrix of s > 0 with a line for each of `rows`."""


@dataclass(frozen=True)
class OneLaw:
    """A single row."""

    law: Law

    @property
    def scv(self) -> Floats:
        return np.array([self.law.scv])

    def moment(self, n: int) -> Floats:
        return np.array([self.law.scaled(1 / self.law.mean).moment(n)])

    def log_laplace(self, s: Floats, rows: Ints | slice = slice(None)) -> Floats:
        rates = s.ravel() / self.law.mean
        if rates.size <= _NODES:
            return self._exact(rates).reshape(s.shape)
        logs = np.log(rates)  # in which the transform is smooth, so that it can be interpolated
        per_rate = np.polynomial.Chebyshev.interpolate(
            lambda u: self._exact(np.exp(u)) / np.exp(u), _NODES, domain=[logs.min(), logs.max()]
        )
        return np.asarray(per_rate(logs) * rates).reshape(s.shape)

    def _exact(self, rates: Floats) -> Floats:
        if rates.size <= 2:
            return np.array([self.law.log_mgf(-rate) for rate in rates])
        transforms = self.law.laplace(rates)
        logs = np.log(np.maximum(transforms, 1e-300))
        delicate = (transforms > 0.999) | (transforms < 1e-290)
        logs[delicate] = [self.law.log_mgf(-rate) for rate in rates[delicate]]
        return np.asarray(logs)


@dataclass(frozen=True)
class MiddleShapes:
    """For each scv, a law in the middle of the usual shapes, whose transform has a closed form.

    Up to 1 it is the gamma law. Above, gamma is at one end of the usual shapes, and is mixed with
    twice as much of the hyperexponential law with balanced means.
    """

    scv: Floats

    def moment(self, n: int) -> Floats:
        gamma = np.prod([1 + k * self.scv for k in range(n)], axis=0)
        rare = self._rare(self.scv)
        mixed = np.prod(np.arange(1, n + 1) / 2) * (rare ** (1 - n) + (1 - rare) ** (1 - n))
        return np.asarray(
            np.where(self.scv > 1, _GAMMA_SHARE * gamma + (1 - _GAMMA_SHARE) * mixed, gamma)
        )

    def log_laplace(self, s: Floats, rows: Ints | slice = slice(None)) -> Floats:
        scv = np.maximum(self.scv[rows, None], 1e-100)
        gamma = -np.log1p(s * scv) / scv
        if not (scv > 1).any():
            return gamma
        rare = self._rare(scv)
        lost = s * (rare / (2 * rare + s) + (1 - rare) / (2 - 2 * rare + s))  # 1 − the transform
        lost = (1 - _GAMMA_SHARE) * lost - _GAMMA_SHARE * np.expm1(gamma)
        return np.asarray(np.where(scv > 1, np.log1p(-np.minimum(lost, 1 - 1e-16)), gamma))

    @staticmethod
    def _rare(scv: Floats) -> Floats:
        """The share of the hyperexponential law's long times."""
        scv = np.maximum(scv, 1.0)
        return np.asarray(1 / ((scv + 1) * (1 + np.sqrt((scv - 1) / (scv + 1)))))


def transforms_of(given: Law | Moments) -> Transforms:
    """One row: the law itself, or the middle of the shapes that its moments allow."""
    if isinstance(given, Moments) and given.skewness is None:
        return MiddleShapes(np.array([given.scv]))
    return OneLaw(given.fit() if isinstance(given, Moments) else given)
