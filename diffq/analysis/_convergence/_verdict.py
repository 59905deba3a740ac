"""`verdict`: whether the sequence that `converge` measured really tends to its limit.

The error at size n is extrapolated from three sizes in two ways: as offset + c n^(−order), and as
offset + c n^(−p) + d n^(−2p) with the order p that theory expects. An error that is about to turn
fools the first, and one that falls unusually slowly the second, so a limit is denied only if both
find the same offset. Noise is allowed for by solving again with the errors jittered.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.model import MAX_SERVERS

_NEEDED = ["servers", "utilization", "metric", "scaled", "std_error", "limit"]
_OPTIONAL = {"at", "heuristic", "limit_std_error", "settles_from"}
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
_DRAWS = 4000
_LEAST_IDLE = 1e-12  # of 1 − ρ: a little nearer, and a load counts as equal to the servers


class _Errors(NamedTuple):
    """Errors against the limit at rising sizes: relative, unless the limit is 0."""

    sizes: Floats
    errors: Floats
    noise: Floats
    limit_noise: float
    settled_size: float
    by_servers: bool

    @property
    def last_noise(self) -> float:
        return float(np.hypot(self.noise[-1], self.limit_noise))


def verdict(frame: pl.DataFrame, tolerance: float = 0.05) -> pl.DataFrame:
    """Read a frame from `converge`, and say for each metric whether its limit holds.

    The size of a queue is its servers, or 1 / (1 − ρ) if they are fixed. The error is extrapolated
    to an endless size, and the limit holds if nothing is left of it. A sequence that has not
    settled, or that stops short of the frame's `settles_from`, is never denied: it gets "not yet",
    with the sizes to try. A verdict is evidence from the sizes given, and no proof.

    Parameters
    ----------
    frame
        From `converge` or `networks.converge`. A network is judged station by station.
    tolerance
        The relative error that is small enough for your purpose.

    Returns
    -------
    polars.DataFrame
        `metric` and `at`, after `station` for a network; `converges`, which is null where the
        frame cannot tell; the `order` at which the error falls, as size^(−order); `within_from`,
        the servers or the utilization from which every measured error is within `tolerance`, noise
        included; and the `verdict` in words.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(1), dq.Exponential(1))
    >>> dq.verdict(dq.converge(queue, "qed"))["verdict"][0]
    'Converges to the limit, at order 0.52. Within 5% from 100 servers.'
    """
    tolerance = checks.fraction("tolerance", tolerance)
    if not isinstance(frame, pl.DataFrame) or set(_NEEDED) - set(frame.columns) or not frame.height:
        raise InputError(f"give verdict a frame from converge, with rows of {', '.join(_NEEDED)}.")
    absent = _OPTIONAL - set(frame.columns)
    frame = frame.with_columns(pl.lit(None, pl.Float64).alias(name) for name in absent)
    station = {"station": frame.schema["station"]} if "station" in frame.columns else {}
    point = pl.col("at").cast(pl.Float64).round_sig_figs(10).alias("point")
    rows = [
        (*key[:-1], group["at"][0], *_judge_rows(group, tolerance))
        for key, group in frame.group_by(*station, "metric", point, maintain_order=True)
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
    marks, scaled, limit, noise, limit_noise, settles = (
        checks.numbers(name, rows[name].fill_null(0))
        for name in (axis, "scaled", target, "std_error", "limit_std_error", "settles_from")
    )
    unit, by_servers = np.where(limit == 0, 1.0, np.abs(limit)), axis == "servers"
    with np.errstate(divide="ignore"):
        sizes, settled = (each if by_servers else 1 / (1 - each) for each in (marks, settles))
    found = _Errors(
        sizes,
        (scaled - limit) / unit,
        noise / unit,
        limit_noise[-1] / unit[-1],
        settled[-1],
        by_servers,
    )

    converges, finding = _judge(found, tolerance, f"the {target}")
    order = _order(found) if converges else None
    margins = 2 * np.hypot(found.noise, found.limit_noise)
    close = np.abs(found.errors) + margins <= tolerance * (1 + _ROUNDING)
    start = float(marks[np.logical_and.accumulate(close[::-1])[::-1]][0]) if close[-1] else None
    sentences = [finding + (f", at order {order:.2f}." if order else ".")]
    if start is not None:
        where = f"{start:.0f} servers" if by_servers else f"utilization {start:.12g}"
        sentences.append(f"Within {100 * tolerance:g}% from {where}.")
    else:
        margin = f" ± {margins[-1]:.1%}" if margins[-1] else ""
        sentences.append(f"The last error is {found.errors[-1]:+.1%}{margin}.")
    if target == "heuristic":
        sentences.insert(0, "No theorem gives this limit.")
    return converges, order, start, " ".join(sentences)


def _judge(found: _Errors, tolerance: float, target: str) -> tuple[bool | None, str]:
    errors = found.errors
    error, blur = abs(errors[-1]), 3 * found.last_noise + _ROUNDING
    noisy = None, "The noise is too large to tell; ask for a finer precision"
    if error <= blur and 2 * found.last_noise > tolerance / 2:
        return noisy
    if errors.size < 3:
        return None, "There are too few sizes to tell; give three or more"
    sizes, jittered = _late_errors(found)
    free, expected = _free_offsets(sizes, jittered), _expected_offsets(sizes, jittered, found)
    negligible = max(error / 3, tolerance / 10)
    early = found.sizes[-1] < found.settled_size * (1 - 1e-3)
    if not early and _stands_clear(free, negligible) and _stands_clear(expected, negligible):
        heading, other = np.median(free), np.median(expected)
        # An error that falls faster than any power seems to head past 0, and never gets there.
        if 0.5 < heading / other < 2 and heading * errors[-1] > 0 and _slows(sizes, jittered):
            return False, f"Does not converge to {target}: it heads for {heading:+.1%} from it"
    falling = error < np.abs(errors[-3:-1]).max()
    vanishes = max((np.abs(each) < negligible).mean() for each in (free, expected)) > 0.5
    if error <= blur or (falling and vanishes and error < (tolerance if early else 0.5)):
        return True, f"Converges to {target}"
    if early or abs(errors[-1] - errors[-2]) > blur or not found.noise.any():
        return None, f"Not yet: the error has not settled. {_sizes_to_try(found)}"
    return noisy


def _late_errors(found: _Errors) -> tuple[Floats, Floats]:
    """Three late sizes, and a row of jittered errors for each. Noisy ones are spread out."""
    stride = 2 if found.noise.any() and found.sizes.size >= 5 else 1
    sizes, errors, noise = (values[-1 - 2 * stride :: stride] for values in found[:3])
    rng = np.random.default_rng(0)
    shared = rng.normal(0, found.limit_noise, (_DRAWS, 1))
    return sizes, (rng.normal(errors, noise + _ROUNDING / 10, (_DRAWS, 3)) + shared).T


def _free_offsets(sizes: Floats, errors: Floats) -> Floats:
    """Where the error is heading, if it is an offset and one power of the size."""
    first, second, third = errors
    # For each order: the ratio of the second step to the first, and of what is left to the second.
    terms = (sizes[:, None] / sizes[-1]) ** -_ORDERS
    ratios, remainders = (terms[1] - 1) / (terms[0] - terms[1]), 1 / (terms[1] - 1)
    step = second - third
    ratio = np.divide(step, first - second, out=np.zeros_like(step), where=first != second)
    return np.asarray(third - step * np.interp(-ratio, -ratios, remainders))


def _expected_offsets(sizes: Floats, errors: Floats, found: _Errors) -> Floats:
    """Where the error is heading, if it is a quadratic in 1 / √m or in 1 − ρ."""
    small = (sizes / sizes[-1]) ** (-0.5 if found.by_servers else -1.0)
    return np.asarray(np.linalg.solve(np.vander(small), errors)[-1])


def _stands_clear(offsets: Floats, negligible: float) -> bool:
    """Whether nearly all of them lie beyond what is negligible, and on one side."""
    return bool(max((offsets > negligible).mean(), (offsets < -negligible).mean()) > 0.995)


def _slows(sizes: Floats, errors: Floats) -> bool:
    """Whether the error may be moving less over the last step than over the one before."""
    before, last = np.abs(np.diff(errors, axis=0)) / np.diff(np.log(sizes))[:, None]
    return bool((last < 0.85 * before).mean() > 0.05)


def _sizes_to_try(found: _Errors) -> str:
    start = max(3 * found.sizes[-1], found.settled_size)
    sizes = start * np.array([1, 10 / 3, 10])
    if not found.by_servers:
        idle = [share for n in sizes if (share := float(f"{1 / n:.1g}")) >= _LEAST_IDLE]
        if not idle:
            return "It needs a utilization nearer to 1 than floating point can follow"
        return "Try utilization " + ", ".join(f"{1 - share:.15g}" for share in idle)
    if start > MAX_SERVERS:
        return f"It needs more than the {MAX_SERVERS:,} servers that a queue may have"
    counts = sorted({min(int(float(f"{n:.1g}")), MAX_SERVERS) for n in sizes})
    return "Try servers " + ", ".join(map(str, counts))


def _order(found: _Errors) -> float | None:
    """The slope of log error on log size, over the last three errors clear of the noise."""
    blur = 3 * np.hypot(found.noise, found.limit_noise) + _ROUNDING
    clear = np.flatnonzero(np.abs(found.errors) > blur)[-3:]
    if clear.size < 2:
        return None
    slope = np.polyfit(np.log(found.sizes[clear]), np.log(np.abs(found.errors[clear])), 1)[0]
    return float(-slope) if slope < 0 else None
