"""The wait of an arrival who finds every server busy and a given number waiting, under FCFS."""

from diffq.exact._abandonment import WaitBehind
from diffq.exact._embedded import MAX_LEVELS
from diffq.exact._finite_room import mg1_given
from diffq.exact._phase_type import PhaseChain, phase_type_obstacle
from diffq.model import Queue, Solution, fewest_stable_servers, fitted_patience
from diffq.model import conditions as needs


def wait_behind(queue: Queue, ahead: int) -> tuple[str, Solution] | None:
    """The name of an exact method and its answer, or None. The queue's laws are all given."""
    if not queue.order.in_order:
        return None
    poisson = queue.renewal and queue.gap.memoryless
    # How long those ahead have waited matters only if their patience has a memory.
    if queue.service.memoryless and (poisson or not queue.patience or queue.patience.memoryless):
        return "offered-wait", exponential_behind(queue, ahead)
    if queue.patience is not None:
        return None
    if poisson and queue.servers == 1 and ahead + 2 <= MAX_LEVELS:
        solution = mg1_given(queue, ahead)
        return ("embedded-chain", solution) if solution and solution.sf else None
    stable = queue.servers >= fewest_stable_servers(queue.load)
    if not stable or needs.endless_room(queue) or phase_type_obstacle(queue):
        return None
    solution = PhaseChain(queue).wait_behind(ahead, queue.service.mean)
    return ("phase-type", solution) if solution else None


def exponential_behind(queue: Queue, ahead: int) -> Solution:
    """As if arrivals were Poisson and service exponential."""
    return WaitBehind(ahead, queue.servers / queue.service.mean, fitted_patience(queue)).solution()
