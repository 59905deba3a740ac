"""What a run keeps of its customers: a few sums for each replication, and a histogram."""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import piece
from diffq.simulation._lanes import WIDTH, load, maximum, store

COUNT, GAP, SERVICE, WAIT, DELAYED, TAILS = range(6)
"""Rows of `Tally.sums`. From `TAILS` on there is one for each level asked for."""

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


def empty_tally(mean_service: float, at: tuple[float, ...], histogram: bool) -> Tally:
    """A tally of nobody."""
    bins = np.zeros((_BINS if histogram else 0, WIDTH + 2))
    bins[:, LEAST] = np.inf
    levels = np.array([0.0, *at]) + TIE * mean_service
    return Tally(np.zeros((TAILS + len(at), WIDTH)), levels, bins)


@piece
def record(tally: Tally, gaps: Floats, services: Floats, slacks: Floats) -> None:
    """Add a block of customers."""
    sums, levels, histogram = tally
    tie = levels[0]
    gap = service = wait = delayed = load(gaps, 0) * 0.0
    for step in range(len(gaps)):
        slack = load(slacks, step)
        gap = gap + load(gaps, step)
        service = service + load(services, step)
        wait = wait + maximum(slack, 0.0)
        delayed = delayed + (slack > tie)
    store(sums, COUNT, load(sums, COUNT) + len(gaps))
    store(sums, GAP, load(sums, GAP) + gap)
    store(sums, SERVICE, load(sums, SERVICE) + service)
    store(sums, WAIT, load(sums, WAIT) + wait * (delayed > 0.0))
    store(sums, DELAYED, load(sums, DELAYED) + delayed)

    for index in range(1, len(levels)):
        level, beyond = levels[index], load(sums, DELAYED + index)
        for step in range(len(slacks)):
            beyond = beyond + (load(slacks, step) > level)
        store(sums, DELAYED + index, beyond)
    if len(histogram):
        _count_in_bins(histogram, slacks, tie)


@piece
def _count_in_bins(histogram: Floats, slacks: Floats, tie: float) -> None:
    # The bits of a positive float rise with its logarithm.
    bits, origin = slacks.view(np.int64), np.float64(tie).view(np.int64)
    for step in range(len(slacks)):
        for lane in range(WIDTH):
            wait = slacks[step, lane]
            if wait > tie:
                row = min((bits[step, lane] - origin) >> (52 - _BIN_BITS), _BINS - 1)
                histogram[row, lane] += 1
                histogram[row, LEAST] = min(histogram[row, LEAST], wait)
                histogram[row, MOST] = max(histogram[row, MOST], wait)
