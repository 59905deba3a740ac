"""M/M/m/K+G: any patience or none, and any room to wait.

Let V be the wait of an arrival who would never leave, and H(x) = E min(patience, x). Against the
probability that all are busy and nobody waits, an arrival finds n waiting and V = x with density
mμ exp(−mμx) (λ H(x))ⁿ / n!. Those who find the room full are blocked.
"""

import math

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.exact._panels import Patience, integral, refine
from diffq.laws import Law
from diffq.model import Queue, Solution, fitted_patience
from diffq.numerics import gauss_panels, log_head, log_idle, log_term

_DEPTH = 700.0  # a density is resolved until it underflows


def erlang_loss(queue: Queue) -> Solution:
    """M/G/m/m, in which nobody waits and the law of service does not matter."""
    return no_room(float(log_idle(queue.servers, queue.load)))


def abandonment(queue: Queue) -> Solution:
    """M/M/m/K+G, with patience or a capacity or both."""
    if (room := waiting_room(queue)) == 0:
        return erlang_loss(queue)
    drain = queue.servers / queue.service.mean
    idle = float(log_idle(queue.servers, queue.load))
    return OfferedWait(queue.arrival_rate, drain, room, fitted_patience(queue), idle).solution()


def waiting_room(queue: Queue) -> float:
    """The number of places to wait."""
    return math.inf if queue.capacity is None else queue.capacity - queue.servers


def no_room(idle: float) -> Solution:
    """A queue without places to wait, from the log odds that an arrival finds a server free."""
    return Solution(0.0, 0.0, np.zeros_like, p_block=float(special.expit(-idle)))


class OfferedWait:
    """The law of V among admitted arrivals.

    Customers come at the rate `arrive`, and busy servers finish at the rate `drain`. `room` is
    above 0 and need not be whole. `idle` is the log weight of finding a server free.
    """

    def __init__(
        self, arrive: float, drain: float, room: float, law: Law | None, idle: float
    ) -> None:
        self._arrive, self._drain, self._room = arrive, drain, room
        ahead = min(room, arrive * law.mean if law else math.inf)
        self._integrate(Patience(law, 1 / (arrive + drain), 2 * (ahead + _DEPTH) / drain), idle)

    def _integrate(self, patience: Patience, idle: float) -> None:
        self._patience = patience
        self._edges = refine(self._patience.edges, self._log_densities, _DEPTH)
        self._x, weights = gauss_panels(self._edges)
        logs = self._log_densities(self._x)
        busy, *full = (_log_integral(each, weights) for each in logs)
        self._log_admitted = float(np.logaddexp(idle, busy))
        self._p_block = float(special.expit(full[0] - self._log_admitted)) if full else 0.0
        self._p_free = math.exp(idle - self._log_admitted)
        self._masses = weights * np.exp(logs[0] - self._log_admitted)
        self._above = np.append(np.cumsum(self._masses.sum(axis=1)[::-1])[::-1], 0.0)
        served = (self._masses * self._patience.sf(self._x)).sum(axis=1)
        self._served_below = np.append(0.0, np.cumsum(served))

    def solution(self) -> Solution:
        """The wait until service or abandonment, which is the lesser of V and patience."""
        return Solution(
            mean=float((self._masses * self._patience.waited(self._x)).sum()),
            p_wait=min(float(self.sf(np.zeros(1))[0]), 1.0),
            sf=self.sf,
            p_abandon=min(float((self._masses * self._patience.cdf(self._x)).sum()), 1.0),
            p_block=self._p_block,
            answered=self.answered,
            moment=self.moment,
        )

    def moment(self, n: int) -> float:
        """E Wⁿ, on the panels between the jumps of the tail."""
        x, weights = gauss_panels(self._edges)
        return float((n * x ** (n - 1) * self.sf(x.ravel()).reshape(x.shape) * weights).sum())

    def variance(self) -> float:
        """The variance of V where it is positive, or 0 if that is too rare to tell."""
        if self._above[0] < 1e-280:
            return 0.0
        shares = self._masses / self._above[0]
        return float((shares * (self._x - (shares * self._x).sum()) ** 2).sum())

    def sf(self, t: Floats) -> Floats:
        """P(W > t)."""
        x, panel = self._locate(t)
        beyond = self._above[panel + 1] + integral(self._density, x, self._edges[panel + 1])
        return np.asarray(self._patience.sf(t) * beyond)

    def answered(self, t: Floats) -> Floats:
        """P(V ≤ t, and patience outlasts V)."""
        x, panel = self._locate(t)
        rest = integral(lambda v: self._density(v) * self._patience.sf(v), self._edges[panel], x)
        return np.asarray(self._p_free + self._served_below[panel] + rest)

    def _locate(self, t: Floats) -> tuple[Floats, np.typing.NDArray[np.intp]]:
        x = np.minimum(t, self._edges[-1])
        return x, np.searchsorted(self._edges[1:], x)

    def _density(self, x: Floats) -> Floats:
        return np.asarray(np.exp(self._log_densities(x)[0] - self._log_admitted))

    def _log_densities(self, x: Floats) -> Floats:
        """A row for the admitted and, if the room is finite, one for the blocked."""
        y, room = self._arrive * self._patience.waited(x), self._room
        rows = [y] if room == math.inf else [log_head(room, y), log_term(room, y)]
        return np.asarray(np.array(rows) + (math.log(self._drain) - self._drain * x))


class WaitBehind(OfferedWait):
    """The law of V for an arrival who finds all servers busy and `ahead` waiting."""

    def __init__(self, ahead: int, drain: float, law: Law | None) -> None:
        self._ahead, self._drain = ahead, drain
        self._integrate(Patience(law, 1 / drain, 2 * (ahead + _DEPTH) / drain), -math.inf)

    def _log_densities(self, x: Floats) -> Floats:
        waited = self._patience.waited(x) * self._drain
        return np.asarray(special.xlogy(self._ahead, waited) - self._drain * x)[None]


def _log_integral(logs: Floats, weights: Floats) -> float:
    peak = logs.max()
    return float(peak + np.log((weights * np.exp(logs - peak)).sum()))
