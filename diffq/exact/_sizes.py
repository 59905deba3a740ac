"""Integrals over the sizes of jobs, which stay accurate at atoms and in heavy tails."""

from collections.abc import Callable, Iterator

import numpy as np

from diffq import numerics
from diffq.base.arrays import Floats
from diffq.laws import Law, Mixture

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_MAX_CORNERS = 2000  # past so many, each is too slight to need a panel of its own


def quadrature(law: Law) -> tuple[Floats, Floats]:
    """Sizes and weights for the mean of a function that may jump wherever the law does."""
    if not isinstance(law, Mixture):
        return law.quadrature
    parts = list(_parts(law, 1.0))
    corners = np.concatenate([part.atoms[0] if part.atoms else part.support for _, part in parts])
    corners = corners[:: 1 + corners.size // _MAX_CORNERS]
    sizes, weights = [], []
    for share, part in parts:
        cuts = part.cdf(corners), part.sf(corners)
        values, masses = part.atoms or numerics.quadrature(part.ppf, part.isf, *cuts)
        sizes.append(values)
        weights.append(share * masses)
    return np.concatenate(sizes), np.concatenate(weights)


def _parts(law: Law, share: float) -> Iterator[tuple[float, Law]]:
    if isinstance(law, Mixture):
        for probability, part in zip(law.probabilities, law.laws, strict=True):
            yield from _parts(part, share * probability)
    else:
        yield share, law


def integral(law: Law, function: Callable[[Floats], Floats], x: Floats) -> Floats:
    """The integral from 0 to each x of a function that is smooth between the law's atoms."""
    marks = law.quadrature[0]
    edges = np.union1d(np.append(0.0, marks[marks < x.max()]), x)
    half = np.diff(edges)[:, None] / 2
    areas = (function(edges[:-1, None] + half * (1 + _NODES)) * half) @ _WEIGHTS
    return np.asarray(np.append(0.0, np.cumsum(areas))[np.searchsorted(edges, x)])
