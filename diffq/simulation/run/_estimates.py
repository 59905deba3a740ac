"""From totals over independent replications to an estimate with a 95% interval."""

import math
from functools import cache

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.model import Estimate, Figure

FEW = 10
"""An event that fewer replications than this have seen may be commoner than its spread shows."""

UNSEEN = 3.7
"""The mean of a Poisson count that is 0 one time in 40."""

_TABLE_ERROR = 1e-7  # a control can remove all the noise, but not the error of the variates


class Controls:
    """A regression on totals whose mean is known to be 0: a row each, by replication."""

    def __init__(self, totals: Floats) -> None:
        scores = totals / totals.std(axis=1, keepdims=True)
        self._design = np.vstack([np.ones(totals.shape[1]), scores]).T
        self._inverse = np.linalg.pinv(self._design, rcond=1e-9)
        self._leverage = np.einsum("ij,ji->i", self._design, self._inverse)
        self.freedom = totals.shape[1] - round(self._leverage.sum())
        self.strain = float(np.abs(scores.mean(axis=1)).max() * math.sqrt(totals.shape[1]))
        """The most standard errors by which one misses 0. Past a few, the fit extrapolates."""

    def fit(self, values: Floats) -> tuple[float, Floats]:
        """The intercept, and how far each replication moves it."""
        coefficients = self._inverse @ values
        residuals = values - self._design @ coefficients
        moves = self._inverse[0] * residuals / np.maximum(1 - self._leverage, 1e-3)
        return float(coefficients[0]), moves


def mean_of(top: Floats, bottom: Floats) -> Figure:
    """Σ top / Σ bottom over replications, with its standard error."""
    value, influences = _fit(top, bottom, None)
    return Figure(value, float(standard_error(influences)))


def ratio(
    metric: str,
    top: Floats,
    bottom: Floats,
    at: float | None = None,
    controls: Controls | None = None,
    *,
    cluster: float = 0.0,
) -> Estimate:
    """Σ top / Σ bottom over replications, with its interval by the delta method.

    `cluster` is about what one episode adds to `top`. It sets the upper end if none was seen.
    """
    if not bottom.any():
        return Estimate(metric, at, 0.0, 0.0, 0.0, 0.0)
    seen = np.count_nonzero(top)
    if seen < top.size:  # a regression would bend to fit the few that saw the event
        controls = None
    value, influences = _fit(top, bottom, controls)
    error = max(float(standard_error(influences)), _TABLE_ERROR * value if controls else 0.0)
    down, up = map(float, reach(influences, controls.freedom if controls else top.size - 1))
    high = value + up * error
    if seen < FEW:
        episode = max(top.sum() / max(seen, 1), cluster if seen < 3 else 0.0)
        high = max(high, value + float(UNSEEN * episode / bottom.sum()))
    return Estimate(
        metric, at, max(value, 0.0), error, max(value - down * error, 0.0), max(high, 0.0)
    )


def share(
    metric: str,
    top: Floats,
    bottom: Floats,
    at: float | None = None,
    controls: Controls | None = None,
    *,
    cluster: float = 0.0,
) -> Estimate:
    """A `ratio` that lies between 0 and 1, and may be as hard to tell from 1 as from 0."""
    _, _, value, error, low, high = ratio(metric, top, bottom, at, controls, cluster=cluster)
    if np.count_nonzero(top < bottom) < FEW and bottom.any():
        rest = ratio(metric, np.maximum(bottom - top, 0.0), bottom, cluster=cluster)
        low = max(min(low, 1 - rest.high), 0.0)
    return Estimate(metric, at, min(value, 1.0), error, min(low, 1.0), min(high, 1.0))


def _fit(top: Floats, bottom: Floats, controls: Controls | None) -> tuple[float, Floats]:
    total = float(bottom.sum())
    value = float(top.sum()) / total
    deviations = (top - value * bottom) * (top.size / total)
    if controls is None:
        return value, deviations / max(top.size - 1, 1)
    shift, influences = controls.fit(deviations)
    return value + shift, influences


def standard_error(influences: Floats) -> Floats:
    """The jackknife's, from how far each replication (the last axis) moves an estimate.

    Unlike a regression's own, it holds when a few replications carry the fit.
    """
    return np.asarray(np.sqrt(np.square(influences).sum(axis=-1) * (1 - 1 / influences.shape[-1])))


def reach(influences: Floats, freedom: int) -> tuple[Floats, Floats]:
    """How many standard errors the 95% interval reaches down, and up.

    Averages of waits are skewed, so a low estimate tends to come with a low standard error.
    Student's interval is therefore stretched on the side of the skew, by Hall's transformation.
    """
    t, squares = student(freedom), np.square(influences)
    skew = (squares * influences).sum(axis=-1) / (squares.sum(axis=-1) ** 1.5 + 1e-300)
    a = np.abs(skew) / 6 + 1e-9
    stretch = (1 - np.cbrt(1 - 6 * a * (t + a))) / (2 * a) - t
    return t + stretch * (skew < 0), t + stretch * (skew > 0)


@cache
def student(freedom: int) -> float:
    """The standard errors in a symmetric 95% interval."""
    return float(special.stdtrit(max(freedom, 1), 0.975))
