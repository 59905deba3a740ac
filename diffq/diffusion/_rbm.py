"""Reflected Brownian motion, the heavy-traffic limit of a queue on a fixed number of servers."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng
from diffq.diffusion._rbm_laws import Transient, TruncatedExponential
from diffq.diffusion._rbm_paths import rbm_paths
from diffq.errors import InputError, UnstableError
from diffq.laws import Discrete, Exponential, Law, Uniform
from diffq.model import Queue, require_queue


@dataclass(frozen=True)
class RBM:
    """Reflected Brownian motion: Brownian motion, pushed just enough to stay in [0, `upper`].

    It is the heavy-traffic limit of the wait on a fixed number of servers.

    Parameters
    ----------
    drift
        The mean change per unit of time, away from the barriers.
    variance
        The variance of the change per unit of time; above 0.
    upper
        The upper barrier, as for a finite room. By default there is none.

    Examples
    --------
    >>> dq.diffusion.RBM(-1, 4).stationary()
    Exponential(mean=2.0)
    """

    drift: float
    variance: float
    upper: float = field(default=math.inf, kw_only=True)

    def __post_init__(self) -> None:
        vars(self).update(
            drift=checks.number("drift", self.drift),
            variance=checks.positive("variance", self.variance),
            upper=checks.positive("upper", self.upper, infinite=True),
        )

    @classmethod
    def from_queue(cls, queue: Queue) -> RBM:
        """The heavy-traffic model of the wait, in the queue's own unit of time.

        The drift is −(1 − ρ) and the variance ρ E[S] (ca² + cs²) / m, so the stationary mean is
        that of the method `kingman`. For correlated arrivals, ca² is their `dispersion`.

        Parameters
        ----------
        queue
            A first-come-first-served `Queue` with finite variances and no losses. It may be
            overloaded.

        Examples
        --------
        >>> dq.diffusion.RBM.from_queue(dq.Queue(dq.Poisson(0.5), dq.Exponential(1)))
        RBM(drift=-0.5, variance=1.0, upper=inf)
        """
        if require_queue(queue).servers == math.inf:
            raise InputError("servers is inf, so nobody waits. Give a finite number of servers.")
        if not queue.order.in_order:
            raise InputError(
                f"discipline is {queue.discipline!r}, and this is the limit of the wait under "
                "fcfs. Use converge or simulate, or give the queue under fcfs for its workload."
            )
        if queue.loses_customers:
            raise InputError(
                "the queue has a patience or a capacity, which this limit leaves out. "
                "Use HalfinWhitt for abandonment, or RBM with upper= for a finite room."
            )
        for name, law in ("arrivals", queue.gap), ("service", queue.service):
            if law.scv == math.inf:
                raise InputError(
                    f"{name} has infinite variance, so the Brownian limit fails. "
                    "Give a law with a finite variance, or simulate the queue."
                )
        rho, variability = queue.utilization, queue.dispersion + queue.service.scv
        if variability == 0:
            raise InputError(
                "arrivals and service are both constant, so the limit has variance 0 and is no "
                "diffusion. Give one of them an scv above 0."
            )
        return cls(rho - 1, rho * queue.service.mean * variability / queue.servers)

    def stationary(self) -> Law:
        """The long-run law, whose density is proportional to exp(2 × `drift` × x / `variance`).

        Without an upper barrier it needs a drift below 0, or raises `UnstableError`.

        Examples
        --------
        >>> dq.diffusion.RBM(0, 1, upper=3).stationary().mean
        1.5
        """
        rate = -2 * self.drift / self.variance
        if self.upper < math.inf:
            return TruncatedExponential(rate, self.upper) if rate else Uniform(0, self.upper)
        if rate <= 0:
            raise UnstableError(
                f"drift is {self.drift:g} and there is no upper barrier, so there is no "
                "stationary law. Give a drift below 0 or a finite upper, or use .at(t)."
            )
        return Exponential(1 / rate)

    def at(self, t: float, start: float = 0.0) -> Law:
        """The law at one time. Its probabilities are good to 1e-8.

        Parameters
        ----------
        t
            The time, from 0 to `inf`.
        start
            The value at time 0, between the barriers.

        Examples
        --------
        >>> round(dq.diffusion.RBM(0, 1).at(1).mean, 4)  # that of |N(0, 1)|
        0.7979
        """
        t, start = checks.nonnegative("t", t, infinite=True), checks.number("start", start)
        checks.numbers("start", start, least=0, most=self.upper)
        if t == 0:
            return Discrete([start], [1.0])
        if t == math.inf:
            return self.stationary()
        return Transient(self.drift, self.variance, self.upper, t, start)

    def paths(
        self, times: ArrayLike, count: int = 1, *, start: ArrayLike = 0.0, rng: Rng = None
    ) -> Floats:
        """Paths between the barriers.

        With one barrier their law is exact on any grid. With two, a gap is cut into steps so
        short that each is exact but for a probability below 1e-9.

        Parameters
        ----------
        times
            Rising times ≥ 0.
        count
            The number of paths.
        start
            The value at time 0: one number, or one for each path.
        rng
            A seed or a generator.

        Returns
        -------
        numpy.ndarray
            Of shape (count, len(times)).

        Examples
        --------
        >>> paths = dq.diffusion.RBM(-1, 2, upper=3).paths([1, 2, 5], 100, rng=1)
        >>> paths.shape, bool(paths.min() >= 0), bool(paths.max() <= 3)
        ((100, 3), True, True)
        """
        return rbm_paths(self.drift, self.variance, self.upper, times, count, start, rng)
