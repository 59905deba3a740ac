"""The least integer, or real number, at which a condition holds, for many rows at once."""

from collections.abc import Callable

import numpy as np

from diffq.base.arrays import Bools, Floats, Ints

_UNKNOWN = np.iinfo(np.int64).max


def fewest(meets: Callable[[Ints, Ints], Bools], least: Ints, guess: Ints) -> Ints:
    """For each row, the smallest count from `least` up for which `meets(rows, counts)` holds.

    `meets` must hold for every count past some point, and for none before it. The search strides
    away from `guess`, doubling, and then bisects. A guess that is right, or one short, costs two
    evaluations; a poor one costs only time.
    """
    too_few, enough = least - 1, np.full_like(least, _UNKNOWN)
    rows, trial, stride = np.arange(least.size), np.maximum(guess, least), 1
    while rows.size:
        met = meets(rows, trial)
        enough[rows[met]], too_few[rows[~met]] = trial[met], trial[~met]
        unsettled = enough[rows] > too_few[rows] + 1
        rows, met = rows[unsettled], met[unsettled]
        low, high = too_few[rows], enough[rows]
        step = np.minimum(stride, (high - np.maximum(low, 0) + 1) // 2)
        trial = np.clip(np.where(met, high - step, low + step), low + 1, high - 1)
        stride = min(2 * stride, 2**40)
    return enough


def first(holds: Callable[[int], bool], least: int, most: int, guess: int = 0) -> int | None:
    """`fewest` for one row: the first number from `least` to `most` that `holds`, or None."""

    def meets(_: Ints, counts: Ints) -> Bools:
        return np.array([counts[0] > most or holds(int(counts[0]))])

    found = int(fewest(meets, np.array([least]), np.array([min(guess, most)]))[0])
    return found if found <= most else None


def threshold(holds: Callable[[Floats], Bools], low: Floats, high: Floats) -> Floats:
    """For each row, the least real number above `low` at which `holds`, or else `high`."""
    for _ in range(50):
        middle = (low + high) / 2
        held = holds(middle)
        low, high = np.where(held, low, middle), np.where(held, middle, high)
    return high
