"""What a method may need of a queue. Each function says why the queue falls short, or None."""

import math
from collections.abc import Callable
from typing import TypeAlias

from diffq.laws import Erlang, Gamma, Law, Moments
from diffq.model._queue import Queue
from diffq.model._stability import fewest_stable_servers, never_waits
from diffq.processes import MAP, Observed

Condition: TypeAlias = Callable[[Queue], str | None]


def plain(queue: Queue) -> str | None:
    """GI/GI/m, first come first served, where everyone joins and stays."""
    return fcfs(queue) or renewal_arrivals(queue) or everyone_stays(queue) or _spare_capacity(queue)


def _spare_capacity(queue: Queue) -> str | None:
    """Constant flows are stable at full load, where every formula would divide by 0."""
    full = queue.servers < fewest_stable_servers(queue.load) and never_waits(queue)
    return "needs a load below the servers" if full else None


def fcfs(queue: Queue) -> str | None:
    return None if queue.order.in_order else "holds only for first come, first served"


def discipline_among(*names: str) -> Condition:
    def condition(queue: Queue) -> str | None:
        return None if queue.order.name in names else f"is for {', '.join(names)}"

    return condition


def service_moments(queue: Queue) -> str | None:
    only = isinstance(queue.service, Moments) and queue.service.scv > 0
    return None if only else "the law of service is given"


def renewal_arrivals(queue: Queue) -> str | None:
    return None if queue.renewal else "needs independent times between arrivals"


def renewal_or_map(queue: Queue) -> str | None:
    known = queue.renewal or isinstance(queue.arrivals, MAP)
    return None if known else "needs independent times between arrivals, a MAP or an MMPP"


def everyone_stays(queue: Queue) -> str | None:
    return "does not allow for patience or a capacity" if queue.loses_customers else None


def some_are_lost(queue: Queue) -> str | None:
    return None if queue.loses_customers else "needs a patience or a capacity"


def impatient(queue: Queue) -> str | None:
    return "needs a patience" if queue.patience is None else None


def exponential_patience(queue: Queue) -> str | None:
    if queue.patience is None:
        return impatient(queue)
    return _unless_exponential(queue.patience, "needs exponential patience")


def patience_given(queue: Queue) -> str | None:
    if isinstance(queue.patience, Moments) and queue.patience.scv > 0:
        return "needs the law of patience, and only moments are given"
    return None


def no_room(queue: Queue) -> str | None:
    return None if queue.capacity == queue.servers else "needs a capacity equal to the servers"


def endless_room(queue: Queue) -> str | None:
    return None if queue.capacity is None else "does not allow for a capacity"


def correlated_arrivals(queue: Queue) -> str | None:
    if queue.renewal:
        return "the times between arrivals are independent, so their law says all about bursts"
    known = isinstance(queue.arrivals, MAP | Observed)
    return None if known else "needs arrivals that are a MAP, an MMPP or Observed"


def observed_arrivals(queue: Queue) -> str | None:
    if not isinstance(queue.arrivals, Observed):
        return "needs a log, or Observed arrivals"
    return "a log has no classes" if queue.is_log and queue.order.by_class else None


def no_log(queue: Queue) -> str | None:
    return "a log has its own service times, and is replayed" if queue.is_log else None


def not_overloaded(queue: Queue) -> str | None:
    return None if queue.utilization < 1 else "needs more servers than the load"


def finite_servers(queue: Queue) -> str | None:
    return None if queue.servers < math.inf else "needs a finite number of servers"


def one_server(queue: Queue) -> str | None:
    return None if queue.servers == 1 else "needs a single server"


def nobody_waits(queue: Queue) -> str | None:
    return None if never_waits(queue) else "an arrival can find every server busy"


def somebody_waits(queue: Queue) -> str | None:
    return "nobody ever waits in this queue" if never_waits(queue) else None


def poisson_arrivals(queue: Queue) -> str | None:
    return _unless_exponential(queue.gap, "needs Poisson arrivals")


def exponential_service(queue: Queue) -> str | None:
    return _unless_exponential(queue.service, "needs exponential service")


def constant_service(queue: Queue) -> str | None:
    return None if queue.service.scv == 0 else "needs a constant service time"


def gamma_arrivals(queue: Queue) -> str | None:
    gamma = queue.gap.memoryless or isinstance(queue.gap, Gamma | Erlang)
    return None if gamma else "needs Poisson, Erlang or gamma arrivals"


def finite_variances(queue: Queue) -> str | None:
    if queue.gap.scv == math.inf:
        return "the time between arrivals has an infinite variance"
    return finite_service_variance(queue)


def finite_service_variance(queue: Queue) -> str | None:
    if queue.service.scv < math.inf:
        return None
    outcome = ", so the mean wait is infinite" if queue.servers == 1 else ""
    return f"the service time has an infinite variance{outcome}"


def laws_given(queue: Queue) -> str | None:
    for name, law in (("arrivals", queue.gap), ("service", queue.service)):
        if isinstance(law, Moments) and law.scv > 0:
            return f"needs the law of {name}, and only moments are given"
    return None


def light_tailed_service(queue: Queue) -> str | None:
    if queue.service.scv == 0 or (isinstance(queue.service, Law) and queue.service.tail_rate > 0):
        return None
    return "service has a heavy tail: E exp(θS) is not known to be finite for any θ > 0"


def servers_up_to(limit: int) -> Condition:
    return lambda queue: None if queue.servers <= limit else f"needs at most {limit:,} servers"


def utilization_up_to(limit: float) -> Condition:
    def condition(queue: Queue) -> str | None:
        within = queue.utilization <= limit * (1 + 1e-13)  # in any unit, however it rounds
        return None if within else f"needs a utilization of at most {limit:g}"

    return condition


def _unless_exponential(law: Law | Moments, reason: str) -> str | None:
    if isinstance(law, Moments) and law.scv == 1:
        return f"{reason}, and an scv of 1 alone does not make a law exponential"
    return None if law.memoryless else reason
