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


def roots(
    function: Callable[[Floats, Ints], Floats],
    low: float,
    high: float,
    *,
    near: tuple[Floats, Floats],
    rising: bool,
    tolerance: float = 1e-14,
) -> Floats:
    """For each row, the zero of the monotone `function(x, rows)`, or the end that is nearest to it.

    `near` is a likely bracket for each row, which only saves time.
    """
    from scipy import optimize

    rows = np.arange(near[0].size)
    sign = 1.0 if rising else -1.0
    left, right = (np.clip(end, low, high) for end in near)
    early, late = sign * function(left, rows) >= 0, sign * function(right, rows) <= 0
    left, right = (
        np.where(early, low, np.where(late, right, left)),
        np.where(early, left, np.where(late, high, right)),
    )
    result = np.full(rows.size, np.nan)
    for beyond, end, side in ((early, low, sign), (late & ~early, high, -sign)):
        if (some := rows[beyond]).size:
            result[some[side * function(np.full(some.size, end), some) >= 0]] = end
    if (open_rows := rows[np.isnan(result)]).size == 1:  # a tenth of the cost of the general way
        result[open_rows] = optimize.brentq(
            lambda x: function(np.array([x]), open_rows)[0],
            left[open_rows[0]],
            right[open_rows[0]],
            xtol=tolerance,
        )
    elif open_rows.size:
        from scipy.optimize.elementwise import find_root

        result[open_rows] = find_root(  # type: ignore[call-overload]
            lambda x, some: function(x, some.astype(np.int64)),
            (left[open_rows], right[open_rows]),
            args=(open_rows,),
            tolerances={"xatol": tolerance},
        ).x
    return result
