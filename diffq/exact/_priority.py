"""M/G/1 with priority classes: Cobham's formula, and its form for preemption with resumption."""

from collections.abc import Iterator
from typing import NamedTuple, cast

from diffq.base.arrays import Floats
from diffq.exact._scheduling import delayed
from diffq.laws import Law, Mixture
from diffq.model import Queue, Solution


class PriorityClass(NamedTuple):
    """A share of the customers, of whom one of size x waits `start` + `stretch` x on average."""

    share: float
    service: Law
    start: float
    stretch: float
    p_wait: float

    def wait(self, size: Floats | float) -> Floats | float:
        """The mean wait of a job of this size."""
        return self.start + self.stretch * size


def priority_classes(queue: Queue) -> Iterator[PriorityClass]:
    """The classes, highest first."""
    service, rate = cast(Mixture, queue.service), queue.arrival_rate
    preemptive = queue.order.preemptive
    residual = 0.0 if preemptive else rate * service.moment(2) / 2
    above = interruptions = 0.0  # the load and the rate of the higher classes
    for share, law in zip(service.probabilities, service.laws, strict=True):
        load = above + rate * share * law.mean
        stretch, p_wait = 0.0, queue.load
        if preemptive:
            residual += rate * share * law.moment(2) / 2
            sizes, weights = law.quadrature
            stretch = above / (1 - above)
            p_wait = float(weights @ delayed(load, interruptions * sizes))
        yield PriorityClass(share, law, residual / ((1 - above) * (1 - load)), stretch, p_wait)
        above, interruptions = load, interruptions + rate * share * float(law.sf(0))


def priority(queue: Queue) -> Solution:
    """The wait over all classes."""
    classes = list(priority_classes(queue))
    mean = sum(each.share * each.wait(each.service.mean) for each in classes)
    return Solution(float(mean), min(sum(each.share * each.p_wait for each in classes), 1.0))
