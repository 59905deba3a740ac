"""Groups that arrive as a Poisson process, at one server or at exponential servers.

With X the size of a group, a customer has J of its own group ahead: P(J = j) = P(X > j) / E X.
On one server it waits as its group would in M/G/1, and then for those J services. On exponential
servers, customers find n ahead as often as the number present falls from n + 1 to n.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.exact import _series
from diffq.exact._mixed_poisson import sums_above
from diffq.laws import Moments
from diffq.model import Queue, Solution, fitted_laws
from diffq.model import conditions as needs
from diffq.numerics import log_term
from diffq.processes import Batch

_DEPTH = 45.0  # the table ends where the probabilities have fallen by e⁻⁴⁵
_MOST_STATES, _MOST_PRODUCTS, _MOST_SERVERS = 2**23, 10**9, 10**5


def batches_obstacle(queue: Queue) -> str | None:
    """Why `batches` cannot solve an FCFS queue without losses, or None."""
    arrivals = queue.arrivals
    groups = arrivals.arrivals if isinstance(arrivals, Batch) else None
    if groups is None or not (groups.renewal and groups.gap.memoryless):
        return "needs a Batch of Poisson arrivals"
    if queue.servers == 1:
        return None
    return needs.exponential_service(queue) or _size_obstacle(queue)


def batches(queue: Queue) -> Solution:
    """The wait of a customer, with its tail if service is exponential."""
    if queue.service.memoryless and not _size_obstacle(queue):
        return _exponential(queue)
    rho, service, places = queue.load, queue.service, _places(queue)
    ahead = float(places @ np.arange(places.size))
    mean = service.mean * (rho * (1 + service.scv) / 2 + ahead) / (1 - rho)
    if isinstance(service, Moments) and service.scv > 0:
        return Solution(mean, 1 - (1 - rho) * float(places[0]))
    instant = np.polynomial.polynomial.polyval(fitted_laws(queue)[1].cdf(0), places)
    return Solution(mean, 1 - (1 - rho) * float(instant), moment=partial(_one_server_moment, queue))


def found_by_batches(queue: Queue) -> Floats:
    """On exponential servers, the law of the number ahead of a customer, its group included."""
    from scipy import signal

    if reason := _size_obstacle(queue):
        raise InputError(f"{reason}. Lower the load, or use dq.wait for the mean.")
    servers, rates = int(queue.servers), queue.load * _places(queue)
    # `present` is in proportion to the share of time, and `found` to the rate of finding.
    present, found = np.ones(servers), np.zeros(servers)
    for n in range(servers):
        span = min(n + 1, rates.size)
        found[n] = present[n::-1][:span] @ rates[:span]
        if found[n] > 1e200:
            present[: n + 1] /= found[n]
            found /= found[n]
        present[n + 1 : n + 2] = found[n] / (n + 1)
    # With all busy the recursion has constant coefficients.
    feedback = np.append(1.0, -rates / servers)
    past = np.append(present, found[-1] / servers)[::-1]
    start = signal.lfiltic([1.0], feedback, past[: rates.size])
    beyond, _ = signal.lfilter([1.0], feedback, np.zeros(_states_beyond(queue)), zi=start)
    found = np.append(found, servers * beyond)
    return np.asarray(found / found.sum())


def _places(queue: Queue) -> Floats:
    assert isinstance(queue.arrivals, Batch)
    sizes = queue.arrivals.sizes
    return np.asarray(sizes.sf(np.arange(sizes.support[1])) / sizes.mean)


def _decay(queue: Queue) -> float:
    """The θ with which the chance of finding n ahead falls like exp(−θn): ρ E exp(θ(J + 1)) = 1."""
    from scipy.optimize import brentq

    places, most = _places(queue), -math.log(queue.utilization)
    steps = np.arange(1, places.size + 1)
    return float(
        brentq(lambda x: special.logsumexp(x * steps, b=places) - most, 0, 2 * most, xtol=1e-300)
    )


def _states_beyond(queue: Queue) -> int:
    return _places(queue).size + math.ceil(_DEPTH / _decay(queue))


def _size_obstacle(queue: Queue) -> str | None:
    if reason := needs.servers_up_to(_MOST_SERVERS)(queue):
        return reason
    states = queue.servers + _states_beyond(queue)
    if states > _MOST_STATES or states * _places(queue).size > _MOST_PRODUCTS:
        return f"groups so large, at this load, would need {states:,} states"
    return None


def _exponential(queue: Queue) -> Solution:
    """Whoever finds k waiting ahead waits for k + 1 departures."""
    found, step = found_by_batches(queue)[int(queue.servers) :], queue.service.mean / queue.servers
    wait = _Departures(found, step, _decay(queue))
    return Solution(wait.moment(1), min(float(found.sum()), 1.0), wait.sf, moment=wait.moment)


@dataclass(frozen=True, eq=False)
class _Departures:
    """With probability `found[k]`, the sum of k + 1 exponential times of mean `step`."""

    found: Floats
    step: float
    decay: float

    def moment(self, n: int) -> float:
        return float(self.found @ special.poch(np.arange(1, self.found.size + 1), n)) * self.step**n

    def sf(self, t: Floats) -> Floats:
        ratio, last = math.exp(-self.decay), self.found.size - 1
        at_least = self.found + sums_above(self.found) + self.found[-1] * ratio / (1 - ratio)

        def tail(mean: float) -> float:
            """Over the Poisson number of departures. Past its end, `found` is geometric."""
            spread = 12 * math.sqrt(mean) + 50
            k = np.arange(int(max(mean * ratio - spread, 0)), int(mean + spread))
            logs = (
                log_term(k.astype(np.float64), mean) - mean - self.decay * np.maximum(k - last, 0)
            )
            return float(np.exp(logs) @ at_least[np.minimum(k, last)])

        horizon = 2 * last + 800 / (1 - ratio)
        return np.array(
            [tail(each / self.step) if each < horizon * self.step else 0.0 for each in t]
        )


def _one_server_moment(queue: Queue, n: int) -> float:
    """E exp(sW) = (1 − ρ) J(s) / (1 − ρ R(s) J(s)), for the J services and a residual R."""
    service, places, rho = fitted_laws(queue)[1], _places(queue), queue.load
    if service.moment(n + 1) == math.inf:
        return math.inf
    unit = _series.of_law(service.scaled(1 / service.mean), n + 1)
    ahead = _series.exp(_series.log(unit[:-1])[:, None] * np.arange(places.size)) @ places
    busy = rho * _series.product(unit[1:], ahead)
    wait = _series.quotient((1 - rho) * ahead, _series.one(busy) - busy)
    return float(_series.moment(wait, n)) * service.mean**n
