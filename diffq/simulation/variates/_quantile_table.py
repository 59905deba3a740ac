"""A law's quantile function as a table, so that one kernel draws from every law.

A uniform v in (−1/2, 1/2) stands for the lower-tail probability −v or the upper-tail
probability v. The sign, exponent and top mantissa bits of v name a cell, so cells shrink
geometrically into both tails, out to 2⁻⁵³. Each cell holds a cubic in v.

A cell that no cubic fits, because the law has a jump or a kink there, is rough. It gives minus
the cumulative probability instead, which is then looked up among straight segments.

A second table has the same cubics in single precision, which is twice as fast. It takes v as a
32-bit integer, and gives NaN where that will not do: in rough cells and in the far tails.
"""

import math
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from diffq.base.arrays import Bools, Floats, Ints
from diffq.laws import Deterministic, Erlang, Exponential, Gamma, Law, LogNormal, Pareto, Weibull
from diffq.simulation.variates._lanes import aligned

CELL_BITS = 5
OCTAVE_BITS = 6
CELLS = 1 << (CELL_BITS + OCTAVE_BITS)  # on each side

_TOLERANCE = 1e-7  # of a variate, relative to itself plus the mean
_NODES = np.array([0.0, 0.25, 0.75, 1.0])  # Chebyshev's, with both ends
_SINGLE_OCTAVES = 17  # down to tail probabilities of 2⁻¹⁸, where a cell has 256 values left
_MOST_UNFIT = 3e-4  # at which a quarter of the blocks are drawn again
_TABULATING = threading.Lock()  # or every thread of a run would make the same table
_SCALED_BY_MEAN: dict[type[Law], tuple[str, ...]] = {  # and the arguments that give their shape
    Deterministic: (),
    Exponential: (),
    Erlang: ("phases",),
    Gamma: ("scv",),
    LogNormal: ("scv",),
    Weibull: ("scv",),
    Pareto: ("shape",),
}


class QuantileTable(NamedTuple):
    """The cubics, and the segments that serve the rough cells."""

    cubics: Floats  # the coefficients of 1, v, v² and v³, for one cell after another
    segments: Floats  # a row each: the probability at which it ends, its value there, its slope
    guide: Ints  # the first segment that ends after each of evenly spaced probabilities
    singles: NDArray[np.float32]  # cubics in the distance from a cell's start; empty if of no use
    unit: float  # of all the values


@lru_cache(maxsize=16)
def quantile_table(law: Law) -> QuantileTable:
    """Tabulate `law`. The common laws share one table for all their means."""
    with _TABULATING:
        if type(law) in _SCALED_BY_MEAN:
            shape = [(name, getattr(law, name)) for name in _SCALED_BY_MEAN[type(law)]]
            return _tabulate(_with_mean_one(type(law), *shape), 1.0)._replace(unit=law.mean)
        # Dividing by a power of two is exact, and brings the values within the range of singles.
        return _tabulate(law, math.ldexp(0.5, math.frexp(law.mean)[1]))


@lru_cache(maxsize=64)
def _with_mean_one(family: Callable[..., Law], *shape: tuple[str, float]) -> Law:
    return family(1.0, **dict(shape))


@lru_cache(maxsize=64)
def _tabulate(law: Law, unit: float) -> QuantileTable:
    # The exponent fields 970 to 1021 are 2⁻⁵³ to 2⁻², and a cell's number keeps their low bits.
    codes = np.arange(970 << CELL_BITS, (1022 << CELL_BITS) + 1, dtype=np.int64)
    edges = (codes << (52 - CELL_BITS)).view(np.float64)
    cubics = aligned(2, CELLS, 4)
    singles = np.zeros((2, 256 << CELL_BITS, 4), np.float32)
    spans, unfit = [], 0.0
    for side, sign in enumerate((1.0, -1.0)):
        local, rough = _fit_side(law, edges, sign)
        local /= unit
        unfit += _fill_singles(singles[side], local, rough, sign, exact=law.atoms is not None)
        coefficients = _in_powers_of_v(local, edges, sign)
        coefficients[rough] = (-1.0 if sign > 0 else 0.0, 1.0, 0.0, 0.0)
        cubics[side, codes[:-1] % CELLS] = coefficients
        tails = np.column_stack([edges[:-1], edges[1:]])[rough]
        spans.append(1 - tails[:, ::-1] if sign > 0 else tails)
    segments = _segments(law, np.concatenate(spans)) / (1.0, unit, unit)
    marks = np.linspace(0, 1, len(segments) + 1)
    guide = np.minimum(np.searchsorted(segments[:, 0], marks), len(segments) - 1)
    useful = singles.ravel() if unfit < _MOST_UNFIT else np.empty(0, np.float32)
    return QuantileTable(cubics.ravel(), segments, guide.astype(np.int64), useful, unit)


