"""From the tallies of independent replications to estimates with 95% intervals."""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.errors import warn_accuracy
from diffq.model import Queue
from diffq.simulation.run._tally import (
    ABANDONED,
    BLOCKED,
    COUNT,
    DELAYED,
    GAP,
    GROUP_ROWS,
    LEAST,
    MOST,
    SERVICE,
    TAILS,
    WAIT,
    Summary,
)
from diffq.simulation.variates import WIDTH

_SHARES = {"p_wait", "wait_tail", "utilization", "p_abandon", "p_block"}
_TABLE_ERROR = 1e-7  # a control can remove all the noise, but not the error of the variates
_BATCHES = 4  # of eight histograms each, however many replications there are


class Estimate(NamedTuple):
    """One row of a simulation's result."""

    metric: str
    at: float | None
    estimate: float
    std_error: float
    low: float
    high: float


class Pooled(NamedTuple):
    """The tallies of a whole run."""

    sums: Floats  # a column for each replication
    counts: Floats  # waits in each bin of the histogram, a column for each batch of replications
    least: Floats
    most: Floats
    controls: Floats | None = None  # totals of mean zero, with a column for each replication


def pool(tallies: Iterable[Summary]) -> Pooled:
    """Join tallies as they come, in memory that hardly grows with their number."""
    sums: list[Floats] = []
    batches: list[Floats] = []
    least, most = np.array(np.inf), np.array(0.0)
    for index, tally in enumerate(tallies):
        sums.append(tally.sums)
        if index < _BATCHES:
            batches.append(tally.histogram[:, :WIDTH].copy())
        else:
            batches[index % _BATCHES] += tally.histogram[:, :WIDTH]
        least = np.minimum(least, tally.histogram[:, LEAST])
        most = np.maximum(most, tally.histogram[:, MOST])
    return Pooled(np.hstack(sums), np.hstack(batches), least, most)


def estimates(
    run: Pooled, queue: Queue, at: tuple[float, ...], quantiles: tuple[float, ...]
) -> list[Estimate]:
    """Every metric of the run, the mean wait first."""
    sums, count = run.sums, run.sums[COUNT]
    controlled = partial(ratio, controls=run.controls)
    return [
        controlled("mean_wait", sums[WAIT], count),
        controlled("p_wait", sums[DELAYED], count),
        *(controlled("wait_tail", sums[TAILS + i], count, at=level) for i, level in enumerate(at)),
        *(quantile_estimate(run, probability) for probability in quantiles),
        controlled("mean_sojourn", sums[WAIT] + sums[SERVICE], count),
        controlled("mean_queue", sums[WAIT], sums[GAP]),
        ratio("utilization", sums[SERVICE] / queue.servers, sums[GAP]),
        *([ratio("p_abandon", sums[ABANDONED], count)] if queue.patience else []),
        *([ratio("p_block", sums[BLOCKED], count + sums[BLOCKED])] if queue.capacity else []),
    ]


def group_estimates(run: Pooled, levels: int, sizes: tuple[float, ...]) -> list[Estimate]:
    """The means by class and by band of sizes, in a run with `levels` tails."""
    groups = run.sums[TAILS + levels :].reshape(-1, GROUP_ROWS, run.sums.shape[1])
    classes, bands = np.split(groups, [len(groups) - len(sizes)])
    wanted = [
        *(("class_wait", i, wait, count) for i, (count, wait, _) in enumerate(classes)),
        *(("class_sojourn", i, stay, count) for i, (count, _, stay) in enumerate(classes)),
        *(("sojourn_by_size", x, stay, n) for x, (n, _, stay) in zip(sizes, bands, strict=True)),
    ]
    if rare := [f"{name} at {at:g}" for name, at, _, n in wanted if np.count_nonzero(n) < 5]:
        warn_accuracy(
            f"fewer than five replications saw a customer for {', '.join(rare[:5])}. Such a row is "
            "rough, or left out if there was none. Use more customers or wider bands."
        )
    return [
        ratio(metric, total, count, float(at), run.controls)
        for metric, at, total, count in wanted
        if count.any()
    ]


def ratio(
    metric: str,
    top: Floats,
    bottom: Floats,
    at: float | None = None,
    controls: Floats | None = None,
) -> Estimate:
    """Σ top / Σ bottom over replications, with its interval by the delta method."""
    if not bottom.any():
        return Estimate(metric, at, 0.0, 0.0, 0.0, 0.0)
    value = float(top.sum() / bottom.sum())
    deviations = (top - value * bottom) / bottom.mean()
    # A regression needs the event to be common: it would bend to fit a few replications.
    usable = controls if controls is not None and top.all() else np.empty((0, top.size))
    shift, error, residuals, freedom = _regress(deviations, usable)
    if len(usable):
        value, error = value + shift, max(error, _TABLE_ERROR * value)
    down, up = _reach(residuals, freedom)
    ceiling = 1.0 if metric in _SHARES else math.inf
    value, low, high = (min(max(value + k * error, 0.0), ceiling) for k in (0, -down, up))
    return Estimate(metric, at, value, error, low, high)


def _regress(values: Floats, controls: Floats) -> tuple[float, float, Floats, int]:
    """The intercept of values on controls, its standard error, the residuals and their freedom."""
    design = np.vstack([np.ones_like(values), controls / controls.std(axis=1, keepdims=True)]).T
    inverse = np.linalg.pinv(design, rcond=1e-9)
    residuals = values - design @ (inverse @ values)
    freedom = values.size - round(np.trace(inverse @ design))
    error = math.sqrt(residuals @ residuals / freedom * (inverse[0] @ inverse[0]))
    return float(inverse[0] @ values), error, residuals, freedom


def _reach(deviations: Floats, freedom: int) -> tuple[float, float]:
    """How many standard errors the 95% interval reaches down, and up.

    Averages of waits are skewed, so a low estimate tends to come with a low standard error.
    Student's interval is therefore stretched on the side of the skew, by Hall's transformation.
    """
    t, spread = _student(freedom), deviations.std(ddof=1)
    skew = float(np.mean((deviations / spread) ** 3)) if spread else 0.0
    a = abs(skew) / (6 * math.sqrt(deviations.size))
    if a < 1e-6:
        return t, t
    stretched = (1 - math.cbrt(1 - 6 * a * (t + a))) / (2 * a)
    return (t, stretched) if skew > 0 else (stretched, t)


def _student(freedom: int) -> float:
    return float(special.stdtrit(freedom, 0.975))


def quantile_estimate(run: Pooled, probability: float) -> Estimate:
    """Woodruff's interval: that of the tail at the estimate, carried back through the histogram."""
    batches = run.counts.shape[1]
    used = run.counts.any(axis=1)
    counts = run.counts[used] / (run.sums[COUNT].sum() / batches)
    from_here = np.vstack([np.cumsum(counts[::-1], axis=0)[::-1], np.zeros(batches)])
    # The tail is known at each bin's least and greatest wait, and is straight in between.
    waits = np.append(0.0, np.column_stack([run.least[used], run.most[used]]))
    tails = np.repeat(from_here, 2, axis=0)[:-1]
    pooled = tails.mean(axis=1)

    def wait_at(tail: float) -> float:
        return float(np.interp(-tail, -pooled, waits)) if tail < pooled[0] else 0.0

    spread = np.interp(probability - 1, -pooled, tails.std(axis=1, ddof=1)) / math.sqrt(batches)
    reach = _student(batches - 1)
    value, low, high = (wait_at(1 - probability + k * spread) for k in (0, reach, -reach))
    return Estimate("wait_quantile", probability, value, (high - low) / (2 * reach), low, high)
