"""What every sampler of paths shares: a checked grid, checked starts, and a limit on work."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.errors import InputError
from diffq.laws import Law, Moments, as_law, note_stand_in

MAX_STEPS = 10**10
"""The most steps that one call may take, over all its paths: a minute or two."""

_STEPS_PER_BLOCK = 10**7


def ordered_times(times: ArrayLike, *, least: float = -math.inf) -> Floats:
    """A vector of times that never falls."""
    grid = checks.vector("times", times, least=least)
    if (falls := grid[1:] < grid[:-1]).any():
        i = int(falls.argmax())
        raise InputError(
            f"times[{i + 1}] is {grid[i + 1]:g}, which is before times[{i}] = {grid[i]:g}. "
            "Give the times in increasing order."
        )
    return grid


def layout(
    times: ArrayLike, count: int, start: ArrayLike, low: float = -math.inf, high: float = math.inf
) -> tuple[Floats, Floats, Floats]:
    """The gaps between the times from 0 on, each path's start, and an array for the paths."""
    gaps = np.diff(ordered_times(times, least=0), prepend=0.0)
    count = checks.count("count", count)
    checks.cells("the paths", count * gaps.size, "Ask for fewer paths or fewer times.")
    starts = checks.numbers("start", start, least=low, most=high)
    if starts.shape not in ((), (count,)):
        raise InputError(
            f"start has shape {starts.shape}. Give one number, or one for each of {count} paths."
        )
    return gaps, np.full(count, starts), np.empty((count, gaps.size))


def increments(drift: float, variance: float, gaps: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of Brownian motion's change over each gap."""
    span = float(gaps.sum())
    if max(abs(drift) * span, math.sqrt(variance * span)) > 1e150:  # its square would overflow
        raise InputError(
            f"drift {drift:g} and variance {variance:g} carry a path past 1e150 in a time of "
            f"{span:g}. Use larger units."
        )
    return drift * gaps, np.sqrt(variance * gaps)


def subdivide(gaps: Floats, longest: float, count: int) -> tuple[Floats, Ints]:
    """For each gap, the length and the number of equal steps, none over `longest`, that fill it."""
    with np.errstate(all="ignore"):
        pieces = np.maximum(np.ceil(gaps / longest * (1 - 1e-12)), 1)
    if not (total := float(pieces.sum()) * count) <= MAX_STEPS:
        raise InputError(
            f"the paths would take {total:.3g} steps of length {longest:.3g}, and the limit is "
            f"{MAX_STEPS:.3g}. Ask for fewer paths or a shorter time."
        )
    return gaps / pieces, pieces.astype(np.int64)


def blocks(count: int, steps_per_path: int) -> Iterator[slice]:
    """The paths in groups, between which Ctrl-C can be heard."""
    size = max(1, _STEPS_PER_BLOCK // steps_per_path)
    return (slice(first, first + size) for first in range(0, count, size))


def rounded_tail(law: Law, step: float, size: int) -> Floats:
    """The mean of P(X > x) over each of the first `size` steps.

    It is the tail of X rounded up or down to a whole number of steps, in a way that keeps the mean.
    """
    areas = -np.diff(law.stop_loss(step * np.arange(size + 1)))
    return np.minimum.accumulate(np.clip(areas / step, 0, 1))


def reach(law: Law, share: float, most: float) -> float:
    """About the time beyond which lies only this share of the mean, or else `most`."""
    times = np.geomspace(min(law.mean, most), most, 200)
    beyond = np.asarray(law.stop_loss(times)) <= share * law.mean
    return float(times[beyond.argmax()]) if beyond.any() else most


def stand_in(name: str, given: object, *, signed: bool = False) -> Law:
    """The law given, or else the fit to `Moments`, with a note that says so."""
    if not isinstance(given, Moments):
        return as_law(name, given, signed=signed)
    law = given.fit()
    note_stand_in(name, law)
    return law
