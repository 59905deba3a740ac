"""Which classical formula a queue allows."""

import math

from diffq.errors import InputError
from diffq.model import DISCIPLINES, Queue
from diffq.model import conditions as needs


def require(what: str, obstacle: str | None, remedy: str) -> None:
    """Refuse a queue that falls short."""
    if obstacle:
        raise InputError(f"{what} {obstacle}. {remedy}")


def poisson(queue: Queue) -> str | None:
    """Exponential gaps are not enough: they must be independent too."""
    return needs.renewal_arrivals(queue) or needs.poisson_arrivals(queue)


def blind(queue: Queue) -> str | None:
    """With exponential service, all orders that ignore sizes leave the same number present."""
    if queue.order.blind:
        return None
    return f"needs an order of service that ignores sizes and classes, unlike {queue.discipline!r}"


def in_one_go(queue: Queue) -> str | None:
    """The order neither preempts nor looks at sizes."""
    if queue.order.same_mean_as_fcfs:
        return None
    names = ", ".join(name for name, row in DISCIPLINES.items() if row.same_mean_as_fcfs)
    return f"needs one of the disciplines {names}, and not {queue.discipline!r}"


def birth_death(queue: Queue) -> str | None:
    """The number present is itself a Markov chain."""
    return (
        poisson(queue)
        or needs.exponential_service(queue)
        or (None if nobody_queues(queue) else blind(queue) or _forgetful_patience(queue))
    )


def mg1(queue: Queue) -> str | None:
    """M/G/1 without losses, under any discipline."""
    return poisson(queue) or needs.one_server(queue) or needs.everyone_stays(queue)


def nobody_queues(queue: Queue) -> bool:
    """Whether everyone who enters finds a server: M/G/∞ and M/G/m/m."""
    return queue.servers == math.inf or queue.room == 0


def insensitive(queue: Queue) -> bool:
    """Whether the steady state is the one that exponential service would give."""
    symmetric = queue.order.shares or (queue.servers == 1 and queue.order.symmetric)
    return not poisson(queue) and (symmetric or nobody_queues(queue))


def _forgetful_patience(queue: Queue) -> str | None:
    return None if queue.patience is None else needs.exponential_patience(queue)
