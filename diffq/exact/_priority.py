"""Priority classes in M/G/1, and in M/M/m with one mean service time.

Without preemption the waits are Cobham's. With it, a class does not see those below: in M/G/1 its
work resumes where it stopped, and in M/M/m it forms an M/M/m queue with the classes above.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from diffq.base.arrays import Floats
from diffq.exact._erlang import erlang_c
from diffq.exact._interruptions import found_free, interrupted, time_interrupted
from diffq.exact._scheduling import delayed
from diffq.laws import Law, Mixture
from diffq.model import Queue, Solution
from diffq.model import conditions as needs


class PriorityClass(NamedTuple):
    """A share of the customers."""

    share: float
    service: Law
    mean_wait: float
    p_wait: float
    wait_by_size: Callable[[Floats], Floats]


def priority_obstacle(queue: Queue) -> str | None:
    """Why the classes of a queue with Poisson arrivals cannot be solved, or None."""
    if queue.servers == 1:
        return None
    if not queue.service.memoryless:
        return "needs a single server, or exponential classes with one mean"
    return needs.servers_up_to(10**5)(queue)


def priority_classes(queue: Queue) -> Iterator[PriorityClass]:
    """The classes, highest first."""
    return _on_one_server(queue) if queue.servers == 1 else _on_exponential_servers(queue)


def priority(queue: Queue) -> Solution:
    """The wait over all classes."""
    classes = list(priority_classes(queue))
    mean = sum(each.share * each.mean_wait for each in classes)
    return Solution(float(mean), min(sum(each.share * each.p_wait for each in classes), 1.0))


def _classes(queue: Queue) -> Iterator[tuple[float, Law]]:
    service = cast(Mixture, queue.service)
    return zip(service.probabilities, service.laws, strict=True)


def _on_one_server(queue: Queue) -> Iterator[PriorityClass]:
    rate, preemptive = queue.arrival_rate, queue.order.preemptive
    residual = 0.0 if preemptive else rate * queue.service.moment(2) / 2
    above = interruptions = 0.0  # the load and the rate of the higher classes
    for share, law in _classes(queue):
        load = above + rate * share * law.mean
        stretch, p_wait = 0.0, queue.load
        if preemptive:
            residual += rate * share * law.moment(2) / 2
            sizes, weights = law.quadrature
            stretch = above / (1 - above)
            p_wait = float(weights @ delayed(load, interruptions * sizes))
        start = residual / ((1 - above) * (1 - load))
        by_size = partial(_linear, start, stretch)
        yield PriorityClass(share, law, start + stretch * law.mean, p_wait, by_size)
        above, interruptions = load, interruptions + rate * share * float(law.sf(0))


def _on_exponential_servers(queue: Queue) -> Iterator[PriorityClass]:
    m, unit, above = int(queue.servers), queue.service.mean, 0.0
    for share, law in _classes(queue):
        load = min(above + share * queue.load, queue.load)
        all_busy = float(erlang_c(m, load if queue.order.preemptive else queue.load))
        start = all_busy * m / ((m - above) * (m - load)) * unit
        if queue.order.preemptive:
            free = found_free(m, load)
            p_wait = all_busy + float(free @ interrupted(m, above))
            mean = (_in_line(m, load) - _in_line(m, above)) / (load - above) * unit
            free[-1] += all_busy  # whoever had to wait starts behind m − 1
            by_size = partial(_preempted, start, free, above, unit)
            yield PriorityClass(share, law, mean, p_wait, by_size)
        else:
            yield PriorityClass(share, law, start, all_busy, partial(_linear, start, 0.0))
        above = load


def _in_line(servers: int, load: float) -> float:
    return float(erlang_c(servers, load)) * load / (servers - load)


def _linear(start: float, stretch: float, sizes: Floats) -> Floats:
    return np.asarray(start + stretch * sizes)


def _preempted(start: float, ahead: Floats, rate: float, unit: float, sizes: Floats) -> Floats:
    return start + unit * time_interrupted(ahead, rate, sizes / unit)
