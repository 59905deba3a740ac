"""Quadrature over the wait that a customer of endless patience would have.

Its density is log-concave, as sharp as the queue is large, and kinked at each atom of patience.
Panels therefore start from the patience law and are halved until the density is tame on each.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.laws import Law
from diffq.numerics import gauss_panels

_LEVELS = special.expit(np.arange(-27.0, 0.5, 1.5))
_MOST_ATOMS = 2**12  # past so many, only the larger and the outermost get a panel of their own
_MOST_CHANGE = 4.0  # of a log density across one panel


class Patience:
    """A patience law on [0, `far`], or None for customers who never leave."""

    def __init__(self, law: Law | None, near: float, far: float) -> None:
        self.law = law
        near = 1e-8 * min(near, law.mean if law else math.inf)
        doubling = np.geomspace(near, far, math.ceil(math.log2(far / near)) + 1)
        marks = _landmarks(law) if law else np.empty(0)
        self.edges = np.union1d([0.0, *doubling], marks[(marks > near) & (marks < far)])
        nodes, weights = gauss_panels(self.edges)
        self._areas = np.append(0.0, np.cumsum((self.sf(nodes) * weights).sum(axis=1)))
        self._corners: tuple[Floats, Floats] | None = None
        if law and (atoms := law.atoms):
            values = np.append(0.0, atoms[0])
            self._corners = (
                values,
                np.append(0.0, np.cumsum(np.diff(values) * self.sf(values[:-1]))),
            )

    def sf(self, x: Floats) -> Floats:
        """The share who would wait longer than x."""
        return np.asarray(self.law.sf(x)) if self.law else np.ones_like(x)

    def cdf(self, x: Floats) -> Floats:
        """The share who would leave by x."""
        return np.asarray(self.law.cdf(x)) if self.law else np.zeros_like(x)

    def waited(self, x: Floats) -> Floats:
        """E min(patience, x). The mean less the stop loss would lose its digits at small x."""
        if self._corners:
            return np.asarray(np.interp(x, *self._corners))
        panel = np.searchsorted(self.edges, x, side="right") - 1
        return np.asarray(self._areas[panel] + integral(self.sf, self.edges[panel], x))


def integral(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """The integral from each `low` to its `high`, as one panel."""
    (nodes,), (weights,) = gauss_panels(np.array([0.0, 1.0]))
    width = high - low
    return np.asarray(width * (function(low[..., None] + width[..., None] * nodes) @ weights))


def refine(edges: Floats, log_densities: Callable[[Floats], Floats], depth: float) -> Floats:
    """Edges that resolve each row of concave `log_densities`, down to `depth` below its peak."""
    found, low, high = [edges], edges[1:-1], edges[2:]  # a density may vanish at 0
    peak = log_densities(edges[1:]).max(axis=1, keepdims=True)
    while low.size:
        middle = (low + high) / 2
        left, centre, right = np.split(log_densities(np.concatenate([low, middle, high])), 3, 1)
        peak = np.maximum(peak, centre.max(axis=1, keepdims=True))
        change = np.abs(left - centre) + np.abs(right - centre)
        rough = ((change > _MOST_CHANGE) & (centre + change > peak - depth)).any(axis=0)
        rough &= high - low > 1e-9 * high
        found.append(middle[rough])
        low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
    return np.unique(np.concatenate(found))


def _landmarks(law: Law) -> Floats:
    if atoms := law.atoms:
        values, masses = atoms
        if values.size <= _MOST_ATOMS:
            return values
        levels = np.sin(np.linspace(0, np.pi / 2, _MOST_ATOMS)) ** 2
        return values[np.searchsorted(np.cumsum(masses[:-1]), levels)]
    return np.concatenate([law.support, law.ppf(_LEVELS), law.isf(_LEVELS)])
