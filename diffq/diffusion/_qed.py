"""`QED`: the many-server limit for general arrivals, service and patience."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.diffusion._grid import layout, stand_in
from diffq.diffusion._qed_equation import Transient
from diffq.diffusion._qed_stationary import MAX_PATH_STEPS, LongRun, Stationary, default_step
from diffq.errors import InputError, UnstableError
from diffq.laws import Law, Moments
from diffq.model import Queue, fitted_patience, require_queue

_LEAST_STEPS = 1024
_BLOCK_STEPS = 2**19
_SHORT = 10.0 ** -np.array([7, 9, 12, 16, 25, 50, 100, 200])  # in units of the mean patience


@dataclass(frozen=True, init=False)
class QED:
    """The limit of X = (N − m) / √m in GI/GI/m+GI, with N present and load m − β√m.

    With time in mean service times, F the law of service and θ = 1 / `patience_ratio`,

        X(t) = ζ(t) + ∫ X(t − s)⁺ dF(s) − θ ∫ X(t − s)⁺ (1 − F(s)) ds,

    where ζ is the Gaussian limit of the same queue on endless servers, less β. X depends on all of
    F, and is Markovian only if F is exponential: see `HalfinWhitt`.

    Parameters
    ----------
    beta
        Spare servers in units of √m. With a finite `patience_ratio` it may be negative.
    service
        The law of the service time, in any unit. `Moments` use their `fit()`.
    arrival_scv
        The scv of the time between arrivals.
    patience_ratio
        Mean patience over mean service, for exponential patience. For another law only its density
        f at 0 matters: give 1 / (f(0) E S), as `from_queue` does.

    Examples
    --------
    >>> limit = dq.diffusion.QED(1, dq.LogNormal(1, scv=4))
    >>> round(limit.stationary_estimate().mean_queue.value, 2)
    0.36
    """

    beta: float
    service: Law
    arrival_scv: float
    patience_ratio: float

    def __init__(
        self,
        beta: float,
        service: Law | Moments,
        *,
        arrival_scv: float = 1.0,
        patience_ratio: float = math.inf,
    ) -> None:
        law = stand_in("service", service)
        checks.positive("the mean of service", law.mean)
        vars(self).update(
            beta=checks.number("beta", beta),
            service=law,
            arrival_scv=checks.nonnegative("arrival_scv", arrival_scv),
            patience_ratio=checks.positive("patience_ratio", patience_ratio, infinite=True),
        )
        if self.arrival_scv + law.scv == 0:
            raise InputError(
                "arrivals and service are both constant, so the limit has no noise. "
                "Give one of them an scv above 0."
            )

    @classmethod
    def from_queue(cls, queue: Queue, beta: float | None = None) -> QED:
        """The limit of the queues that `converge(queue, "qed")` measures.

        Parameters
        ----------
        queue
            A queue without a capacity, whose patience, if any, has a finite density at 0.
        beta
            Spare servers in units of √m; by default the queue's own, (m − load) / √m.

        Examples
        --------
        >>> queue = dq.Queue(dq.Poisson(90), dq.Gamma(1, scv=2), 100, patience=dq.Uniform(0, 4))
        >>> limit = dq.diffusion.QED.from_queue(queue)
        >>> round(limit.beta, 6), limit.patience_ratio
        (1.0, 4.0)
        """
        if require_queue(queue).capacity or not queue.order.same_mean_as_fcfs or not queue.renewal:
            raise InputError(
                "this limit is for independent times between arrivals, no capacity, and fcfs, lcfs "
                "or random order. Give such a queue, or use simulate."
            )
        if (theta := abandonment_rate(queue)) == math.inf:
            raise InputError(
                f"patience is {queue.patience!r}, whose density at 0 is infinite, so in the limit "
                "nobody stays to wait. Give a law with a finite density there, or use simulate."
            )
        if beta is None:
            servers = checks.number("servers", queue.servers)
            beta = (servers - queue.load) / math.sqrt(servers)
        ratio = 1 / theta if theta else math.inf
        return cls(beta, queue.service, arrival_scv=queue.gap.scv, patience_ratio=ratio)

    def stationary(self) -> Law:
        """The long-run law of X, as a fine histogram: the `law` of `stationary_estimate()`.

        Examples
        --------
        >>> law = dq.diffusion.QED(1, dq.Deterministic(1)).stationary()
        >>> round(law.sf(0), 2)  # the probability of waiting
        0.2
        """
        return self.stationary_estimate().law

    def stationary_estimate(self, *, precision: float = 0.005, rng: Rng = 0) -> LongRun:
        """The long-run figures, from long paths of the limit's own equation.

        Parameters
        ----------
        precision
            The half-width of both 95% intervals, as a share of the figure. The work stops at 10⁸
            steps, with an `AccuracyWarning` if an interval is then wider than 1% and than this.
        rng
            A seed or a generator. By default the same call gives the same answer.

        Returns
        -------
        LongRun
            `p_wait` is P(X > 0), and `mean_queue` is E X⁺, which is also the limit of √m × the
            mean wait, in mean service times. Each has a `value` and a `std_error`. `law` is that
            of X.

        Examples
        --------
        >>> found = dq.diffusion.QED(1, dq.Exponential(1)).stationary_estimate()
        >>> round(found.p_wait.value, 2), round(dq.halfin_whitt(1), 2)
        (0.22, 0.22)
        """
        precision, source = checks.fraction("precision", precision), generator(rng)
        if self.beta <= 0 and self.patience_ratio == math.inf:
            raise UnstableError(
                f"beta is {self.beta:g} and nobody abandons, so there is no stationary law. "
                "Give a beta above 0, or a finite patience_ratio."
            )
        if self.service.scv == math.inf:
            raise InputError(
                "service has an infinite variance, so the limit forgets its past too slowly for "
                "averages to settle. Give a law with a finite variance, or use paths."
            )
        return Stationary(*self._model).estimate(precision, source)

    def paths(
        self,
        times: ArrayLike,
        count: int = 1,
        *,
        start: ArrayLike = 0.0,
        step: float | None = None,
        rng: Rng = None,
    ) -> Floats:
        """Paths of X. What is left of the services in progress at time 0 is in equilibrium.

        Parameters
        ----------
        times
            Rising times ≥ 0, in mean service times. Each is read at the nearest step.
        count
            The number of paths.
        start
            X(0): one number, or one for each path.
        step
            The grid to which service times are rounded, keeping their mean. By default it is at
            most 1/32, and at most 1/1024 of the last time.
        rng
            A seed or a generator.

        Returns
        -------
        numpy.ndarray
            Of shape (count, len(times)).

        Examples
        --------
        >>> dq.diffusion.QED(1, dq.LogNormal(1, scv=4)).paths([0, 1, 5], 10, rng=1).shape
        (10, 3)
        """
        gaps, starts, paths = layout(times, count, start)
        grid, (service, beta, arrival_scv, theta) = gaps.cumsum(), self._model
        longest = default_step(beta, arrival_scv + min(service.scv, 1), theta)
        if step is None:
            step = longest / math.ceil(longest * _LEAST_STEPS / max(grid[-1], 1e-12))
        elif (step := checks.positive("step", step)) > (most := min(1.0, self.patience_ratio)):
            raise InputError(f"step is {step:g}, too long to follow X. Give {most:g} or less.")
        steps = max(np.rint(grid[-1] / step), 1)
        checks.cells("one path", steps, "Use a shorter time or a longer step.", most=MAX_PATH_STEPS)
        checks.cells("the paths' steps", steps * len(paths), "Ask for fewer paths.")
        equation, source = Transient(*self._model, step, int(steps)), generator(rng)
        places, block = np.rint(grid / step).astype(np.int64), max(_BLOCK_STEPS // equation.size, 1)
        for first in range(0, len(paths), block):
            rows = slice(first, first + block)
            paths[rows] = equation.paths(starts[rows], source)[:, places]
        return paths

    @property
    def _model(self) -> tuple[Law, float, float, float]:
        unit = self.service.scaled(1 / self.service.mean)
        return unit, self.beta, self.arrival_scv, 1 / self.patience_ratio


def abandonment_rate(queue: Queue) -> float:
    """θ: the density of patience at 0, per mean service time. It may be 0 or `inf`."""
    if (patience := fitted_patience(queue)) is None:
        return 0.0
    if patience.memoryless:
        return queue.service.mean / patience.mean
    # A mixture may settle only very near 0, where some laws' cdf is all rounding: take the first.
    rates = patience.cdf(patience.mean * _SHORT) / _SHORT * (queue.service.mean / patience.mean)
    for near, nearer in pairwise(rates):
        if math.isclose(near, nearer, rel_tol=1e-3):
            return float(f"{nearer:.6g}")
    return math.inf if rates[1] > rates[0] else 0.0
