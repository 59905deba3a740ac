"""`Distribution`: the functions that the wait and the time in the system both offer."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from diffq.analysis._estimate import Estimate
from diffq.base import checks
from diffq.base.arrays import Bools, Broadcast, Floats, unwrap
from diffq.errors import warn_accuracy

_MOST_ORDER = 20
_PLAIN_TAIL = 1e-3  # an error in a smaller tail does not show in the share below it


class Distribution:
    """A random time X in a queue's steady state, as `wait` and `Wait.sojourn` give it.

    Times are in the queue's unit, and the functions broadcast like numpy. Every figure has a range
    that holds the truth 9 times in 10 or more. A figure that may be off by more than 20% through
    the method's own error comes with an `AccuracyWarning`.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(rate=40), dq.Exponential(mean=1), servers=50)
    >>> time_in_system = dq.wait(queue).sojourn
    >>> round(time_in_system.mean, 4), round(time_in_system.ppf(0.99), 3)
    (1.0087, 4.615)
    """

    mean: float
    """E X."""
    _estimate: Estimate

    def __init__(self, estimate: Estimate) -> None:
        self.mean, self._estimate = estimate.mean, estimate

    def __repr__(self) -> str:
        return f"Distribution(mean={self.mean:.6g})"

    @property
    def typical_range(self) -> tuple[float, float] | None:
        """The low and the high end of where the true mean typically lies.

        It is not a bound. It is a single point for an exact method, and spans the usual shapes of
        a law that is given only by moments or percentiles.

        Examples
        --------
        >>> queue = dq.Queue(dq.Poisson(9), dq.Moments(1, scv=2), servers=10)
        >>> np.round(dq.wait(queue).typical_range, 1)
        array([0.9, 1. ])
        """
        return self._estimate.mean_range

    @property
    def var(self) -> float:
        """The variance, which is `inf` if the service time's tail is heavy enough.

        Examples
        --------
        >>> round(dq.wait(dq.Queue(dq.Poisson(0.5), dq.Exponential(1))).var, 6)
        3.0
        """
        second = self.moment(2)
        return second if second == math.inf else max(second - self.mean**2, 0.0)

    def moment(self, n: float) -> float:
        """E Xⁿ, which is exact where the distribution is, and may be `inf`.

        Parameters
        ----------
        n
            The order, from 0 to 20.

        Examples
        --------
        >>> round(dq.wait(dq.Queue(dq.Poisson(0.5), dq.Exponential(1))).moment(3), 6)
        24.0
        """
        order = float(checks.numbers("n", checks.number("n", n), least=0, most=_MOST_ORDER))
        _voice(self._estimate.moment_doubts(order))
        return self._estimate.moment(order)

    def sf(self, t: ArrayLike) -> Broadcast:
        """The tail, P(X > t).

        Parameters
        ----------
        t
            A time, or an array of them.

        Examples
        --------
        >>> dq.wait(dq.Queue(dq.Poisson(1), dq.Exponential(1), 2)).sf([0, 1]).round(4)
        array([0.3333, 0.1226])
        """
        return unwrap(self._tail(t, least=0.0))

    def cdf(self, t: ArrayLike) -> Broadcast:
        """P(X ≤ t).

        Parameters
        ----------
        t
            A time, or an array of them.

        Examples
        --------
        >>> round(dq.wait(dq.Queue(dq.Poisson(1), dq.Exponential(1), 2)).cdf(1), 4)
        0.8774
        """
        return unwrap(1 - self._tail(t, least=_PLAIN_TAIL))

    def ppf(self, p: ArrayLike) -> Broadcast:
        """The quantile: the least t ≥ 0 with P(X ≤ t) ≥ p.

        Parameters
        ----------
        p
            A share from 0 to 1, text such as `"99%"`, or an array of them.

        Examples
        --------
        >>> round(dq.wait(dq.Queue(dq.Poisson(1), dq.Exponential(1), 2)).ppf("99%"), 4)
        3.5066
        """
        result, inside, tails = self._levels(p)
        if tails.size:
            result[inside] = self._estimate.isf(tails)
            _voice(self._estimate.doubts(float(result[inside].max())))
        return unwrap(result)

    def sf_range(self, t: ArrayLike) -> tuple[Broadcast, Broadcast]:
        """The low and the high end of where the true `sf(t)` typically lies.

        Parameters
        ----------
        t
            A time, or an array of them.

        Examples
        --------
        >>> queue = dq.Queue(dq.Poisson(9), dq.Moments(1, scv=2), servers=10)
        >>> low, high = dq.wait(queue).sf_range(2)
        >>> bool(0.13 < low < high < 0.2)
        True
        """
        low, inside, times = _times(t)
        high = low.copy()
        if times.size:
            low[inside], high[inside] = self._estimate.band(times)
        return unwrap(low), unwrap(high)

    def ppf_range(self, p: ArrayLike) -> tuple[Broadcast, Broadcast]:
        """The low and the high end of where the true `ppf(p)` typically lies.

        The high end is `inf` for a quantile further out than a simulation has seen.

        Parameters
        ----------
        p
            A share from 0 to 1, text such as `"99%"`, or an array of them.

        Examples
        --------
        >>> queue = dq.Queue(dq.Poisson(9), dq.Moments(1, scv=2), servers=10)
        >>> low, high = dq.wait(queue).ppf_range(0.99)
        >>> bool(6 < low < high < 7.5)
        True
        """
        low, inside, tails = self._levels(p)
        high = low.copy()
        if tails.size:
            low[inside], high[inside] = self._estimate.isf_range(tails)
        return unwrap(low), unwrap(high)

    def _tail(self, t: ArrayLike, least: float) -> Floats:
        """`sf`, with the doubts of the times at which it is `least` or more."""
        result, inside, times = _times(t)
        if times.size:
            result[inside] = tails = self._estimate.sf(times)
            _voice(self._estimate.doubts(float(times[tails >= least].max(initial=0.0))))
        return result

    def _levels(self, p: ArrayLike) -> tuple[Floats, Bools, Floats]:
        """The quantiles at 0 and 1, where the others go, and the tails of those."""
        levels = checks.shares("p", p)
        inside = (levels > 0) & (levels < 1)
        return np.where(levels == 1, *self._estimate.support[::-1]), inside, 1 - levels[inside]


def _times(t: ArrayLike) -> tuple[Floats, Bools, Floats]:
    """The tail at negative and infinite times, where the others go, and those times."""
    times = checks.numbers("t", t, infinite=True)
    inside = (times >= 0) & (times < math.inf)
    return np.where(times < 0, 1.0, 0.0), inside, times[inside]


def _voice(doubts: tuple[str, ...]) -> None:
    for doubt in doubts:
        warn_accuracy(doubt)
