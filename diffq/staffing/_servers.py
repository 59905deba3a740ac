"""`required_servers`: the fewest servers that meet targets on the wait."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from diffq.base import checks
from diffq.errors import InputError
from diffq.model import MAX_SERVERS, Queue, fewest_stable_servers, require_queue
from diffq.numerics import first

if TYPE_CHECKING:
    from diffq.analysis import Wait


def required_servers(
    queue: Queue,
    *,
    mean_wait: float | None = None,
    p_wait: float | None = None,
    service_level: float | None = None,
    within: float | None = None,
    p_abandon: float | None = None,
    p_block: float | None = None,
    method: str = "auto",
) -> int:
    """The fewest servers that meet every target given. The queue's own servers are ignored.

    `mean_wait`, `p_wait`, `p_abandon` and `p_block` are the most allowed. `service_level` is the
    least share of all arrivals whose service starts by `within`, a time in the queue's unit.
    A queue with a capacity keeps its number of places to wait, its capacity less its servers.
    """
    require_queue(queue)
    targets = _targets(
        mean_wait, service_level, within, p_wait=p_wait, p_abandon=p_abandon, p_block=p_block
    )
    _require_losses(queue, p_abandon, p_block)

    def enough(servers: int) -> bool:
        result = _wait(_on(queue, servers), method, whole=service_level is not None)
        return all(target(result) for target in targets)

    least = 1 if queue.loses_customers else fewest_stable_servers(queue.load)
    servers = first(enough, least, MAX_SERVERS)
    if servers is None:
        raise InputError(
            f"a load of {queue.load:.6g} erlangs needs more than {MAX_SERVERS:,} servers for these "
            "targets. Relax them, and check that arrivals and service use the same unit of time."
        )
    if method == "bound":
        from diffq.analysis import proven_wait

        hope = first(
            lambda m: all(each(proven_wait(_on(queue, m), "least")) for each in targets),
            least,
            servers,
        )
        logging.getLogger("diffq").info(f"{servers} servers suffice, and {hope} are necessary.")
    return servers


def _targets(
    mean_wait: float | None,
    service_level: float | None,
    within: float | None,
    **shares: float | None,
) -> list[Callable[["Wait"], bool]]:
    if (service_level is None) != (within is None):
        raise InputError(
            "service_level and within go together. Give both, as in service_level=0.8, within=20."
        )
    targets: list[Callable[[Wait], bool]] = []
    if mean_wait is not None:
        longest = checks.positive("mean_wait", mean_wait)
        targets.append(lambda result: result.mean <= longest)
    targets += [_at_most(name, most) for name, most in shares.items() if most is not None]
    if service_level is not None:
        share = checks.fraction("service_level", service_level)
        time = checks.nonnegative("within", within)
        targets.append(lambda result: result.service_level(time) >= share)
    if not targets:
        raise InputError(
            "there is no target. Give mean_wait, p_wait, p_abandon, p_block, "
            "or service_level and within."
        )
    return targets


def _at_most(name: str, share: float) -> Callable[["Wait"], bool]:
    most = checks.fraction(name, share)
    return lambda result: getattr(result, name) <= most


def _require_losses(queue: Queue, p_abandon: float | None, p_block: float | None) -> None:
    if p_abandon is not None and queue.patience is None:
        raise InputError("p_abandon is a target, but nobody abandons. Give the queue a patience.")
    if p_block is not None and queue.capacity is None:
        raise InputError("p_block is a target, but nobody is blocked. Give the queue a capacity.")


def _on(queue: Queue, servers: int) -> Queue:
    """The queue on other servers, with as many places to wait."""
    capacity = None if queue.capacity is None else queue.capacity - int(queue.servers) + servers
    return replace(queue, servers=servers, capacity=capacity)


def _wait(queue: Queue, method: str, *, whole: bool) -> "Wait":
    """The wait by `method`, where "auto" passes over a mean alone if the `whole` law is needed."""
    from diffq.analysis import proven_wait, wait, waits

    if method == "bound":
        return proven_wait(queue)
    if not queue.order.same_mean_as_fcfs and queue.servers > 1:
        raise InputError(
            f"one server is not enough, and no formula covers {queue.discipline} on several. "
            "Use simulate, with a list of queues."
        )
    result = wait(queue, method)
    if method == "auto" and whole and not result.has_distribution:
        return next((other for other in waits(queue) if other.has_distribution), result)
    return result
