"""Other stretches of a log's traffic, replayed: the block bootstrap behind every range."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from diffq.analysis._logs.blocks import Blocks
from diffq.analysis._logs.customers import Outcome, Traffic
from diffq.base.arrays import Floats

if TYPE_CHECKING:
    from diffq.simulation import Workers

STRETCHES = 200
MOST_REPLAYED = 10**5
"""Customers. In a longer log, each block keeps the waits that it had in the log's own replay."""

ENDS = (0.01, 0.99)
"""Two stretches differ √2 times as much as one differs from their mean. So the middle 90% for
another stretch is ±1.645 √2 standard deviations of the bootstrap, which is its middle 98%."""

ARRIVED, ADMITTED, DELAYED, ABANDONED, WAITED, STAYED = range(6)
WAIT, SOJOURN, ANSWERED = range(3)

_JOBS = 20
_STEP = 1.02  # between the times at which tails are counted


@dataclass(frozen=True)
class Stretches:
    """A row for each stretch: its `totals`, and in `tails` how many times exceed each of `grid`."""

    grid: Floats
    totals: Floats
    tails: Floats

    def share(self, part: int, among: int = ADMITTED) -> Floats:
        """One total over another, in each stretch."""
        return np.asarray(self.totals[:, part] / np.maximum(self.totals[:, among], 1))

    def tail(self, curve: int, times: Floats, *, high: bool) -> Floats:
        """The share of the admitted past each time, at the grid's time below or above it."""
        below = self.grid.searchsorted(times, "right") - 1
        places = below if high else self.grid.searchsorted(times).clip(max=len(self.grid) - 1)
        return np.asarray(self.tails[:, curve, places] / np.maximum(self.totals[:, [ADMITTED]], 1))

    def quantile(self, curve: int, level: float) -> Floats:
        """In each stretch, to within the grid's 2%."""
        above = self.tails[:, curve] > (1 - level) * self.totals[:, [ADMITTED]] * (1 + 1e-12)
        return np.asarray(self.grid.take(above.sum(axis=1), mode="clip"))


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
    return Stretches(grid, totals, tails.reshape(len(counted), -1, len(grid)))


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
    unanswered = tail(waits[~left & (waits > 0)]) + left.sum() if left.any() else waited
    totals = [len(waits) + len(outcome.blocked), len(waits), waited[0], left.sum()]
    totals += [waits.sum(), outcome.sojourns.sum()]
    return np.concatenate([totals, waited, tail(outcome.sojourns), unanswered])


def _grid(own: Outcome, duration: float) -> Floats:
    """From far below a usual time in the system to longer than any stretch could take."""
    longest = 4 * (duration + float(own.sojourns.sum()))
    shortest = 1e-5 * float(np.median(own.sojourns) or own.sojourns.mean() or duration)
    steps = min(math.ceil(math.log(longest / shortest, _STEP)), 4000)
    return np.append(0, np.geomspace(shortest, longest, steps))
