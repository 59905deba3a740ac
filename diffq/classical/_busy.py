"""Busy periods, in which somebody is present, and the idle periods between them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Broadcast, unwrap
from diffq.classical import _cases
from diffq.classical._present import both_views
from diffq.errors import InputError
from diffq.laws import Erlang, Gamma, Law
from diffq.model import Queue, fitted_laws, require_stable
from diffq.model import conditions as needs

_MAX_TERMS = 10**7
_REMEDY = "Use .mean, which is known here, or measure the periods in dq.trace."


@dataclass(frozen=True)
class BusyPeriod:
    """The time B from an arrival at an empty system until it is empty again.

    Attributes
    ----------
    mean
        E B.
    mean_idle
        The mean time for which the system then stays empty.
    mean_customers
        The mean number admitted in one busy period.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
    >>> period = dq.classical.busy_period(queue)
    >>> period.mean, period.mean_idle, period.var
    (2.0, 2.0, 12.0)
    """

    mean: float
    mean_idle: float
    """The mean time for which the system then stays empty."""
    mean_customers: float
    """The mean number admitted in one busy period."""
    _queue: Queue = field(repr=False)

    @property
    def var(self) -> float:
        """The variance, in M/G/1."""
        queue = self._queue
        _cases.require("the variance of a busy period", _cases.mg1(queue), _REMEDY)
        return (queue.service.var + queue.load * queue.service.mean**2) / (1 - queue.load) ** 3

    def laplace(self, s: ArrayLike) -> Broadcast:
        """E exp(−sB) for s ≥ 0, in M/G/1: the root of b = S*(s + λ − λb).

        Parameters
        ----------
        s
            A rate, or an array of them.

        Examples
        --------
        >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
        >>> round(dq.classical.busy_period(queue).laplace(1), 4)
        0.4384
        """
        from scipy.optimize import brentq

        service, rate = self._service(), self._queue.arrival_rate

        def root(point: float) -> float:
            def surplus(b: float) -> float:
                return min(float(service.laplace(point + rate * (1 - b))), 1.0) - b

            return float(brentq(surplus, 0, 1, xtol=1e-300)) if point else 1.0

        return unwrap(np.vectorize(root, otypes=[float])(checks.numbers("s", s, least=0)))

    def sf(self, t: ArrayLike) -> Broadcast:
        """P(B > t), in M/G/1 with exponential, gamma or constant service.

        Parameters
        ----------
        t
            A time, or an array of them.

        Examples
        --------
        >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
        >>> round(dq.classical.busy_period(queue).sf(5), 4)
        0.0983
        """
        service, rate = self._service(), self._queue.arrival_rate
        summable = service.memoryless or service.scv == 0 or isinstance(service, Gamma | Erlang)
        obstacle = None if summable else "needs exponential, gamma or constant service"
        _cases.require("the tail of a busy period", obstacle, "Use .mean, .var or .laplace.")
        work = service.scaled(rate)
        ended = np.vectorize(lambda x: _ended_by(work, x), otypes=[float])
        return unwrap(np.asarray(np.clip(1 - ended(rate * checks.numbers("t", t, least=0)), 0, 1)))

    def _service(self) -> Law:
        obstacle = _cases.mg1(self._queue) or needs.laws_given(self._queue)
        _cases.require("the law of a busy period", obstacle, _REMEDY)
        return fitted_laws(self._queue)[1]


def busy_period(queue: Queue) -> BusyPeriod:
    """The busy and idle periods of M/G/1, or of any queue that `number_present` solves.

    In M/G/1 the mean is E S / (1 − ρ) under any discipline, and `Moments` are enough for the mean
    and the variance.

    Parameters
    ----------
    queue
        A stable `Queue`.

    Returns
    -------
    BusyPeriod
        With `mean`, `mean_idle` and `mean_customers`; in M/G/1 also `var`, `laplace` and `sf`.

    Examples
    --------
    >>> round(dq.classical.busy_period(dq.Queue(dq.Poisson(0.9), dq.Deterministic(1))).mean, 6)
    10.0
    """
    queue = require_stable(queue)
    if not _cases.mg1(queue):
        customers = 1 / (1 - queue.load)
        return BusyPeriod(customers * queue.service.mean, queue.gap.mean, customers, queue)
    over_time, at_arrivals = both_views(queue)
    # Each arrival that finds nobody starts one cycle of a busy and an idle period.
    starts = at_arrivals.pmf(0)
    arrivals = 1 / starts if starts else math.inf
    if _cases.poisson(queue) and queue.servers > 1 and over_time.pmf(0) < 1e-9:
        raise InputError(
            "the system is empty less than a billionth of the time, too rarely to resolve its idle "
            "periods. Lower the load."
        )
    admitted = at_arrivals.cdf(math.inf if queue.capacity is None else queue.capacity - 1)
    cycle = arrivals * queue.gap.mean
    idle = over_time.pmf(0) * cycle if _cases.poisson(queue) else queue.gap.mean
    return BusyPeriod(over_time.sf(0) * cycle, idle, admitted * arrivals, queue)


def _ended_by(work: Law, t: float) -> float:
    """Takács's series, over the number n served, with the time between arrivals as the unit.

    P(B ≤ t) = Σₙ E[exp(−Xₙ) Xₙⁿ⁻¹ / n!; Xₙ ≤ t], where Xₙ is the sum of n service times.
    """
    rho, scv = work.mean, work.scv
    # Past the first limit no term fits in t. Past the second, Chernoff's bound makes them vanish.
    fitting = t / rho + (12 * math.sqrt(scv * t / rho) + 60 * scv) + 1
    terms = min(fitting, 100 * (1 + scv) / (1 - rho) ** 2)
    checks.cells("the series for this tail", terms, "Give a smaller t.", most=_MAX_TERMS)
    n = np.arange(1.0, int(terms) + 1)
    if scv == 0:
        borel = np.exp((n - 1) * np.log(n * rho) - n * rho - special.gammaln(n + 1))
        return float(borel @ (n * rho <= t * (1 + 1e-12)))
    shape, scale = n / scv, rho * scv
    log_served = (
        special.gammaln(shape + n - 1)
        - special.gammaln(shape)
        - special.gammaln(n + 1)
        + (n - 1) * math.log(scale)
        - (shape + n - 1) * math.log1p(scale)
    )
    return float(np.exp(log_served) @ special.gammainc(shape + n - 1, t * (1 + 1 / scale)))
