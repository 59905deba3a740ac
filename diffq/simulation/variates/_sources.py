"""Random times for eight replications at once: xoshiro256+ through a quantile table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from diffq.base.arrays import Floats
from diffq.base.jit import implements, in_place_kernel, piece
from diffq.laws import Law
from diffq.simulation.variates._lanes import (
    BLOCK,
    WIDTH,
    Lanes,
    aligned,
    any_nan,
    convert,
    halves,
    load,
    reinterpret,
    store,
)
from diffq.simulation.variates._lookups import gather_four, gather_singles
from diffq.simulation.variates._quantile_table import (
    CELL_BITS,
    CELLS,
    OCTAVE_BITS,
    QuantileTable,
    quantile_table,
)

_START_OF_SINGLE_CELL = -1 << (23 - CELL_BITS)


def draw(source: object, times: Floats) -> None:
    """Fill the (steps, 8) array `times`. Each kind of source implements this for kernels."""
    raise TypeError("draw runs only inside a kernel")


@in_place_kernel
def fill(source: object, times: Floats) -> None:
    """Fill a (steps, 8) array of any length, from outside a kernel."""
    for done in range(0, len(times), BLOCK):
        draw(source, times[done : done + BLOCK])


class Renewal(NamedTuple):
    """Independent times from one law."""

    state: NDArray[np.uint64]  # of two generators
    table: QuantileTable
    # Scratch for a block: its uniforms in both precisions, and where in the table each is.
    coarse: NDArray[np.float32]
    fine: Floats
    starts: NDArray[np.uint64]


def renewal(table: QuantileTable, seed: np.random.SeedSequence) -> Renewal:
    """A source of times from a tabulated law."""
    state = aligned(8, WIDTH).view(np.uint64)
    state[:] = seed.generate_state(8 * WIDTH, np.uint64).reshape(8, WIDTH)
    coarse, fine, starts = aligned(3, BLOCK, WIDTH)
    singles = coarse.view(np.float32).reshape(-1, WIDTH)
    return Renewal(state, table, singles, fine, starts.view(np.uint64))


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
    bits = a + d  # the lowest few are weak, and move a uniform by 10⁻⁹ at most
    c, d = c ^ a, d ^ b
    return bits, a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)


@piece
def _generator(state: NDArray[np.uint64], row: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return load(state, row), load(state, row + 1), load(state, row + 2), load(state, row + 3)


@piece
def _keep(state: NDArray[np.uint64], row: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    store(state, row, a)
    store(state, row + 1, b)
    store(state, row + 2, c)
    store(state, row + 3, d)


@implements(draw, Renewal)
def _draw_renewal(source: Renewal, times: Floats) -> None:
    _draw_block(source, times)


@piece
def _draw_block(source: Renewal, times: Floats) -> None:
    """Each variate has 32 random bits. A block in which one needs more is drawn again."""
    state, table, coarse, _, _ = source
    if not len(table.singles):
        _draw_doubles(source, times)
        return
    a, b, c, d = _generator(state, 0)
    for pair in range((len(times) + 1) >> 1):
        bits, a, b, c, d = xoshiro(a, b, c, d)
        first, second = halves(bits)
        store(coarse, 2 * pair, convert(first | 1, np.float32))  # odd, so the sides are alike
        store(coarse, 2 * pair + 1, convert(second | 1, np.float32))

    # A loop of its own, so that the cells' numbers come from memory.
    total = load(coarse, 0)
    for step in range(len(times)):
        v = load(coarse, step)
        v = v - reinterpret(reinterpret(v) & _START_OF_SINGLE_CELL)
        constant, linear, square, cube = gather_singles(table.singles, coarse, step)
        time = constant + v * (linear + v * (square + v * cube))
        total = total + time
        store(times, step, convert(time, np.float64) * table.unit)
    if any_nan(total):
        _draw_doubles(source, times)
    else:
        _keep(state, 0, a, b, c, d)


@piece
def _draw_doubles(source: Renewal, times: Floats) -> None:
    """The same uniforms, with 20 bits more from a second generator.

    The first advances alike for every law, so that queues can share their random numbers.
    """
    state, table, _, fine, starts = source
    a, b, c, d = _generator(state, 0)
    e, f, g, h = _generator(state, 4)
    for pair in range((len(times) + 1) >> 1):
        bits, a, b, c, d = xoshiro(a, b, c, d)
        more, e, f, g, h = xoshiro(e, f, g, h)
        (first, second), (after_first, after_second) = halves(bits), halves(more)
        _refine(fine, starts, 2 * pair, first, after_first)
        _refine(fine, starts, 2 * pair + 1, second, after_second)
    _keep(state, 0, a, b, c, d)
    _keep(state, 4, e, f, g, h)

    for step in range(len(times)):
        v = load(fine, step)
        constant, linear, square, cube = gather_four(table.cubics, load(starts, step))
        store(times, step, ((constant + v * linear) + v * v * (square + v * cube)))
    if len(table.segments):
        _look_up_rough(table, times)
    for step in range(len(times)):
        store(times, step, load(times, step) * table.unit)


@piece
def _refine(fine: Floats, starts: NDArray[np.uint64], row: int, whole: Lanes, rest: Lanes) -> None:
    """A uniform in (−1/2, 1/2) that is an odd multiple of 2⁻⁵³, and the start of its cell."""
    fraction = convert((rest & -4096) | 2048, np.float64) * 2.0**-32 + 0.5
    v = (convert(whole, np.float64) + fraction) * 2.0**-32
    store(fine, row, v)
    store(starts, row, _start_of_cell(reinterpret(v)))


@piece
def _start_of_cell(bits: Lanes) -> Lanes:
    """Four times the number of the cell, from the bits of a uniform."""
    within_side = (bits >> (50 - CELL_BITS)) & (4 * CELLS - 4)
    return within_side | ((bits >> (61 - CELL_BITS - OCTAVE_BITS)) & (4 * CELLS))


@piece
def _look_up_rough(table: QuantileTable, times: Floats) -> None:
    segments, guide = table.segments, table.guide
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
