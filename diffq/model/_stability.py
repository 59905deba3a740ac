"""What follows from a queue's load: whether it settles, and whether anyone waits."""

import math
from dataclasses import replace

from diffq.errors import UnstableError
from diffq.model._fitted import fitted_laws
from diffq.model._queue import Queue, require_queue

# 0.3 / 0.1 is 2.9999999999999996, and three servers are still too few for it.
LOAD_ROUNDING = 1e-13


def fewest_stable_servers(load: float) -> int:
    """The fewest servers that keep up with `load` erlangs."""
    return math.floor(load * (1 + LOAD_ROUNDING)) + 1


def fewest_servers(queue: Queue) -> int:
    """The fewest that keep up without losses. Constant gaps and service need no spare capacity."""
    least = fewest_stable_servers(queue.load)
    return least - 1 if _in_time(queue, least - 1) else least


def require_stable(given: object) -> Queue:
    """The argument, if it is a queue and has a steady state or is a log, which ends."""
    queue = require_queue(given)
    least = fewest_servers(queue)
    if queue.servers < least and not (queue.loses_customers or queue.is_log):
        servers = "1 server" if queue.servers == 1 else f"{queue.servers} servers"
        raise UnstableError(
            f"the load is {queue.load:.6g} erlangs on {servers}, so the queue grows without "
            f"limit. Use at least {least} servers, or give a patience or a capacity."
        )
    return queue


def never_waits(queue: Queue) -> bool:
    """Whether a server is certain to be free at every arrival."""
    return queue.servers == math.inf or _in_time(queue, queue.servers)


def _in_time(queue: Queue, servers: float) -> bool:
    """Whether the longest service ends before, or just as, that many more have arrived."""
    return queue.service.support[1] <= servers * queue.gap.support[0] * (1 + LOAD_ROUNDING)


def has_finite_mean_wait(queue: Queue) -> bool:
    """Whether E W is finite."""
    return queue.service.scv < math.inf or has_finite_moment(queue, 1)


def has_finite_moment(queue: Queue, n: float) -> bool:
    """With k spare servers, E Wⁿ is finite if service has a moment of order 1 + n / k.

    Where a long job can be interrupted it holds up nobody for long, and the order is n.
    """
    if queue.servers == math.inf or queue.loses_customers:
        return True
    spare = max(queue.servers - math.floor(queue.load), 1)
    order = n if queue.order.preemptive and not queue.order.by_class else 1 + n / spare
    return fitted_laws(queue)[1].moment(order) < math.inf


def at_utilization(queue: Queue, utilization: float, servers: float) -> Queue:
    """The queue on `servers`, with its arrivals sped up or slowed down to this utilization."""
    slower = queue.load / (utilization * servers)
    return replace(queue, arrivals=queue.arrivals.scaled(slower), servers=servers)
