"""Quantiles from a distribution function, and a function from its Laplace transform."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from diffq.base.arrays import Bools, Floats
from diffq.numerics._quadrature import Function

Transform = Callable[[Any], Any]
"""From an array of complex numbers to one of its shape."""

EULER_TERMS, _DAMPING, _AVERAGED = 60, 20.0, 16


def least_float(reached: Callable[[Floats], Bools], low: Floats, high: Floats) -> Floats:
    """The least floats from `low` to `high`, both ≥ 0, that are `reached`; or else `high`.

    It finds the steps of a staircase exactly, where `invert` needs a continuous law. Floats ≥ 0 are
    ordered like their bits, so 63 halvings do at any scale, even to `inf`.
    """
    short, enough = np.abs(low).view(np.int64) - 1, np.abs(high).view(np.int64)
    while (enough - short > 1).any():
        middle = enough - (enough - short) // 2
        there = reached(middle.view(np.float64))
        short, enough = np.where(there, short, middle), np.where(there, middle, enough)
        short = np.minimum(short, enough - 1)
    return np.asarray(enough.view(np.float64))


def invert(cdf: Function, sf: Function, below: Floats, above: Floats, scale: float) -> Floats:
    """The x ≥ 0 with `cdf(x) = below` and `sf(x) = above`, solved on the smaller of the two."""
    result = np.empty_like(below)
    low = below < above
    result[low] = _solve(cdf, below[low], scale, 1.0)
    result[~low] = _solve(sf, above[~low], scale, -1.0)
    return result


def _solve(tail: Function, levels: Floats, scale: float, sign: float) -> Floats:
    from scipy.optimize.elementwise import find_root

    def height(u: Floats) -> Floats:  # rises with u = log(x / scale), and is nearly straight
        return sign * np.log(np.maximum(tail(scale * np.exp(u)), 1e-305))

    if levels.size == 0:
        return levels
    grid = np.sinh(np.linspace(-7, 5.3, 500))
    heights = np.maximum.accumulate(height(grid))
    goal = np.clip(sign * np.log(levels), heights[0], heights[-1])
    cell = np.clip(np.searchsorted(heights, goal), 1, grid.size - 1)
    root = find_root(  # type: ignore[call-overload]
        lambda u, wanted: height(u) - wanted,
        (grid[cell - 1], grid[cell]),
        args=(goal,),
        tolerances={"xatol": 1e-14, "fatol": 1e-15},
    )
    return np.asarray(scale * np.exp(np.where(np.isnan(root.x), grid[cell], root.x)))


def euler(transform: Transform, t: Floats, terms: int = EULER_TERMS) -> Floats:
    """Euler inversion: a damped Fourier series, whose last partial sums are averaged."""
    orders = np.arange(terms + _AVERAGED + 1)
    binomial = np.array([math.comb(_AVERAGED, k) for k in range(_AVERAGED)]) / 2**_AVERAGED
    weights = (-1.0) ** orders * np.concatenate([[0.5], np.ones(terms), 1 - binomial.cumsum()])
    s = (_DAMPING / 2 + 1j * np.pi * orders) / t[:, None]
    return np.asarray(np.exp(_DAMPING / 2) * (transform(s).real @ weights) / t)


def least_time(
    sf: Function, tails: Floats, scale: float, pause: float = math.inf, tolerance: float = 1e-14
) -> Floats:
    """The least t ≥ 0 with `sf(t)` at most each of `tails`, or `inf`. `sf` may be a staircase.

    The search widens from `scale`, and looks past the time `pause` only if it must.
    """

    def reached(t: Floats) -> Bools:
        return np.asarray(sf(t) <= tails * (1 + 1e-13))

    low = np.zeros_like(tails)
    high = np.where(reached(low), 0.0, min(scale, pause or scale))
    while (short := ~reached(high) & (high < 1e290)).any():
        wider = np.minimum(high * np.clip(high / scale / 1e3, 4, 1e15), 1e290)
        wider = np.where(high < pause, np.minimum(wider, pause), wider)
        low, high = np.where(short, high, low), np.where(short, wider, high)
    low = np.where(high < 1e290, low, high)
    for step in range(100):
        if (high - low <= tolerance * high).all():
            break
        # On a log scale, and ever faster toward 0: a quantile may be 1e-100 of the mean.
        dive = np.minimum(np.maximum(high * 0.5 ** (2.0**step), 1e-300), high)
        middle = np.where(high > 4 * low, np.sqrt(low) * np.sqrt(high), (low + high) / 2)
        middle = np.where(low > 0, middle, dive)
        enough = reached(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    # A step at 0.3 is found a rounding error early.
    tidy = np.array([float(f"{t:.11g}") for t in high])
    found = np.where(reached(tidy) & (np.abs(tidy - high) < 2e-13 * high), tidy, high)
    return np.where(high < 1e290, found, math.inf)
