"""Other stretches of a log's traffic, replayed: the block bootstrap behind every range."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from diffq.analysis._logs.blocks import Blocks
from diffq.analysis._logs.customers import Outcome, Traffic
from diffq.base.arrays import Floats
from diffq.model import Curve, Range

if TYPE_CHECKING:
    from diffq.simulation import Workers

STRETCHES = 200
MOST_REPLAYED = 10**5
"""Customers. In a longer log, each block keeps the waits that it had in the log's own replay."""

ARRIVED, ADMITTED, DELAYED, ABANDONED, WAITED, STAYED = range(6)
WAIT, SOJOURN = range(2)

_JOBS = 20
_FEWEST_BLOCKS = 4
_OFFSET = 0.02  # of a figure, added before its logarithm is taken, since some stretches give 0
_BEYOND_THE_WORST = 2.5  # the most by which a range is extrapolated
_STEP = 1.02  # between the times at which tails are counted


@dataclass(frozen=True)
class Band:
    """The range of a tail P(X > t), as two falling curves on a grid of times."""

    grid: Floats
    low: Floats
    high: Floats

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        """The low end at the grid's next time, and the high end at the one before."""
        after, before = self.grid.searchsorted(t), self.grid.searchsorted(t, "right") - 1
        return self.low.take(after, mode="clip"), self.high[before]

    def ppf(self, level: float) -> Range:
        """The range of a quantile."""
        low, high = (int(np.sum(end > (1 - level) * (1 + 1e-12))) for end in (self.low, self.high))
        return float(self.grid[max(low - 1, 0)]), float(self.grid.take(high, mode="clip"))


@dataclass(frozen=True)
class Stretches:
    """A row for each stretch: its `totals`, and in `tails` how many times exceed each of `grid`."""

    blocks: float
    grid: Floats
    totals: Floats
    tails: Floats

    def share(self, part: int, among: int = ADMITTED) -> Floats:
        """One total over another, in each stretch."""
        return np.asarray(self.totals[:, part] / np.maximum(self.totals[:, among], 1))

    def tail(self, curve: int) -> Floats:
        """The share of the admitted past each time of the grid, in each stretch."""
        return np.asarray(self.tails[:, curve] / np.maximum(self.totals[:, [ADMITTED]], 1))

    def quantile(self, curve: int, level: float) -> Floats:
        """In each stretch, to within the grid's step."""
        above = self.tail(curve) > (1 - level) * (1 + 1e-12)
        return np.asarray(self.grid.take(above.sum(axis=1), mode="clip"))

    def span(self, others: Floats, own: float, most: float = math.inf) -> Range:
        """Where a figure lies in 9 of 10 other stretches, from its value in each of these."""
        low, high = self._ends(others, own)
        return float(low), min(float(high), most)

    def band(self, curve: int, sf: Curve) -> Band:
        """`span` at every time, for the tail `sf` that the log itself gives."""
        low, high = self._ends(self.tail(curve), sf(self.grid))
        falling = np.maximum.accumulate(high[::-1])[::-1]
        return Band(self.grid, np.minimum.accumulate(low), np.minimum(falling, 1.0))

    def _ends(self, others: Floats, own: ArrayLike) -> tuple[Floats, Floats]:
        """Student's prediction interval for a logarithm, with the blocks as its observations.

        Percentiles would not do: no stretch has a worse burst than the log's worst, though the
        next one may. The factor 2 is for the noise of both the log and the stretch to come.
        """
        deviations = special.stdtrit(max(self.blocks, _FEWEST_BLOCKS) - 1, 0.95) * math.sqrt(2)
        offset = _OFFSET * np.maximum(own, others.mean(axis=0))
        factor = np.exp(deviations * np.log(others + offset + 1e-300).std(axis=0))
        low, high = (own + offset) / factor - offset, (own + offset) * factor - offset
        worst = np.maximum(own, np.quantile(others, 0.99, axis=0))
        return np.clip(low, 0, own), np.clip(high, worst, _BEYOND_THE_WORST * worst)


def stretches(
    traffic: Traffic,
    blocks: Blocks,
    own: Outcome,
    seed: np.random.SeedSequence,
    workers: "Workers",
) -> Stretches:
    """The same for one seed, on any `workers`. `own` is the replay of the log itself."""
    from diffq import simulation

    grid = _grid(own, traffic.duration)
    if len(traffic.arrivals) > MOST_REPLAYED:
        counted = _from_own_blocks(blocks, own, grid, np.random.default_rng(seed))
    else:
        job = partial(_replayed, traffic, blocks, grid)
        done = simulation.parallel_map(job, seed.spawn(_JOBS), workers, label="Resampling")
        counted = np.concatenate(list(done))
    totals, tails = np.split(counted, [STAYED + 1], axis=1)
    return Stretches(blocks.duration / blocks.length, grid, totals, tails.reshape(STRETCHES, 2, -1))


def _replayed(
    traffic: Traffic, blocks: Blocks, grid: Floats, seed: np.random.SeedSequence
) -> Floats:
    random = np.random.default_rng(seed)
    rows: list[Floats] = []
    while len(rows) < STRETCHES // _JOBS:
        who, when = blocks.stretch(traffic.arrivals, random)
        if len(who):
            rows.append(_counted(traffic.replay(random, who, when), grid))
    return np.array(rows)


def _from_own_blocks(
    blocks: Blocks, own: Outcome, grid: Floats, random: np.random.Generator
) -> Floats:
    """So long a block holds many busy periods, and little depends on the one before it."""
    counted = [_counted(own.between(*ends), grid) for ends in pairwise(blocks.edges)]
    size = len(counted)
    return np.asarray(random.multinomial(size, np.full(size, 1 / size), STRETCHES) @ counted)


def _counted(outcome: Outcome, grid: Floats) -> Floats:
    """Totals and tails, which add up over blocks."""
    waits, left = outcome.waits, outcome.abandoned

    def tail(times: Floats) -> Floats:
        return np.asarray(len(times) - np.sort(times).searchsorted(grid, "right"), float)

    waited = tail(waits[waits > 0])
    totals = [len(waits) + len(outcome.blocked), len(waits), waited[0], left.sum()]
    totals += [waits.sum(), outcome.sojourns.sum()]
    return np.concatenate([totals, waited, tail(outcome.sojourns)])


def _grid(own: Outcome, duration: float) -> Floats:
    """From far below a usual time in the system to longer than any stretch could take."""
    longest = 4 * (duration + float(own.sojourns.sum()))
    shortest = 1e-5 * float(np.median(own.sojourns) or own.sojourns.mean() or duration)
    steps = min(math.ceil(math.log(longest / shortest, _STEP)), 4000)
    return np.append(0, np.geomspace(shortest, longest, steps))
