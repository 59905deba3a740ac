"""Paths of an SRBM: Brownian paths, with the low point of each step, through the orthant map."""

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.diffusion._grid import increments, ordered_times, subdivide
from diffq.diffusion._orthant import reflect_orthant
from diffq.errors import InputError

_NUMBERS_PER_BLOCK = 2**17
_STEPS_PER_SCALE = 100


def srbm_paths(
    drift: Floats,
    covariance: Floats,
    reflection: Floats,
    times: ArrayLike,
    count: int,
    start: ArrayLike,
    step: float | None,
    rng: Rng,
) -> Floats:
    """Paths of shape (count, len(times), d)."""
    gaps = np.diff(ordered_times(times, least=0), prepend=0.0)
    count, d, source = checks.count("count", count), len(drift), generator(rng)
    checks.cells("the paths", count * gaps.size * d, "Ask for fewer paths or fewer times.")
    increments(np.abs(drift).max(), covariance.max(), gaps)  # refuses what would overflow
    state = _starts(start, count, d)
    if step is None:
        step = _default_step(drift, covariance, reflection, float(gaps.sum()))
    lengths, pieces = subdivide(gaps, checks.positive("step", step), count * d)
    ends, root = pieces.cumsum() - 1, square_root(covariance)

    paths = np.empty((count, gaps.size, d))
    block = max(1, _NUMBERS_PER_BLOCK // (count * d))
    for first in range(0, ends[-1] + 1, block):
        steps = np.arange(first, min(first + block, ends[-1] + 1))
        gap = np.searchsorted(ends, steps)
        free = _free_paths(state, drift, root, lengths[gap, None], source)
        held = reflect_orthant(free, reflection).path[:, 1::2]
        wanted = steps == ends[gap]
        paths[:, gap[wanted]], state = held[:, wanted], held[:, -1]
    return paths


def _starts(start: ArrayLike, count: int, d: int) -> Floats:
    starts = checks.numbers("start", start, least=0)
    if starts.shape not in ((), (d,), (count, d)):
        raise InputError(
            f"start has shape {starts.shape}. Give one point of {d} coordinates, "
            f"or one for each of {count} paths."
        )
    return np.full((count, d), starts)


def _default_step(drift: Floats, covariance: Floats, reflection: Floats, span: float) -> float:
    """A small part of the span, and of the time in which any drift overtakes its noise."""
    pushes = np.linalg.lstsq(reflection / reflection.diagonal(), drift)[0]
    speed, variance = np.maximum(np.abs(drift), np.abs(pushes)), covariance.diagonal()
    moving = (speed > 0) & (variance > 0)
    scales = (np.sqrt(variance[moving]) / speed[moving]) ** 2
    return float(scales.min(initial=span or 1.0)) / _STEPS_PER_SCALE


def square_root(covariance: Floats) -> Floats:
    """A matrix A with A Aᵀ = Γ, which may be singular or badly scaled."""
    sigma = np.sqrt(covariance.diagonal())
    unit = np.where(sigma > 0, sigma, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    return np.asarray(sigma[:, None] * vectors * np.sqrt(np.maximum(values, 0)))


def _free_paths(
    start: Floats, drift: Floats, root: Floats, lengths: Floats, rng: np.random.Generator
) -> Floats:
    """Two points for each step: the minimum of every coordinate's bridge, and then the end."""
    count, d = start.shape
    shape = count, len(lengths), d
    moves = drift * lengths + np.sqrt(lengths) * (rng.standard_normal(shape) @ root.T)
    spread = 2 * (root**2).sum(axis=1) * lengths * rng.standard_exponential(shape)
    ends = start[:, None] + moves.cumsum(axis=1)
    lows = ends - (moves + np.sqrt(moves**2 + spread)) / 2
    return np.stack([lows, ends], axis=2).reshape(count, -1, d)
