"""What a run keeps of its customers: a few sums for each replication, and a histogram."""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import piece
from diffq.simulation._lanes import WIDTH, Lanes, load, maximum, minimum, store

ABANDONED, BLOCKED, COUNT, GAP, SERVICE, SQUARE, WORK, IDLE, PUSH, WAIT, DELAYED, TAILS = range(12)
"""Rows of `Tally.sums`. From `TAILS` on there is one for each level asked for.

`COUNT` is those admitted. `SQUARE` to `PUSH` are what the controls are made of; see `_controls`.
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
def record(tally: Tally, gaps: Floats, services: Floats, slacks: Floats) -> None:
    """Add a block of customers."""
    sums, levels, histogram, _, _ = tally
    tie = levels[0]
    store(sums, COUNT, load(sums, COUNT) + len(gaps))
    # Several short loops, since one loop's sums would not fit in the registers.
    _sum_inputs(sums, gaps, services)
    _sum_slacks(sums, slacks, tie, tally.servers == 1)
    if tally.servers > 1:
        _follow_work(tally, gaps, services, slacks)

    for index in range(1, len(levels)):
        level, beyond = levels[index], load(sums, DELAYED + index)
        for step in range(len(slacks)):
            beyond = beyond + (load(slacks, step) > level)
        store(sums, DELAYED + index, beyond)
    if len(histogram):
        _count_in_bins(histogram, slacks, tie)


@piece
def _add(sums: Floats, row: int, amount: Lanes) -> None:
    store(sums, row, load(sums, row) + amount)


@piece
def _sum_inputs(sums: Floats, gaps: Floats, services: Floats) -> None:
    gap = service = square = load(gaps, 0) * 0.0
    for step in range(len(gaps)):
        time = load(services, step)
        gap, service, square = gap + load(gaps, step), service + time, square + time * time
    _add(sums, GAP, gap)
    _add(sums, SERVICE, service)
    _add(sums, SQUARE, square)


@piece
def _sum_slacks(sums: Floats, slacks: Floats, tie: float, one_server: bool) -> None:
    """The waits, and the idle times I. An idle time adds 2IV − I² to the square of the work V."""
    zero = wait = delayed = idle = push = load(slacks, 0) * 0.0
    for step in range(len(slacks)):
        slack = load(slacks, step)
        rest = minimum(slack, zero)  # −I
        wait, delayed = wait + maximum(slack, zero), delayed + (slack > tie)
        idle, push = idle - rest, push - rest * rest
    _add(sums, WAIT, wait * (delayed > 0.0))  # ties alone add up to nothing
    _add(sums, DELAYED, delayed)
    _add(sums, IDLE, idle)
    _add(sums, PUSH, push)
    if one_server:  # then V is the wait, and IV is 0
        _add(sums, WORK, wait)


@piece
def _follow_work(tally: Tally, gaps: Floats, services: Floats, slacks: Floats) -> None:
    """The work V that each customer finds on several servers, and 2IV."""
    left, servers = load(tally.work, 0), tally.servers
    zero = work = product = left * 0.0
    for step in range(len(gaps)):
        rest = minimum(load(slacks, step), zero)
        found = left - (servers * load(gaps, step) + rest)
        left = found + load(services, step)
        work, product = work + found, product - rest * found
    store(tally.work, 0, left)
    _add(tally.sums, WORK, work)
    _add(tally.sums, PUSH, 2.0 * product)


@piece
def _count_in_bins(histogram: Floats, slacks: Floats, tie: float) -> None:
    for step in range(len(slacks)):
        for lane in range(WIDTH):
            if slacks[step, lane] > tie:
                count_in_bin(histogram, lane, slacks[step, lane], tie)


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
