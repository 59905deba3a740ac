"""Whether one law is below another.

Each order is a condition on the distribution functions, checked at both laws' atoms or quantiles.
A failure counts only if it is larger than rounding could make it.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.errors import InputError
from diffq.laws import Law, SciPyLaw, as_law

_ROUNDING = 1e-9
_TAILS = np.concatenate([np.linspace(0.5, 0.002, 600), np.geomspace(0.002, 1e-15, 300)])
_FAR_TAILS = np.geomspace(1e-16, 1e-250, 200)


@dataclass(frozen=True)
class Check:
    """What `check` returns. It is true if the order holds.

    Attributes
    ----------
    holds
        Whether the order holds.
    point
        A value at which the order's condition fails, or None if it holds.
    numerical
        Whether it was checked on a grid, which can miss a failure. For discrete laws it is exact.

    Examples
    --------
    >>> dq.orders.check(dq.Deterministic(1), dq.Deterministic(2), "st")
    Check(holds=True, point=None, numerical=False)
    """

    holds: bool
    point: float | None
    numerical: bool

    def __bool__(self) -> bool:
        return self.holds


@dataclass(frozen=True)
class _Pair:
    x: Law
    y: Law
    points: Floats
    floor: float  # probabilities below this are not to be trusted

    def blur(self, values: Floats) -> Floats:
        return _ROUNDING * values + self.floor


def holds(x: object, y: object, order: str) -> bool:
    """Whether one law is below another in a stochastic order.

    Unless both laws are discrete, the condition is tested at about 2,000 quantiles of each, which
    is no proof. `check` also gives a point at which it fails.

    Parameters
    ----------
    x, y
        Two laws. Either may be scipy's, and may take negative values.
    order
        X is below Y in

        - `"lr"`, likelihood ratio, if Y's density over X's never falls;
        - `"hr"`, hazard rate, if P(Y > t) / P(X > t) never falls;
        - `"st"`, the usual order, if P(X > t) ≤ P(Y > t) for every t;
        - `"icx"`, increasing convex, if E(X − t)⁺ ≤ E(Y − t)⁺ for every t;
        - `"cx"`, convex, if `"icx"` holds and the means are equal.

    Examples
    --------
    >>> dq.orders.holds(dq.Erlang(1, phases=4), dq.Exponential(1), "cx")
    True
    """
    result = check(x, y, order)
    if result.holds and result.numerical:
        logging.getLogger("diffq").info(f"the order {order} was checked on a grid, not proven")
    return result.holds


def check(x: object, y: object, order: str) -> Check:
    """Test a stochastic order, and say where it fails.

    Parameters
    ----------
    x, y, order
        As in `holds`.

    Returns
    -------
    Check
        `holds`, a `point` at which the condition fails, and whether the test was `numerical`.

    Examples
    --------
    >>> found = dq.orders.check(dq.Deterministic(1), dq.Discrete([0, 2], [0.5, 0.5]), "st")
    >>> found.holds, found.point < 1
    (False, True)
    """
    failures = _ORDERS[checks.choice("order", order, _ORDERS)]
    laws = as_law("x", x, signed=True), as_law("y", y, signed=True)
    # scipy computes many tails as 1 − cdf, which is noise past 1e-15.
    native = not any(isinstance(law, SciPyLaw) for law in laws)
    points = np.unique(np.concatenate([_marks(law, native) for law in laws]))
    pair = _Pair(*laws, points[np.isfinite(points)], 1e-280 if native else 1e-14)
    failed = pair.points[failures(pair)]
    point = float(failed[failed.size // 2]) if failed.size else None
    return Check(point is None, point, any(law.atoms is None for law in laws))


def _marks(law: Law, far: bool) -> Floats:
    if law.atoms is not None:
        values, _ = law.atoms
        return np.concatenate([values, np.nextafter(values, -np.inf)])
    tails = np.append(_TAILS, _FAR_TAILS) if far else _TAILS
    return np.concatenate([law.ppf(tails), law.isf(tails), law.support])


def _usual(pair: _Pair) -> Bools:
    """P(X > t) ≤ P(Y > t). The lower tail is read from the cdf, which has its digits."""
    x, y, t = pair.x, pair.y, pair.points
    above, below = x.sf(t), y.cdf(t)
    return np.asarray((above - y.sf(t) > pair.blur(above)) | (below - x.cdf(t) > pair.blur(below)))


def _hazard_rate(pair: _Pair) -> Bools:
    """P(Y > t) / P(X > t) never falls, from 1 at the far left."""
    x, y = pair.x.sf(pair.points), pair.y.sf(pair.points)
    return _falls(y, pair.blur(y), x, pair.blur(x)) | _usual(pair)


def _likelihood_ratio(pair: _Pair) -> Bools:
    """P(Y in a cell) / P(X in it) never falls from one cell to a later one."""

    def masses(law: Law) -> tuple[Floats, Floats]:
        cdf, sf = np.append(0.0, law.cdf(pair.points)), np.append(1.0, law.sf(pair.points))
        mass = np.where(cdf[1:] < 0.5, np.diff(cdf), -np.diff(sf))
        return mass, pair.blur(np.minimum(cdf[1:], sf[:-1]))

    return _falls(*masses(pair.y), *masses(pair.x)) | _hazard_rate(pair)


def _falls(top: Floats, top_blur: Floats, bottom: Floats, bottom_blur: Floats) -> Bools:
    """Where a ratio is surely below an earlier value of it."""
    with np.errstate(divide="ignore", over="ignore"):
        least = np.maximum(top - top_blur, 0) / (np.abs(bottom) + bottom_blur)
        most = (np.abs(top) + top_blur) / np.maximum(bottom - bottom_blur, 0)
    return np.asarray(most < np.maximum.accumulate(least))


def _increasing_convex(pair: _Pair) -> Bools:
    """E max(X − t, 0) ≤ E max(Y − t, 0)."""
    if math.inf in (abs(pair.x.mean), abs(pair.y.mean)):
        raise InputError("a law has no finite mean, and convex orders need one. Use st instead.")
    x, y = (law.stop_loss(pair.points) for law in (pair.x, pair.y))
    return np.asarray(x - y > 10 * _ROUNDING * x + pair.floor * _size(pair))


def _convex(pair: _Pair) -> Bools:
    """The increasing convex order, with equal means: so it holds for max(t − X, 0) too."""
    failed = _increasing_convex(pair)
    if pair.y.mean - pair.x.mean > _ROUNDING * _size(pair):
        x, y = (law.stop_loss(pair.points) - law.mean for law in (pair.x, pair.y))
        failed |= x > y + _ROUNDING * _size(pair) / 2
    return failed


def _size(pair: _Pair) -> float:
    return float(max(abs(law.mean) + np.ptp(law.ppf([0.1, 0.9])) for law in (pair.x, pair.y)))


_ORDERS: dict[str, Callable[[_Pair], Bools]] = {
    "st": _usual,
    "hr": _hazard_rate,
    "lr": _likelihood_ratio,
    "cx": _convex,
    "icx": _increasing_convex,
}
