"""What a run keeps of its customers: a few sums for each replication, and a histogram."""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import piece
from diffq.simulation.variates import WIDTH

ABANDONED, BLOCKED, COUNT, GAP, SERVICE, SQUARE, WORK, IDLE, PUSH, WAIT, DELAYED, TAILS = range(12)
"""Rows of `Tally.sums`. From `TAILS` on there is one for each level asked for.

`COUNT` is those admitted. `SQUARE` to `PUSH` are what the control variates are made of.
"""

GROUP_ROWS = 3
"""After the tails, each class and then each band of sizes has its count, wait and sojourn."""

TIE = 1e-9
"""Times closer than this share of the mean service time are equal: their gap is rounding."""

_BIN_BITS = 6  # 64 bins to an octave
_BINS = 64 << _BIN_BITS
LEAST, MOST = WIDTH, WIDTH + 1
"""Columns of `Tally.histogram` after the counts: the least and greatest wait in the bin."""


class Tally(NamedTuple):
    """Running totals, with a column for each replication."""

    sums: Floats
    levels: Floats  # the waits whose excess is counted, the first of which is 0 but for a tie
    histogram: Floats  # of positive waits; it has no rows unless quantiles are wanted
    work: Floats  # one row: what the servers have left to do, less the time they have stood idle
    servers: float


def empty_tally(
    servers: float, mean_service: float, at: tuple[float, ...], histogram: bool, groups: int = 0
) -> Tally:
    """A tally of nobody."""
    bins = np.zeros((_BINS if histogram else 0, WIDTH + 2))
    bins[:, LEAST] = np.inf
    levels = np.array([0.0, *at]) + TIE * mean_service
    sums, work = np.zeros((TAILS + len(at) + GROUP_ROWS * groups, WIDTH)), np.zeros((1, WIDTH))
    return Tally(sums, levels, bins, work, float(servers) if servers < np.inf else 0.0)


@piece
def count_in_bin(histogram: Floats, lane: int, wait: float, tie: float) -> None:
    """Add one wait, longer than `tie`, to the histogram."""
    # The bits of a positive float rise with its logarithm.
    bits = int(np.float64(wait).view(np.int64) - np.float64(tie).view(np.int64))
    row = min(bits >> (52 - _BIN_BITS), _BINS - 1)
    histogram[row, lane] += 1
    histogram[row, LEAST] = min(histogram[row, LEAST], wait)
    histogram[row, MOST] = max(histogram[row, MOST], wait)


@piece
def add_to_group(sums: Floats, row: int, lane: int, wait: float, size: float) -> None:
    """Add one customer to the group whose rows start at `row`."""
    sums[row, lane] += 1
    sums[row + 1, lane] += wait
    sums[row + 2, lane] += wait + size
