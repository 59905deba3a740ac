"""The tail of a sum of two independent times, of which one is a law and the other a tail."""

from collections.abc import Callable

import numpy as np

from diffq.base.arrays import Floats
from diffq.laws._law import Law
from diffq.laws._mixture import Mixture

_MOST_ATOMS = 500  # a law with more is as good as continuous
_BLOCK = 200  # times at once
_TAILS = np.exp(-np.array([0.7, 1, 1.4, 2, 3, 4, 5.5, 7, 9, 12, 16, 20, 26, 33]))
# Either time may be far the shorter, so the panels shrink toward both ends of (0, t).
_FRACTIONS = np.concatenate(
    [[0.0], 0.5 ** np.arange(12, 1, -1), [0.375, 0.5, 0.625], 1 - 0.5 ** np.arange(2, 20), [1.0]]
)


def _lobatto(count: int) -> tuple[Floats, Floats]:
    """Nodes on (0, 1), and the matrix M for which ∫ f dG is f(nodes) @ M @ G(nodes).

    A law has no density to offer. Its tail is interpolated and differentiated instead, which
    gives each panel its exact mass, whatever jumps lie within.
    """
    legendre = np.polynomial.legendre.Legendre.basis(count - 1)
    nodes = np.concatenate([[-1.0], legendre.deriv().roots().real, [1.0]])
    values = legendre(nodes)
    slopes = values[:, None] / values / (nodes[:, None] - nodes + np.eye(count))
    np.fill_diagonal(slopes, 0.0)
    np.fill_diagonal(slopes, -slopes.sum(axis=1))
    return (nodes + 1) / 2, 2 / (count * (count - 1) * values[:, None] ** 2) * slopes


_NODES, _STIELTJES = _lobatto(7)


class Convolution:
    """Adds a time that follows `law` to others."""

    def __init__(self, law: Law) -> None:
        self._law = law
        self._atoms = law.atoms if law.atoms and law.atoms[0].size <= _MOST_ATOMS else None
        self._marks = _marks(law)

    def tail(self, other: Callable[[Floats], Floats], mass: float, t: Floats) -> Floats:
        """P(X + Y > t), where `other` is P(Y > y) for y ≥ 0, and Y has this total `mass`."""
        blocks = np.split(t, range(_BLOCK, t.size, _BLOCK))
        within = np.concatenate([self._within(other, block[:, None]) for block in blocks])
        return np.asarray(mass * self._law.sf(t) + within)

    def _within(self, other: Callable[[Floats], Floats], t: Floats) -> Floats:
        """P(X ≤ t < X + Y)."""
        if self._atoms:
            values, masses = self._atoms
            weights = np.where(values <= t, masses, 0.0)
        else:
            edges = np.sort(np.hstack([t * _FRACTIONS, np.minimum(self._marks, t)]), axis=1)
            nodes = edges[:, :-1, None] * (1 - _NODES) + edges[:, 1:, None] * _NODES
            tails = np.asarray(self._law.sf(nodes))
            masses = (tails[..., :1] - tails) @ _STIELTJES.T
            values = np.hstack([0 * t, nodes.reshape(t.size, -1)])
            weights = np.hstack([0 * t + self._law.cdf(0.0), masses.reshape(t.size, -1)])
        used, terms = weights != 0, np.zeros_like(weights)
        terms[used] = weights[used] * other(np.maximum(t - values, 0.0)[used])
        return np.asarray(terms.sum(axis=1))


def _marks(law: Law) -> Floats:
    """Times between which the law is smooth. An atom gets a panel of its own."""
    if isinstance(law, Mixture):
        return np.unique(np.concatenate([_marks(part) for part in law.laws]))
    marks = np.unique(np.concatenate([law.support, law.ppf(_TAILS), law.isf(_TAILS)]))
    before = np.nextafter(marks, 0)
    return np.union1d(marks, before[law.sf(before) - law.sf(marks) > 1e-9])
