"""M/G/1 under whichever discipline the queue has, other than those that share FCFS's mean."""

from dataclasses import replace

from diffq.base.arrays import Floats
from diffq.exact._round_robin import round_robin, round_robin_by_size
from diffq.exact._scheduling import scheduled, wait_by_size
from diffq.laws import Moments
from diffq.model import Queue, RoundRobin, Solution


def size_waits(queue: Queue, sizes: Floats) -> Floats:
    """The mean wait of jobs of these sizes, under a discipline that has no classes."""
    if isinstance(queue.discipline, RoundRobin):
        return round_robin_by_size(queue, sizes)
    return wait_by_size(queue, sizes)[0]


def fitted_service(queue: Queue) -> Solution:
    """The wait with a law fitted to the moments of service, and its range over the usual laws."""
    solve = round_robin if isinstance(queue.discipline, RoundRobin) else scheduled
    service = queue.service
    laws = [law for law, _ in service.shapes()] if isinstance(service, Moments) else [service]
    solutions = [solve(replace(queue, service=law)) for law in laws]
    means = [solution.mean for solution in solutions]
    return replace(solutions[0], typical_range=(min(means), max(means)))
