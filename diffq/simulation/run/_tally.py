"""What a run keeps of its customers: a few sums for each replication, and histograms."""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import piece
from diffq.simulation.variates import WIDTH

ABANDONED, BLOCKED, COUNT, GAP, SERVICE, SQUARE, WORK, IDLE, PUSH, WAIT, DELAYED, TAILS = range(12)
"""Rows of `Tally.sums`. From `TAILS` on there is one for each level asked for.

`COUNT` is those admitted. `SQUARE` to `PUSH` are what the control variates are made of.
Checkpoints hold these rows, so each keeps its place and its meaning.
"""

GROUP_ROWS = 3
"""After the tails, each class and then each band of sizes has its count, wait and sojourn."""

TIE = 1e-9
"""Times closer than this share of the mean service time are equal: their gap is rounding."""

_BIN_BITS = 6  # 64 bins to an octave
BINS = 64 << _BIN_BITS
LEAST, MOST, ATOM, HITS = range(WIDTH, WIDTH + 4)
"""Columns of a histogram after the counts: the least and the greatest time in the bin, a time
that has come up again and again, and how often."""


class Summary(NamedTuple):
    """All that comes back from a job, however long it ran."""

    sums: Floats  # a column for each replication
    histogram: Floats  # any number of histograms, one below another
    extra: Floats = np.empty((0, WIDTH))  # more totals for control variates


class Tally(NamedTuple):
    """Running totals, with a column for each replication."""

    sums: Floats  # the last rows count the sojourns above each of `sojourn_levels`
    levels: Floats  # the waits whose excess is counted, the first of which is 0 but for a tie
    histogram: Floats  # of positive waits; it has no rows unless quantiles are wanted
    work: Floats  # one row: what the servers have left to do, less the time they have stood idle
    servers: float
    sojourn_levels: Floats
    sojourns: Floats  # a histogram, which may have no rows
    extra: Floats

    def summary(self) -> Summary:
        """What is worth sending home."""
        return Summary(self.sums, np.vstack([self.histogram, self.sojourns]), self.extra)


def empty_tally(
    servers: float,
    mean_service: float,
    at: tuple[float, ...],
    histogram: bool,
    groups: int = 0,
    *,
    sojourn_at: tuple[float, ...] = (),
    sojourns: bool = False,
    extra: int = 0,
) -> Tally:
    """A tally of nobody."""
    tie = TIE * mean_service
    return Tally(
        np.zeros((TAILS + len(at) + GROUP_ROWS * groups + len(sojourn_at), WIDTH)),
        np.array([0.0, *at]) + tie,
        empty_histograms(histogram),
        np.zeros((1, WIDTH)),
        float(servers) if servers < np.inf else 0.0,
        np.array(sojourn_at, dtype=float) + tie,
        empty_histograms(sojourns),
        np.zeros((extra, WIDTH)),
    )


def empty_histograms(count: int) -> Floats:
    """Histograms of nothing, one below another."""
    bins = np.zeros((count * BINS, HITS + 1))
    bins[:, LEAST] = np.inf
    return bins


@piece
def count_in_bin(histogram: Floats, lane: int, time: float, tie: float) -> None:
    """Add one time, longer than `tie`, to the histogram."""
    # The bits of a positive float rise with its logarithm.
    bits = int(np.float64(time).view(np.int64) - np.float64(tie).view(np.int64))
    row = np.uint64(min(bits >> (52 - _BIN_BITS), BINS - 1))
    histogram[row, np.uint64(lane)] += 1
    histogram[row, LEAST] = min(histogram[row, LEAST], time)
    histogram[row, MOST] = max(histogram[row, MOST], time)
    # The first time to come twice running is taken for the bin's atom.
    if abs(time - histogram[row, ATOM]) <= 0.01 * tie:
        histogram[row, HITS] += 1
    elif histogram[row, HITS] == 0:
        histogram[row, ATOM] = time


@piece
def count_sojourn(tally: Tally, lane: int, time: float) -> None:
    """Add one customer's time in the system."""
    levels, tie = tally.sojourn_levels, tally.levels[0]
    for index in range(len(levels)):
        tally.sums[index - len(levels), lane] += time > levels[index]
    if len(tally.sojourns) and time > tie:
        count_in_bin(tally.sojourns, lane, time, tie)


@piece
def add_to_group(sums: Floats, row: int, lane: int, wait: float, size: float) -> None:
    """Add one customer to the group whose rows start at `row`."""
    sums[row, lane] += 1
    sums[row + 1, lane] += wait
    sums[row + 2, lane] += wait + size
