"""Laws rounded to a lattice with their means kept, and the lattice that suits them."""

import math
from bisect import bisect_left
from fractions import Fraction

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.laws import Law
from diffq.numerics import gauss_panels, least_float

_MAX_DENOMINATOR = 10**6
_EARLY = 0.01
_LEAST_MASS = 1e-7


def common_unit(values: Floats) -> float | None:
    """The largest number of which all are whole multiples, but for floating-point rounding."""
    largest, parts = float(values.max()), 1
    shares = values / largest if largest > 0 else values
    while largest > 0 and parts <= _MAX_DENOMINATOR:
        off = np.abs(shares - np.rint(shares * parts) / parts) > 1e-14
        if not off.any():
            return largest / parts
        share = Fraction(shares[off][0]).limit_denominator(_MAX_DENOMINATOR)
        if parts % share.denominator == 0:
            break
        parts = math.lcm(parts, share.denominator)
    return None


def landmarks(law: Law) -> Floats:
    """Where the law jumps or ends. Extrapolation works best with these on the lattice."""
    return law.atoms[0] if law.atoms else np.array([x for x in law.support if x < math.inf])


def point_masses(law: Law) -> Floats:
    """The values that have a probability of their own, in a law that may have a density too."""
    if law.atoms or law.memoryless:
        return law.atoms[0] if law.atoms else np.empty(0)
    near = np.union1d(landmarks(law), law.quadrature[0])  # quantiles gather at such a value
    low, high = near * (1 - 1e-12), near * (1 + 1e-12)
    before, after = np.asarray(law.sf(low)), np.asarray(law.sf(high))
    drops = before - after > _LEAST_MASS
    halfway = (before + after)[drops] / 2
    values = least_float(lambda x: np.asarray(law.sf(x) <= halfway), low[drops], high[drops])
    values = values[law.sf(np.nextafter(values, 0)) - law.sf(values) > _LEAST_MASS]
    return np.union1d(values, [0.0] if law.cdf(0) > 0 else [])


def rounded(law: Law, step: float, low: float, high: float) -> tuple[Ints, Floats]:
    """The points and masses of the law clipped to about [low, high], in whole steps.

    Each value is shared between its two neighbours so that its mean is kept.
    """
    first = math.floor(max(low, law.support[0]) / step)
    last = max(math.ceil(min(high, law.support[1]) / step), first + 1)
    points = np.arange(first, last + 1)
    if law.atoms:
        return points, _shared(law.atoms[0] / step, law.atoms[1], first, last)
    # Differences of the stop-loss would lose the small masses at the start.
    edges = points.astype(np.float64) * step
    early = bisect_left(edges[1:], _EARLY, key=law.cdf)
    below, above = _mean_cdf(law, edges[: early + 1]), _tail_areas(law, edges[early:]) / step
    between = 1 - below[-1:].sum() - above[:1].sum()
    masses = np.diff(below, prepend=0.0), [between], -np.diff(above, append=0.0)
    return points, np.concatenate(masses)


def _shared(places: Floats, weights: Floats, first: int, last: int) -> Floats:
    places, size = np.clip(places, first, last), last - first + 1
    whole = np.rint(places)
    places = np.where(np.abs(places - whole) <= 1e-13 * whole, whole, places) - first
    cells = np.minimum(places.astype(np.int64), size - 2)
    upper = weights * (places - cells)
    masses = np.bincount(cells, weights - upper, size) + np.bincount(cells + 1, upper, size)
    return np.asarray(masses, dtype=np.float64)


def _tail_areas(law: Law, edges: Floats) -> Floats:
    """The area under the tail in each cell. A light tail is not followed past its underflow."""
    areas = np.zeros(edges.size - 1)
    marks = edges[:: max(edges.size // 256, 1)]
    alive = np.count_nonzero(law.sf(marks) > 1e-60)
    kept = edges[edges <= marks[alive]] if alive < marks.size else edges
    areas[: kept.size - 1] = -np.diff(law.stop_loss(kept))
    return areas


def _mean_cdf(law: Law, edges: Floats) -> Floats:
    """The average of the cdf over each cell. The first is split, as it may hold a cusp."""
    if edges.size < 2:
        return np.zeros(0)
    step, start = edges[1] - edges[0], max(edges[0], law.support[0])
    means = np.concatenate([_cell_areas(law, edges[:33]), _smooth_cell_areas(law, edges[32:])])
    means[0] = _cell_areas(law, start + (edges[1] - start) * np.geomspace(1e-12, 1, 30)).sum()
    return np.asarray(means / step)


def _cell_areas(law: Law, edges: Floats) -> Floats:
    nodes, weights = gauss_panels(edges)
    return np.asarray(np.sum(law.cdf(nodes) * weights, axis=1))


def _smooth_cell_areas(law: Law, edges: Floats) -> Floats:
    """Gauss's rule of two points, which is enough away from the start."""
    half = np.diff(edges) / 2
    middle, offset = edges[:-1] + half, half / math.sqrt(3)
    return np.asarray(half * (law.cdf(middle - offset) + law.cdf(middle + offset)))


def power_beyond(law: Law, cut: float, n: int) -> float:
    """E Xⁿ − E min(X, cut)ⁿ."""
    if law.moment(n) == math.inf:
        return math.inf
    if law.atoms:
        return float(law.atoms[1] @ np.maximum(law.atoms[0] ** n - cut**n, 0))
    logs, weights = gauss_panels(np.linspace(0, min(40, math.log(law.support[1] / cut)), 161))
    x = cut * np.exp(logs)
    panels = np.sum(n * (x * law.sf(x) ** (1 / n)) ** n * weights, axis=1)
    ratio = panels[-1] / panels[-2] if panels[-2] > 0 and law.support[1] == math.inf else 0.0
    return float(panels.sum() + (panels[-1] * ratio / (1 - ratio) if ratio < 1 else 0.0))


def power_at_zero(law: Law) -> float | None:
    """The a for which P(X ≤ x) starts like xᵃ, if there is one."""
    if law.atoms or law.cdf(0) > 0:
        return 0.0 if law.support[0] == 0 else None
    near, nearer = law.cdf(law.mean * np.array([1e-14, 1e-15])).tolist()
    if law.support[0] > 0 or nearer < 1e-60:
        return None
    return round(math.log10(near / nearer), 4) or None