def _fit_side(law: Law, edges: Floats, sign: float) -> tuple[Floats, Bools]:
    """For one tail: each cell's cubic in the position within it, and which cells are rough."""
    start, width = edges[:-1], np.diff(edges)
    tails = np.append(start[:, None] + width[:, None] * np.arange(4) / 4, edges[-1])
    quantiles = _mended(law.isf(tails) if sign > 0 else law.ppf(tails))
    fifths = np.lib.stride_tricks.sliding_window_view(quantiles, 5)[::4]
    values, middle = fifths[:, [0, 1, 3, 4]], fifths[:, 2]

    # Taking out the first value keeps constants exact.
    local = np.linalg.solve(np.vander(_NODES, increasing=True), (values - values[:, :1]).T)
    local[0] = values[:, 0]
    error = np.abs(0.5 ** np.arange(4) @ local - middle)
    if law.atoms is None:
        # A cell too improbable to matter may be as noisy as the law's own quantiles are.
        rough = (error > _TOLERANCE * (middle + law.mean)) & (error * width > 1e-14 * law.mean)
    else:
        rough = values[:, 0] != values[:, 3]
    return local, rough


def _in_powers_of_v(local: Floats, edges: Floats, sign: float) -> Floats:
    """Substitute position = (sign·v − start) / width, by Horner's rule on polynomials in v."""
    start, width = edges[:-1], np.diff(edges)
    cubic = np.zeros_like(local)
    for coefficient in local[::-1]:
        cubic = (sign * np.roll(cubic, 1, axis=0) - start * cubic) / width
        cubic[0] += coefficient
    return cubic.T


def _fill_singles(
    side: NDArray[np.float32], local: Floats, rough: Bools, sign: float, *, exact: bool
) -> float:
    """Fill a row for each exponent and top of a mantissa. Return the probability of a NaN."""
    count, end = _SINGLE_OCTAVES << CELL_BITS, (127 + 31) << CELL_BITS  # the last cell ends at 2³¹
    widths = 2.0 ** (31 - _SINGLE_OCTAVES - CELL_BITS + (np.arange(count) >> CELL_BITS))
    cubics = local[:, -count:].T / (sign * widths[:, None]) ** np.arange(4)
    cubics = np.vstack([cubics, [local[:, -1].sum(), 0, 0, 0]])  # for what rounds up to 2³¹
    cubics[np.abs(cubics) < 1e-36] = 0.0  # subnormal numbers are slow
    unfit = np.append(rough[-count:], rough[-1]) | (np.abs(cubics) > 1e30).any(axis=1)
    cubics[unfit] = 0.0
    if exact:
        unfit |= cubics[:, 0].astype(np.float32) != cubics[:, 0]
    cubics[unfit] = np.nan
    side[127 << CELL_BITS : end - count] = np.nan
    side[end - count : end + 1] = cubics
    return float(widths @ unfit[:-1]) / 2**32


def _mended(quantiles: Floats) -> Floats:
    """Where a quantile function fails far into its tail, hold its last finite value."""
    finite = np.flatnonzero(np.isfinite(quantiles))
    return np.maximum(np.interp(np.arange(quantiles.size), finite, quantiles[finite]), 0.0)


def _segments(law: Law, spans: Floats) -> Floats:
    """Straight pieces of the quantile function that cover the given spans of probability."""
    if len(spans) == 0:
        return np.empty((0, 3))
    if law.atoms is not None:
        values, probabilities = law.atoms
        return np.column_stack([np.cumsum(probabilities), values, np.zeros_like(values)])
    pieces = []
    while len(spans):
        low, middle, high = law.ppf(np.array([spans[:, 0], spans.mean(axis=1), spans[:, 1]]))
        width = spans[:, 1] - spans[:, 0]
        bent = np.abs((low + high) / 2 - middle) > _TOLERANCE * (middle + law.mean)
        bent &= (width > 1e-12) & (len(spans) < 100_000)
        pieces.append(
            np.column_stack([spans[:, 1], high, (high - low) / np.maximum(width, 1e-300)])[~bent]
        )
        start, end = spans[bent].T
        centre = (start + end) / 2
        spans = np.column_stack([np.append(start, centre), np.append(centre, end)])
    segments = np.concatenate(pieces)
    return segments[np.argsort(segments[:, 0])]
