"""Service that is 0 with some probability, and otherwise exponential or phase-type.

A customer who needs no service holds up nobody, and waits as long as any other would in their
place. So the wait is that of the queue with the others alone, who are a thinned stream.
"""

from dataclasses import dataclass, replace

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.exact._abandonment import abandonment
from diffq.exact._phase_type import phase_type, phase_type_obstacle
from diffq.exact._takacs import gim_solution
from diffq.laws import Law, OneLaw, phase_count, without_zeros
from diffq.model import Queue, Solution, fitted_laws
from diffq.model import conditions as needs
from diffq.processes import MAP, split


def thinned_obstacle(queue: Queue) -> str | None:
    """Why `thinned` cannot solve a queue whose laws are given, or None."""
    gap, service = fitted_laws(queue)
    if (positive := without_zeros(service)) is service:
        return "needs a service time that is a mixture with a part of mean 0"
    if queue.patience is not None:
        exponential = needs.exponential_service(replace(queue, service=positive))
        return needs.renewal_arrivals(queue) or needs.poisson_arrivals(queue) or exponential
    if queue.renewal and positive.memoryless:
        return None
    if not (isinstance(queue.arrivals, MAP) or (queue.renewal and phase_count(gap))):
        return "needs phase-type or Markovian arrivals, unless service is otherwise exponential"
    return phase_type_obstacle(replace(queue, service=positive))


def thinned(queue: Queue) -> Solution:
    """The wait of any customer, whatever their own service."""
    gap, service = fitted_laws(queue)
    positive = without_zeros(service)
    share = service.mean / positive.mean
    if queue.patience is None and queue.renewal and positive.memoryless:
        return gim_solution(queue, _ThinnedGaps(gap, share), positive.mean)
    arrivals, _ = split(gap if queue.renewal else queue.arrivals, [share, 1 - share])
    others = replace(queue, arrivals=arrivals, service=positive)
    return phase_type(others) if queue.patience is None else abandonment(others)


@dataclass(frozen=True)
class _ThinnedGaps:
    """The sum of a geometric number of gaps, scaled to mean 1, as a row of `Transforms`."""

    gap: Law
    share: float

    def log_laplace(self, s: Floats, rows: Ints | slice = slice(None)) -> Floats:
        one = OneLaw(self.gap).log_laplace(s * self.share)
        return np.asarray(one - np.log1p(-np.expm1(one) * (1 - self.share) / self.share))
