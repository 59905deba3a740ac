"""Uniformization of M/M/m+M over a window of states that follows the probability.

A table `mass` has a column for each number n from `first` up. In row 0 there are n present, and
min(n, m) in service. In row j above it, m + j are in service, because m has fallen, and n − m wait.
"""

import math

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import kernel, piece

_STRIDE = 8  # steps between two trims of the window


@kernel
def reach(
    n: int, way: int, bound: int, servers: int, arrive: float, serve: float, abandon: float
) -> int:
    """How far from `n` the chain can stray, up if `way` is 1 or down if −1, and at most to `bound`.

    That is where the stationary weights, continued from `n`, are below e⁻⁴⁰ of their peak.
    """
    depth = 0.0
    while n != bound and depth > -40.0:
        upper = max(n, n + way)
        leave = min(upper, servers) * serve + max(upper - servers, 0) * abandon
        depth = min(depth + way * math.log(max(arrive, 1e-300) / max(leave, 1e-300)), 0.0)
        n += way
    return n


@kernel
def evolve(
    mass: Floats,
    first: int,
    low: int,
    high: int,
    servers: int,
    rates: tuple[float, float, float, float],
    duration: float,
    negligible: float,
) -> tuple[tuple[Floats, int], tuple[Floats, int]]:
    """The table after `duration`, and its integral over that time, each with its first column.

    `rates` are of arrivals, of one service, of one abandonment, and of mass leaving the table.
    Arrivals stop at the column `high`, and what falls below the column `low` is lost.
    """
    arrive, serve, abandon, leak = rates
    rows, width, shift = mass.shape[0], high - low + 3, low - 1  # a margin of zeros all round
    busiest = min(servers, high) + rows - 1
    pace = 1.01 * (arrive + busiest * serve + max(high - servers, 0) * abandon + leak) + 1e-300
    down, stay = np.zeros((2, width)), np.zeros((2, width))  # of row 0, and of the others
    for c in range(1, width - 1):
        down[1, c] = max(c + shift - servers, 0) * abandon / pace
        down[0, c] = down[1, c] + min(c + shift, servers) * serve / pace
        stay[0, c] = stay[1, c] = 1 - down[0, c] - (leak + arrive * (c < width - 2)) / pace
    now, then = np.zeros((rows + 1, width)), np.zeros((rows + 1, width))
    end, integral, settled = np.zeros((rows, width)), np.zeros((rows, width)), np.zeros(width)
    left, right = first - shift, first - shift + mass.shape[1] - 1
    for j in range(rows):
        for c in range(left, right + 1):
            now[j, c] = mass[j, c - left]

    up, full, bottom, top = arrive / pace, servers - shift, 1, rows - 1
    mean = pace * duration
    quiet = np.floor(mean - 9 * math.sqrt(mean)) if mean < 1e18 else mean  # steps without weight
    weights, step, used, spent, untaken = np.ones(0), 0, 0, 0.0, 1.0
    while left <= right:
        weight = 0.0
        if step >= quiet:
            if used == 0:
                weights = _poisson(mean, step, negligible)
            if used == len(weights):
                break
            weight, used = weights[used], used + 1
        untaken -= weight
        span = max(untaken, 0.0) / pace
        left, right = max(left - 1, 1), min(right + (arrive > 0), width - 2)
        bottom = max(bottom - 1, 1)
        for j in range(top + 1):
            if 0 < j < bottom:
                continue
            kind, since = min(j, 1), np.uint64(left if j == 0 else max(left, full))
            extra, inflow = j * serve / pace, (servers + j + 1) * serve / pace
            one = np.uint64(1)  # unsigned indices let the loops be vectorized
            for i in range(since, np.uint64(right + 1)):
                then[j, i] = (
                    up * now[j, i - one]
                    + (stay[kind, i] - extra) * now[j, i]
                    + down[kind, i + one] * now[j, i + one]
                    + inflow * now[j + 1, i]
                )
            for i in range(since, np.uint64(right + 1)):
                integral[j, i] += span * now[j, i]
            if weight > 0:
                for i in range(since, np.uint64(right + 1)):
                    end[j, i] += weight * now[j, i]
        now, then, step, spent = then, now, step + 1, spent + span
        if step % _STRIDE:
            continue
        while top > 0 and _cleared(now, then, top, top, left, right, negligible):
            top -= 1
        while bottom < top and _cleared(now, then, bottom, bottom, left, right, negligible):
            bottom += 1
        while left <= right and _cleared(now, then, 0, top, right, right, negligible):
            right -= 1
        while left <= right and _cleared(now, then, 0, top, left, left, negligible):
            left += 1
        if top == 0 and step % (8 * _STRIDE) == 0 and duration < np.inf:
            change = 0.0
            for c in range(left, right + 1):
                change += abs(now[0, c] - settled[c])
                settled[c] = now[0, c]
            if change < negligible * 8 * _STRIDE and (leak == 0 or change == 0):
                for c in range(left, right + 1):
                    end[0, c] += untaken * now[0, c]
                    integral[0, c] += (duration - spent) * now[0, c]
                break
    return _trimmed(end, shift, negligible), _trimmed(integral, shift, negligible / pace)


@kernel
def regroup(mass: Floats, first: int, servers: int, new: int) -> tuple[Floats, int]:
    """The table, and its first column, just after the servers become `new`."""
    rows, last = mass.shape[0], first + mass.shape[1] - 1
    busiest = min(last, servers) + rows - 1
    low = min(first, new + max(first - servers, 0))
    high = min(busiest, new) + max(last - servers, 0)
    result = np.zeros((max(busiest - new, 0) + 1, high - low + 1))
    for j in range(rows):
        for n in range(first if j == 0 else max(first, servers), last + 1):
            busy = min(n, servers) + j
            column = min(busy, new) + max(n - servers, 0) - low
            result[max(busy - new, 0), column] += mass[j, n - first]
    return result, low


@piece
def _poisson(mean: float, start: int, negligible: float) -> Floats:
    """The probabilities from `start` on, as far as they matter."""
    weights, size, total = np.ones(int(20 * math.sqrt(mean)) + 60), 1, 1.0
    while size < len(weights) and (start + size < mean or weights[size - 1] > negligible * total):
        weights[size] = weights[size - 1] * mean / (start + size)
        total += weights[size]
        size += 1
    for n in range(size):
        weights[n] /= total
    return weights[:size]


@piece
def _cleared(
    now: Floats, then: Floats, bottom: int, top: int, left: int, right: int, negligible: float
) -> bool:
    """Set a block of both tables to 0, if it is negligible in the first."""
    for j in range(bottom, top + 1):
        for c in range(left, right + 1):
            if now[j, c] > negligible:
                return False
    for j in range(bottom, top + 1):
        for c in range(left, right + 1):
            now[j, c] = then[j, c] = 0.0
    return True


@piece
def _trimmed(table: Floats, shift: int, negligible: float) -> tuple[Floats, int]:
    top, left, right = table.shape[0] - 1, 1, table.shape[1] - 2
    while top > 0 and _cleared(table, table, top, top, left, right, negligible):
        top -= 1
    while left < right and _cleared(table, table, 0, top, right, right, negligible):
        right -= 1
    while left < right and _cleared(table, table, 0, top, left, left, negligible):
        left += 1
    result = np.empty((top + 1, right - left + 1))
    for j in range(top + 1):
        for c in range(left, right + 1):
            result[j, c - left] = table[j, c]
    return result, left + shift
