"""`verdict`: whether the sequence that `converge` measured really tends to its limit.

The error at size n is taken to be offset + c n^(−order). Three sizes fix all three unknowns, and
the limit is right if the offset is negligible. Noise is allowed for by solving again with the
errors jittered by their standard errors.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError

_NEEDED = ["servers", "utilization", "metric", "scaled", "std_error", "limit"]
_SCHEMA = {
    "metric": pl.String,
    "at": pl.Float64,
    "converges": pl.Boolean,
    "order": pl.Float64,
    "within_from": pl.Float64,
    "verdict": pl.String,
}
_ORDERS = np.geomspace(0.2, 8, 400)  # anything slower cannot be told from a wrong limit
_ROUNDING = 1e-6  # the accuracy of the exact methods


class _Errors(NamedTuple):
    """Errors against the limit at rising sizes: relative, unless the limit is 0."""

    sizes: Floats
    errors: Floats
    noise: Floats


def verdict(frame: pl.DataFrame, tolerance: float = 0.05) -> pl.DataFrame:
    """Read a frame from `converge`, and say for each metric whether its limit holds.

    Returns `metric, at, converges, order, within_from, verdict`. `converges` is null where the
    frame cannot tell. The error falls like size^(−`order`), where size is the servers, or
    1 / (1 − ρ) if they are fixed. `within_from` is the number of servers, or the utilization,
    from which every measured error is within `tolerance`, noise included. A network's frame is
    judged station by station, and keeps its column `station`.
    """
    tolerance = checks.fraction("tolerance", tolerance)
    if not isinstance(frame, pl.DataFrame) or set(_NEEDED) - set(frame.columns) or not frame.height:
        raise InputError(f"give verdict a frame from converge, with rows of {', '.join(_NEEDED)}.")
    optional = {"at", "heuristic"} - set(frame.columns)
    frame = frame.with_columns(pl.lit(None, pl.Float64).alias(name) for name in optional)
    station = {"station": frame.schema["station"]} if "station" in frame.columns else {}
    rows = [
        (*key, *_judge_rows(group, tolerance))
        for key, group in frame.group_by(*station, "metric", "at", maintain_order=True)
    ]
    return pl.DataFrame(rows, schema={**station, **_SCHEMA}, orient="row")


def _judge_rows(
    rows: pl.DataFrame, tolerance: float
) -> tuple[bool | None, float | None, float | None, str]:
    target = "heuristic" if rows["limit"].has_nulls() else "limit"
    axis = "servers" if rows["servers"].n_unique() > 1 else "utilization"
    rows = rows.drop_nulls(["scaled", target]).sort(axis)
    if rows.is_empty():
        return None, None, None, "No limit is known, or nothing could be measured."
    if rows[axis].is_duplicated().any():
        raise InputError(f"the frame repeats a value of {axis}. Give one sequence at a time.")
    marks, scaled, limit, noise = (
        checks.numbers(name, rows[name].fill_null(0))
        for name in (axis, "scaled", target, "std_error")
    )
    unit = np.where(limit == 0, 1.0, np.abs(limit))
    sizes = marks if axis == "servers" else 1 / (1 - marks)
    found = _Errors(sizes, (scaled - limit) / unit, noise / unit)

    converges, finding = _judge(found, tolerance, f"the {target}")
    order = _order(found) if converges else None
    close = np.abs(found.errors) + 2 * found.noise <= tolerance * (1 + _ROUNDING)
    start = float(marks[np.logical_and.accumulate(close[::-1])[::-1]][0]) if close[-1] else None
    sentences = [finding + (f", at order {order:.2f}." if order else ".")]
    if start is not None:
        where = f"{start:g} servers" if axis == "servers" else f"utilization {start:g}"
        sentences.append(f"Within {100 * tolerance:g}% from {where}.")
    else:
        sentences.append(f"The last error is {found.errors[-1]:+.1%} ± {2 * found.noise[-1]:.1%}.")
    if target == "heuristic":
        sentences.insert(0, "No theorem gives this limit.")
    return converges, order, start, " ".join(sentences)


def _judge(found: _Errors, tolerance: float, target: str) -> tuple[bool | None, str]:
    sizes, errors, noise = found
    error, blur = abs(errors[-1]), 3 * noise[-1] + _ROUNDING
    noisy = None, "The noise is too large to tell; ask for a finer precision"
    if error <= blur and 2 * noise[-1] > tolerance / 2:
        return noisy
    if sizes.size < 3:
        return None, "There are too few sizes to tell; give three or more"
    offsets = _offsets(found)
    negligible = np.abs(offsets) < max(error / 2, tolerance / 10)
    falling = error < np.abs(errors[-3:-1]).max() or error <= blur
    low, middle, high = np.quantile(offsets, [0.005, 0.5, 0.995])
    wrong = low * high > 0 and negligible.mean() < 0.01
    settled = abs(middle - errors[-1]) < abs(middle) / 2 + blur
    if wrong and (settled or max(error, abs(middle)) > tolerance):
        return False, f"Does not converge to {target}: it heads for {middle:+.1%} from it"
    if falling and (error <= blur or negligible.mean() > 0.5):
        return True, f"Converges to {target}"
    unsettled = None, "The error has not settled; give larger sizes"
    return unsettled if abs(errors[-1] - errors[-2]) > blur or not noise.any() else noisy


def _offsets(found: _Errors) -> Floats:
    """Where the error is heading, for each of many jitterings of three late sizes."""
    stride = (
        2 if found.noise.any() and found.sizes.size >= 5 else 1
    )  # spread out, to see past noise
    sizes, errors, noise = (values[-1 - 2 * stride :: stride] for values in found)
    first, second, third = np.random.default_rng(0).normal(errors, noise, (4000, 3)).T
    # For each order: the ratio of the second step to the first, and of what is left to the second.
    terms = (sizes[:, None] / sizes[-1]) ** -_ORDERS
    ratios, remainders = (terms[1] - 1) / (terms[0] - terms[1]), 1 / (terms[1] - 1)
    step = second - third
    ratio = np.divide(step, first - second, out=np.zeros_like(step), where=first != second)
    return np.asarray(third - step * np.interp(-ratio, -ratios, remainders))


def _order(found: _Errors) -> float | None:
    """The slope of log error on log size, over the last three errors clear of the noise."""
    clear = np.flatnonzero(np.abs(found.errors) > 3 * found.noise + _ROUNDING)[-3:]
    if clear.size < 2:
        return None
    slope = np.polyfit(np.log(found.sizes[clear]), np.log(np.abs(found.errors[clear])), 1)[0]
    return float(-slope) if slope < 0 else None
