"""Exponential tilting: weighting a law by exp(θx).

Few laws stay in their family when tilted, so a law is first cut into some 60,000 narrow cells,
which follow its quantiles out to probabilities of 1e-300. An atom is a cell of no width.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from diffq.base.arrays import Floats
from diffq.laws._law import Law
from diffq.laws._mixture import Mixture

_CUTS = 16  # cells between two nodes of a law's quadrature


class Cells(NamedTuple):
    """A law that is uniform within each cell. The cells rise and do not overlap."""

    low: Floats
    high: Floats
    mass: Floats

    @property
    def middle(self) -> Floats:
        """The mean within each cell."""
        return (self.low + self.high) / 2

    @property
    def mean(self) -> float:
        """The mean."""
        return float(self.mass @ self.middle)

    def log_weights(self, theta: float) -> Floats:
        """log E[exp(θX); X in the cell], for each cell."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.mass) + theta * self.middle)

    def tilted(self, theta: float) -> "Cells":
        """The law weighted by exp(θx)."""
        logs = self.log_weights(theta)
        weights = np.exp(logs - logs.max())
        return self._replace(mass=weights / weights.sum())


def cells(law: Law) -> Cells:
    """The law, cut into cells."""
    if law.atoms is not None:
        return Cells(law.atoms[0], *law.atoms)
    edges = _edges(law)
    below, above = np.asarray(law.cdf(edges)), np.asarray(law.sf(edges))
    mass = np.maximum(np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)), 0.0)
    return Cells(np.append(edges[0], edges[:-1]), edges, np.append(below[0], mass))


def tilted(law: Law, theta: float) -> Cells:
    """The law weighted by exp(θx), in the cells of `cells(law)`. E exp(θX) must be finite."""
    low, high, mass = cells(law).tilted(theta)
    if theta > 0:
        # Near the tail rate, a share of the tilted law lies past the last cell, which stands in.
        values, weights = law.quadrature
        with np.errstate(divide="ignore"):
            log_covered = np.logaddexp.reduce(np.log(weights) + theta * values)
        beyond = -math.expm1(log_covered - law.log_mgf(theta))
        if beyond > 1e-6 and mass[-_CUTS:].sum() > 1e-12 and law.support[1] == math.inf:
            mass *= 1 - beyond
            mass[-1] += beyond
    return Cells(low, high, mass)


def residual_cells(law: Law) -> Cells:
    """The law of what is left of a time in progress, whose density is P(X > x) / E X."""
    # It has mass where the law has none, so the law's own cells are not enough.
    edges = np.union1d(_edges(law), np.linspace(0, 16 * law.mean, 2**14))
    low, high = edges[:-1], edges[1:]
    mass = (high - low) * law.sf((low + high) / 2)
    return Cells(low, high, mass / mass.sum())


def _edges(law: Law) -> Floats:
    if isinstance(law, Mixture):
        return np.unique(np.concatenate([_edges(part) for part in law.laws]))
    if law.atoms is not None:  # the float before an atom keeps it from spreading over a cell
        return np.union1d(np.nextafter(law.atoms[0], 0), law.atoms[0])
    nodes = np.union1d(law.support[0], law.quadrature[0])
    nodes = nodes[nodes < 1e290]
    return np.unique(np.linspace(nodes[:-1], nodes[1:], _CUTS + 1))


class Gaps(Protocol):
    """A law, or the long-run equivalent for dependent gaps."""

    def log_mgf(self, theta: float) -> float: ...


def lundberg_root(gap: Gaps, service: Law, servers: float = 1) -> float | None:
    """The θ > 0 with E exp(θ(S / m − A)) = 1, or None if floating point holds none."""
    from scipy.optimize import brentq

    def growth(x: float) -> float:  # x is θ E S / m, so that the unit of time drops out
        return service.log_mgf(x / service.mean) + gap.log_mgf(-servers * x / service.mean)

    limit = min(service.tail_rate * service.mean * (1 - 1e-15), 1e15)
    high = min(1.0, limit / 2)
    while growth(high) <= 0:
        if high >= limit * (1 - 1e-15):
            return None
        high = min(2 * high, (high + limit) / 2)
    while growth(high / 2) > 0:
        high /= 2
        if high < 1e-15 * min(1.0, limit):
            return None
    return float(servers * brentq(growth, high / 2, high, xtol=1e-300, rtol=1e-15) / service.mean)
