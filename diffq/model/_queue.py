"""`Queue`: an immutable, validated description that solves nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from diffq.base import checks
from diffq.base.units import Duration, parse_duration
from diffq.errors import InputError
from diffq.laws import Empirical, Exponential, Law, Mixture, Moments, ScipyDistribution, as_law
from diffq.model._disciplines import FCFS, Discipline, RoundRobin, discipline_of
from diffq.model._log import Logged, logged
from diffq.processes import ArrivalProcess, Observed

if TYPE_CHECKING:
    from diffq.tables import Source

MAX_SERVERS = 10**7
MAX_CAPACITY = 2 * MAX_SERVERS


@dataclass(frozen=True, init=False)
class Queue:
    """Identical servers behind one line. It is a description, and solves nothing by itself.

    Times are in any one unit. Wherever a law is asked for, a scipy distribution will do, and so
    will `Moments` if little else is known.

    Parameters
    ----------
    arrivals
        The law of the time between arrivals, or a process such as `Poisson(rate)`.
    service
        The law of the service time.
    servers
        How many there are, up to 10⁷, or `math.inf`.
    patience
        The law of the time that a customer will wait before abandoning. By default nobody does.
    capacity
        The most who can be present, those in service included. Others are turned away.
    discipline
        The order of service: `fcfs`, `lcfs`, `random`, `sjf`, `plcfs`, `ps`, `psjf`, `srpt`, `las`,
        `RoundRobin(quantum)`, `priority` or `preemptive-priority`. Under the last two `service` is
        a `Mixture`, whose parts are the classes, highest first.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(rate=50), dq.Moments(mean=0.12, sd=0.2), servers=8)
    >>> round(queue.load, 6), round(queue.utilization, 6)
    (6.0, 0.75)
    """

    arrivals: Law | Moments | ArrivalProcess
    service: Law | Moments
    servers: float
    patience: Law | Moments | None
    capacity: int | None
    discipline: str | RoundRobin

    def __init__(
        self,
        arrivals: Law | Moments | ArrivalProcess | ScipyDistribution,
        service: Law | Moments | ScipyDistribution,
        servers: float = 1,
        *,
        patience: Law | Moments | ScipyDistribution | None = None,
        capacity: float | None = None,
        discipline: str | RoundRobin = FCFS.name,
    ) -> None:
        servers = server_count(servers)
        vars(self).update(
            arrivals=arrivals
            if isinstance(arrivals, ArrivalProcess)
            else law_of_times("arrivals", arrivals),
            service=law_of_times("service", service),
            servers=servers,
            patience=None if patience is None else law_of_times("patience", patience),
            capacity=_capacity(capacity, servers),
            discipline=discipline,
        )
        _check_discipline(self)

    @classmethod
    def from_log(
        cls,
        log: Source,
        servers: float = 1,
        *,
        growth: float = 0,
        patience: Law | Moments | ScipyDistribution | Duration | None = None,
        capacity: float | None = None,
        discipline: str | RoundRobin = FCFS.name,
        **reading: Any,
    ) -> Queue:
        """The queue of a log's own customers. Its times are seconds.

        `wait`, `required_servers`, `max_arrival_rate`, `simulate` and `compare` answer for it by
        replay, from an empty start. Their ranges are for another stretch of the same traffic.

        Parameters
        ----------
        log
            A path or a frame, as `read_log` takes it.
        servers
            How many serve the customers. Too few for the load are replayed too, with a warning.
        growth
            More traffic: 0.3 makes the same customers arrive 1.3 times as fast.
        patience
            The law of the time that a customer will wait, or the mean of an exponential one. By
            default, those who left in the log leave after the same wait, and the others have a
            patience that is drawn from the log's Kaplan-Meier law, beyond the wait that they had.
        capacity, discipline
            As for `Queue`.
        **reading
            Options of `read_log`.

        Examples
        --------
        >>> rng = np.random.default_rng(1)
        >>> log = {"arrival": rng.uniform(0, 3600, 5000), "service": rng.gamma(2, 3, 5000)}
        >>> dq.wait(dq.Queue.from_log(log, 10)).method
        'replay'
        >>> dq.required_servers(dq.Queue.from_log(log, growth=0.3), service_level=0.95, within=1)
        16
        """
        if hasattr(servers, "keys") or hasattr(servers, "columns"):
            raise InputError("servers is a table. Give it to replay, or give a number here.")
        servers = server_count(servers)
        if isinstance(patience, int | Duration):
            mean = parse_duration("patience", patience)
            patience = Exponential(checks.positive("patience", mean))
        arrivals = logged(log, growth, has_patience=patience is not None, **reading)
        return cls(
            arrivals,
            Empirical(arrivals.work),
            servers,
            patience=arrivals.patience_law if patience is None else patience,
            capacity=capacity,
            discipline=discipline,
        )

    @property
    def is_log(self) -> bool:
        """Whether the arrivals are `Observed` and bring their own service times."""
        arrivals = self.arrivals
        return isinstance(arrivals, Logged) or (
            isinstance(arrivals, Observed) and arrivals.work_scv > 0
        )

    @property
    def order(self) -> Discipline:
        """The traits of the discipline."""
        return discipline_of(self.discipline)

    @property
    def loses_customers(self) -> bool:
        """Whether some may abandon or be turned away, which keeps the queue stable at any load."""
        return self.patience is not None or self.capacity is not None

    @property
    def room(self) -> int | None:
        """The places to wait, or None if there is no limit."""
        return None if self.capacity is None else int(self.capacity - self.servers)

    @property
    def gap(self) -> Law | Moments:
        """The law of the time between arrivals."""
        return self.arrivals.gap if isinstance(self.arrivals, ArrivalProcess) else self.arrivals

    @property
    def renewal(self) -> bool:
        """Whether the times between arrivals are independent, so that `gap` says everything."""
        return not isinstance(self.arrivals, ArrivalProcess) or self.arrivals.renewal

    @property
    def dispersion(self) -> float:
        """The variance of the number of arrivals over its mean, in a long window."""
        arrivals = self.arrivals
        return arrivals.dispersion if isinstance(arrivals, ArrivalProcess) else arrivals.scv

    @property
    def arrival_rate(self) -> float:
        """Arrivals per unit of time."""
        return 1 / self.gap.mean

    @property
    def load(self) -> float:
        """The work offered per unit of time, in erlangs."""
        return self.service.mean / self.gap.mean

    @property
    def utilization(self) -> float:
        """The load per server."""
        return self.load / self.servers


def law_of_times(name: str, given: object) -> Law | Moments:
    """The checked law, or moments, of the argument `name`."""
    if isinstance(given, Moments):
        return given
    if isinstance(given, ArrivalProcess):
        raise InputError(f"{name} is an arrival process. Give a law, such as its .gap.")
    if isinstance(given, int | float):
        as_rate = f"Poisson(rate={given!r})" if "arrivals" in name else f"Exponential(1/{given!r})"
        raise InputError(
            f"{name} is the bare number {given!r}, which could be a rate or a mean. "
            f"Write {as_rate} for a rate, or a law such as Exponential(mean={given!r})."
        )
    law = as_law(name, given)
    if not 0 < law.mean < math.inf:
        raise InputError(f"{name} has mean {law.mean:g}. Give a law with a finite mean above 0.")
    return law


def _check_discipline(queue: Queue) -> None:
    discipline, order = queue.discipline, queue.order
    if not order.in_order and queue.loses_customers:
        remedy = "Leave one or the other out."
        if getattr(queue.arrivals, "patience_law", None):
            other = "a log of only those who were served" if order.preemptive else "replay"
            remedy = f"Some in the log abandoned, so leave the discipline out, or use {other}."
        raise InputError(
            f"discipline is {discipline!r}, and patience and capacity work only under fcfs. "
            f"{remedy}"
        )
    if order.by_class and not isinstance(queue.service, Mixture):
        remedy = (
            "A log has none: choose another discipline, or give classes to dq.replay in Python."
            if queue.is_log
            else "Give it as Mixture([0.3, 0.7], [first_law, second_law]), with the highest "
            "priority first."
        )
        raise InputError(f"discipline is {discipline!r}, but service has no classes. {remedy}")


def _capacity(capacity: float | None, servers: float) -> int | None:
    if capacity is None or checks.number("capacity", capacity, infinite=True) == math.inf:
        return None
    if capacity < servers:
        raise InputError(
            f"capacity is {capacity:g}, below the {servers:g} servers. It counts those in service "
            "too: give the servers plus the places to wait."
        )
    return checks.count("capacity", capacity, most=MAX_CAPACITY)


def server_count(servers: object) -> float:
    """A whole number of servers, or `math.inf`."""
    if checks.number("servers", servers, infinite=True) == math.inf:
        return math.inf
    return checks.count("servers", servers, most=MAX_SERVERS)


def require_queue(queue: object) -> Queue:
    """The argument, if it is a queue."""
    if not isinstance(queue, Queue):
        raise InputError(f"queue is {checks.shown(queue)}. Give a Queue(arrivals, service).")
    return queue
