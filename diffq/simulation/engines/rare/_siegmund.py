"""GI/GI/1 under Siegmund's change of measure.

The wait is the maximum of a random walk with steps S − A. Tilted by the θ with
E exp(θ(S − A)) = 1 the walk climbs, and P(W > t) = E exp(−θ × its first value above t).
Its last record below an exponential level of mean 1/θ has exactly the law of the wait.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import kernel
from diffq.laws import Cells, Law, tilted
from diffq.simulation.run import TIE
from diffq.simulation.variates import CHUNK, CellTable, cell_table, quantile

_BATCH_STEPS = 100_000
_LADDER_POOL = 1024


class Walk(NamedTuple):
    """A random walk that climbs by `drift` a step on average."""

    up: CellTable
    down: CellTable
    drift: float
    rise: float  # the scale of one step up


def tilted_walk(gap: Law, service: Law, theta: float) -> Walk:
    """The walk of a queue, tilted by its root θ."""
    up, down = tilted(service, theta), tilted(gap, -theta)
    return Walk(cell_table(up), cell_table(down), max(up.mean - down.mean, 1e-300), up.mean)


def steps_to(walk: Walk, level: float) -> float:
    """About how many steps the walk takes to pass `level`."""
    return (level + walk.rise) / walk.drift


def batch_steps(walk: Walk, level: float) -> float:
    """About how many steps one batch of `tail_batches` takes."""
    by_ladder = _LADDER_POOL * steps_to(walk, 0) + 16 * level / walk.rise
    return max(min(steps_to(walk, level), by_ladder), _BATCH_STEPS)


def tail_batches(
    walk: Walk, theta: float, level: float, rng: np.random.Generator
) -> Iterator[float]:
    """Independent estimates of P(W > level)."""
    tie, cost = TIE * walk.rise, batch_steps(walk, level)
    while True:
        climber = walk if steps_to(walk, level) <= cost else _ladder_walk(walk, tie, rng)
        paths = math.ceil(_BATCH_STEPS / steps_to(climber, level))
        _, above = crossings(climber, np.full(paths, level + tie), rng)
        yield float(np.exp(-theta * above).mean())


def _ladder_walk(walk: Walk, tie: float, rng: np.random.Generator) -> Walk:
    """A walk that leaps from record to record, by heights resampled from a fresh pool.

    It takes 1 / (1 − ρ) steps to reach a far level, where the walk itself takes the square.
    """
    heights = np.sort(crossings(walk, np.full(_LADDER_POOL, tie), rng)[1])
    pool = Cells(heights, heights, np.full(heights.size, 1 / heights.size))
    nothing = Cells(np.zeros(1), np.zeros(1), np.ones(1))
    return Walk(cell_table(pool), cell_table(nothing), pool.mean, pool.mean)


def stationary_waits(walk: Walk, theta: float, size: int, rng: np.random.Generator) -> Floats:
    """Independent draws of the wait."""
    waits, _ = crossings(walk, rng.exponential(1 / theta, size), rng)
    return np.where(waits > TIE * walk.rise, waits, 0.0)


def crossings(walk: Walk, levels: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """For a new path to each level: its last record at or below it, and its first above."""
    below, above = np.zeros_like(levels), np.zeros_like(levels)
    path = 0
    while path < levels.size:
        path = _climb(walk.up, walk.down, levels, below, above, path, rng)
    return below, above


@kernel
def _climb(
    up: CellTable,
    down: CellTable,
    levels: Floats,
    record: Floats,
    position: Floats,
    path: int,
    rng: np.random.Generator,
) -> int:
    """Go on from `path` for a chunk of steps, and return the first path that is unfinished."""
    for _ in range(CHUNK):
        position[path] += quantile(up, rng.random()) - quantile(down, rng.random())
        if position[path] <= levels[path]:
            record[path] = max(record[path], position[path])
        else:
            path += 1
            if path == levels.size:
                break
    return path
