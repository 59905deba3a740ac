"""The sums that a block of customers adds to a tally, for eight replications at once."""

from diffq.base.arrays import Floats
from diffq.base.jit import piece
from diffq.simulation.run import (
    COUNT,
    DELAYED,
    GAP,
    IDLE,
    PUSH,
    SERVICE,
    SQUARE,
    WAIT,
    WORK,
    Tally,
    count_in_bin,
    count_sojourn,
)
from diffq.simulation.variates import WIDTH, Lanes, load, maximum, minimum, store


@piece
def record(tally: Tally, gaps: Floats, services: Floats, slacks: Floats) -> None:
    """Add a block of customers."""
    sums, levels, histogram = tally.sums, tally.levels, tally.histogram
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
        _count_in_bins(tally, gaps, services, slacks)
    if len(tally.sojourns) or len(tally.sojourn_levels):
        _count_sojourns(tally, services, slacks)


@piece
def _count_sojourns(tally: Tally, services: Floats, slacks: Floats) -> None:
    """Whoever is lost has no service, and whoever is blocked no wait either."""
    for step in range(len(slacks)):
        for lane in range(WIDTH):
            count_sojourn(tally, lane, max(slacks[step, lane], 0.0) + services[step, lane])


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
        drained = servers * load(gaps, step) + rest
        found, left = left - drained, left + (load(services, step) - drained)
        work, product = work + found, product - rest * found
    store(tally.work, 0, left)
    _add(tally.sums, WORK, work)
    _add(tally.sums, PUSH, 2.0 * product)


@piece
def _count_in_bins(tally: Tally, gaps: Floats, services: Floats, slacks: Floats) -> None:
    histogram, steps, tie, last = tally.histogram, tally.steps, tally.levels[0], len(gaps) - 1
    for step in range(len(slacks)):
        # The gap after a block is not yet drawn, and leaving it out keeps the mean at 0.
        following, servers = min(step + 1, last), tally.servers * (step < last)
        for lane in range(WIDTH):
            if slacks[step, lane] > tie:
                row = count_in_bin(histogram, lane, slacks[step, lane], tie)
                if len(steps):
                    late = gaps[following, lane] - tally.mean_gap
                    steps[row, lane] += services[step, lane] - tally.mean_service - servers * late
