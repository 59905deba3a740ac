"""Paths of reflected Brownian motion, from each step's increment and the extreme of its bridge.

Given an increment d of variance v, the free path ends (d + √(d² + 2vE)) / 2 above its minimum,
where E is a unit exponential. The reflected path ends at that height or at its start plus d,
whichever is greater.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel, piece
from diffq.base.seeds import Rng, generator
from diffq.diffusion._grid import blocks, increments, layout, subdivide

# A bridge from x to y touches 0 with probability exp(−2xy/v): past this xy/v, below 1e-17.
_OUT_OF_REACH = 20.0


def rbm_paths(
    drift: float,
    variance: float,
    upper: float,
    times: ArrayLike,
    count: int,
    start: ArrayLike,
    rng: Rng,
) -> Floats:
    """Paths in an array of shape (count, len(times))."""
    gaps, starts, paths = layout(times, count, start, 0.0, upper)
    source = generator(rng)
    if upper == math.inf:
        means, sigmas = increments(drift, variance, gaps)
        for block in blocks(*paths.shape):
            _one_barrier(source, means, sigmas, starts[block], paths[block])
        return paths
    gaps = np.minimum(gaps, _memory(drift, variance, upper))
    steps, pieces = subdivide(gaps, _safe_step(drift, variance, upper), len(paths))
    means, sigmas = increments(drift, variance, steps)
    for block in blocks(len(paths), int(pieces.sum())):
        _two_barriers(source, means, sigmas, pieces, upper, starts[block], paths[block])
    return paths


def _safe_step(drift: float, variance: float, width: float) -> float:
    """A time within which both barriers matter with probability below 1e-9."""
    return min(width * width / (64 * variance), width / (8 * abs(drift)) if drift else math.inf)


def _memory(drift: float, variance: float, width: float) -> float:
    """A time after which the start is forgotten to within exp(−25), so that more adds nothing."""
    pull = abs(drift) / variance
    spectral_gap = variance * (pull * pull + math.pi**2 / width / width) / 2
    return (25 + pull * width) / spectral_gap if spectral_gap else math.inf


@piece
def _step(rng: np.random.Generator, height: float, rise: float, sigma: float) -> float:
    """The height above a barrier after a free increment `rise`."""
    end, variance = height + rise, sigma * sigma
    if height * end > _OUT_OF_REACH * variance:
        return end
    above_minimum = (rise + math.sqrt(rise * rise + 2 * variance * rng.standard_exponential())) / 2
    return max(end, above_minimum)


@kernel
def _one_barrier(
    rng: np.random.Generator, means: Floats, sigmas: Floats, starts: Floats, paths: Floats
) -> None:
    for row in range(len(paths)):
        z = starts[row]
        for k in range(len(means)):
            z = _step(rng, z, means[k] + sigmas[k] * rng.standard_normal(), sigmas[k])
            paths[row, k] = z


@kernel
def _two_barriers(
    rng: np.random.Generator,
    means: Floats,
    sigmas: Floats,
    pieces: Ints,
    upper: float,
    starts: Floats,
    paths: Floats,
) -> None:
    for row in range(len(paths)):
        z = starts[row]
        for k in range(len(means)):
            for _ in range(pieces[k] if sigmas[k] > 0 else 0):
                rise = means[k] + sigmas[k] * rng.standard_normal()
                if 2 * z + rise < upper:  # the bridge is nearer to the lower barrier
                    z = min(_step(rng, z, rise, sigmas[k]), upper)
                else:
                    z = max(upper - _step(rng, upper - z, -rise, sigmas[k]), 0.0)
            paths[row, k] = z
