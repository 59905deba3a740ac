"""Expectations under a continuous law, from its distribution functions alone."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from diffq.base.arrays import Floats

Function = Callable[[Floats], Floats]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)

# Panels in y = −log(tail probability), from the median out to 1e-300. On this scale a quantile
# function is smooth at both ends of the support, whatever the tail.
_DEPTHS = np.concatenate(
    [np.arange(np.log(2), 6, 0.125), np.arange(6, 40, 0.5), np.geomspace(40, 690, 48)]
)


def gauss_panels(edges: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights, a row for each panel between consecutive `edges`."""
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _NODES), half * _WEIGHTS


def quadrature(
    ppf: Function, isf: Function, lower_cuts: ArrayLike = (), upper_cuts: ArrayLike = ()
) -> tuple[Floats, Floats]:
    """Rising values and their weights, with extra panel edges at the given tail probabilities."""

    def side(quantile: Function, cuts: ArrayLike) -> tuple[Floats, Floats]:
        tails = np.asarray(cuts, dtype=np.float64)
        edges = np.union1d(_DEPTHS, -np.log(tails[(tails > 1e-299) & (tails < 0.5)]))
        depths, widths = gauss_panels(edges)
        tails = np.exp(-depths.ravel())
        return quantile(tails), tails * widths.ravel()

    (low, low_weights), (high, high_weights) = side(ppf, lower_cuts), side(isf, upper_cuts)
    values = np.concatenate([low[::-1], high])
    weights = np.concatenate([low_weights[::-1], high_weights])
    finite = np.isfinite(values)
    return values[finite], weights[finite] / weights[finite].sum()


def log_mean_exp(logs: Floats, weights: Floats) -> float:
    """log Σ weights × exp(logs), without overflow, and keeping its digits near 0."""
    if np.abs(logs).max() < 1:
        return float(np.log1p(weights @ np.expm1(logs)))
    return float(np.logaddexp.reduce(logs + np.log(weights)))


def stop_loss(sf: Function, marks: Floats, mean: float, x: Floats) -> Floats:
    """The integral of `sf` from each x upward, on panels that follow the quantiles `marks`."""
    edges = np.union1d(marks[::3], x)
    nodes, weights = gauss_panels(edges)
    areas = np.append((sf(nodes) * weights).sum(axis=1), 0.0)
    above = np.cumsum(areas[::-1])[::-1]
    # A heavy tail may hold a share of the mean beyond the last mark.
    beyond = mean - edges[0] - above[0]
    return np.asarray(above[np.searchsorted(edges, x)] + (beyond if beyond > 1e-9 * mean else 0))
