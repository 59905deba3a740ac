"""`wait`: the steady-state wait of a queue, by a named method or by the best that applies."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._answers import SOLVERS, answer, applicable
from diffq.analysis._batch import Points
from diffq.analysis._choice import NO_SIMULATION
from diffq.analysis._distribution import Distribution
from diffq.analysis._figures import FIGURES, figure_rows
from diffq.analysis._named import checked
from diffq.analysis._sojourn_estimate import sojourn_of
from diffq.analysis._wait_estimate import WaitEstimate, estimate_wait
from diffq.base import checks
from diffq.base.arrays import Broadcast, unwrap
from diffq.base.seeds import Rng, entropy
from diffq.errors import InputError, warn_accuracy
from diffq.model import Effort, Queue, require_stable


@dataclass(frozen=True, eq=False, repr=False)
class Wait(Distribution):
    """The time W that an admitted arrival spends in the queue, as `wait` gives it.

    The wait ends when service starts, or when the customer abandons. Under a discipline that
    interrupts or slows service, it is the time in the system less the service time. `p_block` and
    `service_level` are shares of all arrivals, and every other figure is over those admitted.

    The distribution is worked out when it is first asked for, and may come from another method
    than the mean: `figures` says which.

    Attributes
    ----------
    method
        The method that gave the mean and the three shares.
    exact
        Whether those are exact.
    mean
        E W, in the queue's unit of time.
    p_wait
        P(W > 0).
    p_abandon
        The share who leave unserved, when their patience runs out.
    p_block
        The share of all arrivals who find the system at its capacity.

    Examples
    --------
    >>> result = dq.wait(dq.Queue(dq.Poisson(rate=1), dq.Exponential(mean=1), servers=2))
    >>> result
    Wait(mean=0.333333, p_wait=0.333333, method='erlang-c', exact=True)
    >>> round(result.ppf(0.99), 3), round(result.sojourn.ppf(0.99), 3)
    (3.507, 5.666)
    """

    method: str
    exact: bool
    mean: float
    p_wait: float
    p_abandon: float
    p_block: float
    _estimate: WaitEstimate = field(kw_only=True)

    @property
    def has_distribution(self) -> bool:
        """Whether `sf`, `cdf` and `ppf` can be had, as they can from any call of `wait`.

        Examples
        --------
        >>> dq.wait(dq.Queue(dq.Poisson(1), dq.Moments(0.9, scv=2))).has_distribution
        True
        """
        return self._estimate.has_tail

    @cached_property
    def sojourn(self) -> Distribution:
        """The time in the system, or response time: the wait and then the service.

        It has `mean`, `var`, `sf`, `cdf`, `ppf` and their ranges. A customer who abandons is in
        the system for their wait alone.

        Examples
        --------
        >>> queue = dq.Queue(dq.Poisson(rate=40), dq.Exponential(mean=1), servers=50)
        >>> round(dq.wait(queue).sojourn.ppf(0.99), 3)
        4.615
        """
        return Distribution(sojourn_of(self._estimate))

    def service_level(self, within: ArrayLike) -> Broadcast:
        """The share of all arrivals, blocked or not, whose service starts within a time.

        Parameters
        ----------
        within
            The time, in the queue's unit, or an array of them.

        Examples
        --------
        >>> queue = dq.Queue(dq.Poisson(rate=100 / 1800), dq.Exponential(mean=180), servers=14)
        >>> round(dq.wait(queue).service_level(20), 3)
        0.888
        """
        times = checks.numbers("within", within, least=0)
        self.cdf(times)  # for its warnings
        share = self._estimate.answered(times.ravel()).reshape(times.shape)
        return unwrap(np.clip((1 - self.p_block) * share, 0.0, 1.0))

    def figures(
        self,
        *,
        at: ArrayLike = (),
        quantiles: ArrayLike = (),
        sojourn_at: ArrayLike = (),
        sojourn_quantiles: ArrayLike = (),
        moments: ArrayLike = (),
    ) -> pl.DataFrame:
        """The figures as a table, each with the method that produced it and its range.

        Parameters
        ----------
        at, sojourn_at
            Times at which to give the tail of the wait, and of the time in the system.
        quantiles, sojourn_quantiles
            Shares, such as 0.99 or `"99%"`, at which to give their quantiles.
        moments
            Orders n for which to give E Wⁿ.

        Returns
        -------
        polars.DataFrame
            The columns `metric, at, method, kind, value, low, high`. The truth lies between `low`
            and `high` 9 times in 10 or more. The metrics are named as in `simulate`.

        Examples
        --------
        >>> result = dq.wait(dq.Queue(dq.Poisson(1), dq.Moments(0.9, scv=2)))
        >>> result.figures(quantiles="99%").select("metric", "method", "kind").rows()
        [('mean_wait', 'pollaczek-khinchine', 'exact'),
         ('p_wait', 'pollaczek-khinchine', 'exact'),
         ('wait_quantile', 'fitted-service', 'approximation')]
        """
        points = Points.checked(at, quantiles, sojourn_at, sojourn_quantiles, moments)
        return pl.DataFrame(figure_rows(self._estimate, points, ranges=True), schema=FIGURES)

    def __repr__(self) -> str:
        losses = {"p_abandon": self.p_abandon, "p_block": self.p_block}
        numbers = {"mean": self.mean, "p_wait": self.p_wait}
        numbers |= {name: share for name, share in losses.items() if share}
        listed = ", ".join(f"{name}={value:.6g}" for name, value in numbers.items())
        return f"Wait({listed}, method={self.method!r}, exact={self.exact})"


def wait(
    queue: Queue, method: str = "auto", *, precision: float | str | None = None, rng: Rng = None
) -> Wait:
    """How long customers wait in a queue's steady state.

    Every default answer is right to its stated range, or it warns. `"auto"` takes an exact method
    if one applies, and replays a log. Otherwise it takes a formula where measurement has shown
    that to hold, which needs some milliseconds, and the simulator elsewhere, for about a second.

    Parameters
    ----------
    queue
        A stable `Queue`.
    method
        `"auto"`, or a name from `methods(queue)`. A formula that is asked for by name warns if
        the queue is outside the ground on which it holds.
    precision
        Holds the mean wait to this share of itself, such as 0.01, however long the simulator
        needs. Without it, a first-come, first-served queue without losses whose service is
        `Moments` is never simulated: its range spans the usual laws with those moments.
    rng
        A seed or a generator for the simulator. Without it, the same call gives the same answer.

    Returns
    -------
    Wait
        The mean, `p_wait`, the losses, the distribution, the time in the system, and their ranges.

    Warns
    -----
    AccuracyWarning
        If a figure may be off by more than 20%, or outside its range.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(rate=9), dq.LogNormal(mean=1, scv=2), servers=10)
    >>> result = dq.wait(queue)
    >>> result.method, round(result.mean, 2), round(result.ppf(0.99), 1)
    ('calibrated', 0.94, 6.5)
    """
    require_stable(queue)
    checks.choice("method", method, ["auto", *SOLVERS])
    if rng is not None and method != "auto" and SOLVERS[method].kind != "simulation":
        raise InputError(f"rng has no effect on the method {method}. Leave it out, or use auto.")
    effort = Effort(
        precision=None if precision is None else checks.fraction("precision", precision),
        rng=None if rng is None else entropy(rng),
    )
    estimate = estimate_wait(queue, method, effort)
    head = estimate.head
    if effort.precision and head.method != "simulation" and head.kind != "exact":
        low, high = estimate.own_range or (0.0, np.inf)
        if high - low > 2 * effort.precision * estimate.mean * (1 + 1e-9):
            remedy = (
                "Give a longer log." if head.method == "replay" else "Use the method simulation."
            )
            head = head.doubted(f"{head.method} cannot promise that precision. {remedy}")
    for doubt in head.solution.doubts:
        warn_accuracy(doubt)
    return wait_of(estimate)


def by_formula(queue: Queue, method: str = "auto") -> Wait:
    """The wait without simulation or warnings, for a loop. `formula_doubts` has what it omits."""
    estimate = estimate_wait(require_stable(queue), method, NO_SIMULATION)
    return wait_of(_silent(estimate))


def formula_doubts(queue: Queue, method: str = "auto") -> tuple[str, ...]:
    """Why the mean and the shares of `by_formula` are not vouched for. Empty if they are."""
    head = estimate_wait(require_stable(queue), method, NO_SIMULATION).head
    return checked(queue, head).solution.doubts


def formula_estimates(queue: Queue, *, exact_only: bool = False) -> Iterator[WaitEstimate]:
    """What each formula that applies says by itself, best first, to be held against the truth."""
    for method in applicable(queue, "exact", *(() if exact_only else ("approximation",))):
        found = answer(queue, method, NO_SIMULATION)
        yield _silent(WaitEstimate(queue, found, NO_SIMULATION, alone=True))


def waits(queue: Queue, *, exact_only: bool = False) -> Iterator[Wait]:
    """`formula_estimates`, each as a `Wait`."""
    return map(wait_of, formula_estimates(queue, exact_only=exact_only))


def wait_of(estimate: WaitEstimate) -> Wait:
    """The estimate as users see it."""
    method, kind, solution = estimate.head
    shares = solution.p_wait, solution.p_abandon, solution.p_block
    return Wait(method, kind == "exact", solution.mean, *shares, _estimate=estimate)


def _silent(estimate: WaitEstimate) -> WaitEstimate:
    if estimate.head.kind == "exact":
        return estimate
    solution = replace(estimate.head.solution, reach=np.inf, doubts=())
    return replace(estimate, head=estimate.head._replace(solution=solution))
