"""What a run keeps of its customers: a few sums for each replication, and histograms."""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import inlined, piece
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
    histogram: Floats = np.empty((0, HITS + 1))  # any number, one below another
    steps: Floats = np.empty((0, WIDTH))


class Wanted(NamedTuple):
    """What a tally keeps, besides the means."""

    at: tuple[float, ...] = ()
    waits: bool = False  # their histogram
    groups: int = 0  # classes and bands of sizes
    sojourn_at: tuple[float, ...] = ()
    sojourns: bool = False
    abandoned: bool = False  # a histogram of the waits of those who abandon
    steps: bool = False


class Tally(NamedTuple):
    """Running totals, with a column for each replication. An unwanted array has no rows."""

    sums: Floats  # the last rows count the sojourns above each of `sojourn_levels`
    levels: Floats  # the waits whose excess is counted, the first of which is 0 but for a tie
    histogram: Floats  # of positive waits
    work: Floats  # one row: what the servers have left to do, less the time they have stood idle
    servers: float
    sojourn_levels: Floats
    sojourns: Floats
    abandoned: Floats
    steps: Floats  # Σ (S − mA) less its mean, by the bin of the wait, with A the next gap
    mean_service: float
    mean_gap: float

    def summary(self) -> Summary:
        """What is worth sending home."""
        histograms = np.concatenate([self.histogram, self.sojourns, self.abandoned])
        return Summary(self.sums, histograms, self.steps)


def empty_tally(servers: float, mean_service: float, mean_gap: float, wanted: Wanted) -> Tally:
    """A tally of nobody."""
    tie = TIE * mean_service
    rows = TAILS + len(wanted.at) + GROUP_ROWS * wanted.groups + len(wanted.sojourn_at)
    return Tally(
        np.zeros((rows, WIDTH)),
        np.array([0.0, *wanted.at]) + tie,
        empty_histograms(wanted.waits),
        np.zeros((1, WIDTH)),
        float(servers) if servers < np.inf else 0.0,
        np.array(wanted.sojourn_at, dtype=float) + tie,
        empty_histograms(wanted.sojourns),
        empty_histograms(wanted.abandoned),
        np.zeros((BINS * wanted.steps, WIDTH)),
        float(mean_service),
        float(mean_gap),
    )


def empty_histograms(count: int) -> Floats:
    """Histograms of nothing, one below another."""
    bins = np.zeros((count * BINS, HITS + 1))
    bins[:, LEAST] = np.inf
    return bins


@inlined
def count_in_bin(histogram: Floats, lane: int, time: float, tie: float) -> np.uint64:
    """Add one time, longer than `tie`, to the histogram, and return its bin."""
    # The bits of a positive float rise with its logarithm.
    bits = int(np.float64(time).view(np.int64) - np.float64(tie).view(np.int64))
    row = np.uint64(min(bits >> (52 - _BIN_BITS), BINS - 1))
    histogram[row, np.uint64(lane)] += 1
    if time < histogram[row, LEAST]:
        histogram[row, LEAST] = time
    if time > histogram[row, MOST]:
        histogram[row, MOST] = time
    # The first time to come twice running is taken for the bin's atom.
    if abs(time - histogram[row, ATOM]) <= 0.01 * tie:
        histogram[row, HITS] += 1
    elif histogram[row, HITS] == 0:
        histogram[row, ATOM] = time
    return row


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
