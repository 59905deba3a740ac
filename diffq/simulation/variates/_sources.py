"""Random times for eight replications at once: xoshiro256+ through a quantile table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from diffq.base.arrays import Floats
from diffq.base.jit import implements, kernel, piece
from diffq.laws import Law
from diffq.simulation.variates._lanes import (
    BLOCK,
    WIDTH,
    Lanes,
    aligned,
    gather_four,
    load,
    reinterpret,
    store,
)
from diffq.simulation.variates._quantile_table import (
    CELL_BITS,
    CELLS,
    OCTAVE_BITS,
    QuantileTable,
    quantile_table,
)

_ODD_ONE = 1023 << 52 | 1  # the bits of 1.0, with the last set so that no uniform is 0


def draw(source: object, times: Floats) -> None:
    """Fill the (steps, 8) array `times`. Each kind of source implements this for kernels."""
    raise TypeError("draw runs only inside a kernel")


@kernel
def fill(source: object, times: Floats) -> None:
    """Fill a (steps, 8) array of any length, from outside a kernel."""
    for done in range(0, len(times), BLOCK):
        draw(source, times[done : done + BLOCK])


class Renewal(NamedTuple):
    """Independent times from one law."""

    state: NDArray[np.uint64]
    table: QuantileTable
    starts: NDArray[np.uint64]  # scratch: where in the table each variate of a block is


def renewal(table: QuantileTable, seed: np.random.SeedSequence) -> Renewal:
    """A source of times from a tabulated law, with a generator of its own in each lane."""
    state = seed.generate_state(4 * WIDTH, np.uint64).reshape(4, WIDTH)
    return Renewal(np.asarray(state, dtype=np.uint64), table, aligned(BLOCK, WIDTH).view(np.uint64))


class Draws:
    """Independent times from one law, for code outside the kernels."""

    def __init__(self, law: Law, seed: np.random.SeedSequence) -> None:
        self._source = renewal(quantile_table(law), seed)

    def take(self, size: int) -> Floats:
        """The next `size` times."""
        times = aligned(-(-size // WIDTH), WIDTH)
        fill(self._source, times)
        return times.ravel()[:size]


def stream(seed: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
    """The seed of one of a job's independent streams."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))


@piece
def xoshiro(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """One step of Blackman and Vigna's xoshiro256+: 64 random bits, then the new state."""
    bits = a + d  # the lowest few are weak, and a variate never uses them
    c, d = c ^ a, d ^ b
    return bits, a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)


@implements(draw, Renewal)
def _draw_renewal(source: Renewal, times: Floats) -> None:
    state, table, starts = source
    a, b, c, d = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    for step in range(len(times)):
        bits, a, b, c, d = xoshiro(a, b, c, d)
        v = reinterpret((bits >> 12) | _ODD_ONE) - 1.5
        store(times, step, v)
        store(starts, step, _start_of_cell(reinterpret(v)))
    store(state, 0, a)
    store(state, 1, b)
    store(state, 2, c)
    store(state, 3, d)

    # A loop of its own, so that the starts come from memory rather than out of vector registers.
    for step in range(len(times)):
        v = load(times, step)
        constant, linear, square, cube = gather_four(table.cubics, load(starts, step))
        store(times, step, (constant + v * linear) + v * v * (square + v * cube))
    if len(table.segments):
        _look_up_rough(table, times)


@piece
def _start_of_cell(bits: Lanes) -> Lanes:
    """Four times the number of the cell, from the bits of a uniform."""
    within_side = (bits >> (50 - CELL_BITS)) & (4 * CELLS - 4)
    return within_side | ((bits >> (61 - CELL_BITS - OCTAVE_BITS)) & (4 * CELLS))


@piece
def _look_up_rough(table: QuantileTable, times: Floats) -> None:
    _, segments, guide = table
    for step in range(len(times)):
        for lane in range(WIDTH):
            p = -times[step, lane]
            if p > 0:
                mark = min(int(p * len(segments)), len(segments) - 1)
                low, high = guide[mark], guide[mark + 1]
                while low < high:
                    middle = (low + high) >> 1
                    if segments[middle, 0] < p:
                        low = middle + 1
                    else:
                        high = middle
                times[step, lane] = segments[low, 1] - (segments[low, 0] - p) * segments[low, 2]
