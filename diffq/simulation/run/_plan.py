"""How many replications to run, how long each is, and how much of it is warm-up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diffq.model import Queue, fitted_laws, fitted_patience, never_waits
from diffq.processes import ArrivalProcess
from diffq.simulation.variates import WIDTH

_MOST_WARM_UP = 5e8  # customers in all, unless the run itself is as long
# Customers in a job: long runs spread over many workers, and a job lasts about a second at most.
_SHORT_JOB, _LONG_JOB = 2**21, 2**28

_POWERS = np.linspace(0, 1, 60)


class Plan(NamedTuple):
    """`jobs` groups of eight replications. Lengths are customers in one replication."""

    jobs: int
    warm_up: int
    length: int

    @property
    def customers(self) -> int:
        """Those measured, in all."""
        return self.jobs * WIDTH * self.length


def relaxation(queue: Queue) -> float:
    """The customers it takes the queue to forget its state: variance over squared drift."""
    arrivals = _finite(max(queue.gap.scv, queue.dispersion))
    variability = arrivals + queue.utilization**2 * _finite(queue.service.scv)
    mixing = queue.arrivals.mixing_time if isinstance(queue.arrivals, ArrivalProcess) else 0.0
    drift = abs(1 - queue.utilization)
    memory = variability / drift**2 if drift else math.inf
    if never_waits(queue):
        memory = 0.0
    elif queue.loses_customers:
        memory = _with_losses(queue, memory, max(variability, 0.01))
    return memory + mixing * queue.arrival_rate


def _with_losses(queue: Queue, memory: float, variability: float) -> float:
    """Losses confine the line: it forgets once it has crossed its range, by drift or by chance."""
    rho, rate = queue.utilization, queue.arrival_rate
    reach = settled = math.inf if queue.room is None else queue.room + 1.0
    if patience := fitted_patience(queue):
        shares = np.geomspace(1e-9, 0.99, 100)
        lines = 1 + rate * patience.ppf(shares)  # in which these shares abandon
        reach = min(reach, lines[lines * shares >= variability].min(initial=lines[-1]))
        settled = min(settled, 1 + rate * patience.ppf(max(0.7, 1 - 1 / rho)))
    if rho > 1:
        memory += settled * rho / (rho - 1)
        reach = max(reach, math.sqrt(settled * variability))
    return float(min(memory, reach**2 / variability))


def _finite(scv: float) -> float:
    return scv if scv < math.inf else 100.0  # no finite figure is right, and the run warns


def _filling(queue: Queue) -> float:
    """The customers it takes empty servers to fill, to a thousandth of their spare capacity."""
    if never_waits(queue):
        return 0.0
    _, service = fitted_laws(queue)
    spans = (1000 * max(1.0, _finite(service.scv))) ** _POWERS  # in mean service times
    unfilled = service.stop_loss(spans * service.mean) / service.mean
    spare = 0.1 if queue.loses_customers else 1 - queue.utilization
    filled = spans[unfilled <= 1e-3 * spare]
    return float(queue.load * filled.min(initial=spans[-1]))


def warm_up_of(queue: Queue) -> float:
    """The customers that each replication discards."""
    # Ten relaxation times leave reflected Brownian motion within 0.03% of its stationary mean.
    warm_up = 50 + 10 * relaxation(queue) + _filling(queue)
    # Besides the work, who holds it must settle, which takes a busy period more.
    return warm_up if queue.order.in_order else 2 * warm_up


def shared_warm_ups(queues: Sequence[Queue]) -> list[float]:
    """One warm-up for queues that are alike, so that they measure the very same customers."""
    own = [warm_up_of(queue) for queue in queues]
    shared, longest, previous = {}, 0.0, math.inf
    for warm_up in sorted(own, reverse=True):
        longest = longest if 4 * warm_up >= previous else warm_up
        shared[warm_up], previous = longest, warm_up
    return [shared[warm_up] for warm_up in own]


def plan_run(warm_up: float, customers: float, cost: float = 1.0) -> Plan:
    """Split a run into 16 replications or more, as many as keep the warm-up a small share.

    A warm-up that would dwarf the run is cut, the sooner the more a customer costs.
    """
    affordable = customers / (WIDTH * warm_up)
    spread = min(customers / _SHORT_JOB, affordable / 100)
    jobs = min(affordable / 20, max(32, spread, customers / _LONG_JOB), 2**14)
    jobs = 2 ** int(math.log2(max(jobs, 4 if affordable > 2 else 2)))
    allowed = max(_MOST_WARM_UP / cost, 4 * customers) / (jobs * WIDTH)
    return Plan(jobs, math.ceil(min(warm_up, allowed)), math.ceil(customers / (jobs * WIDTH)))
