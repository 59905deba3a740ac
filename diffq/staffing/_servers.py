"""`required_servers` and its inverse, `max_arrival_rate`."""

import logging
import math
from typing import TYPE_CHECKING, Any, Literal, overload

from diffq.base import checks
from diffq.errors import InputError, warn_accuracy
from diffq.model import Queue, require_queue

if TYPE_CHECKING:
    import polars as pl

    from diffq.analysis import Targets, WaitEstimate


@overload
def required_servers(queue: Queue, *, details: Literal[False] = ..., **targets: Any) -> int: ...
@overload
def required_servers(queue: Queue, *, details: Literal[True], **targets: Any) -> "pl.DataFrame": ...
def required_servers(  # type: ignore[misc]
    queue: Queue,
    *,
    mean_wait: float | None = None,
    p_wait: float | str | None = None,
    service_level: float | str | None = None,
    within: float | None = None,
    p_abandon: float | str | None = None,
    p_block: float | str | None = None,
    method: str = "auto",
    sojourn_within: float | None = None,
    mean_sojourn: float | None = None,
    details: bool = False,
) -> "int | pl.DataFrame":
    """The fewest servers that meet every target given.

    Each number of servers is judged as `wait` would judge it, so the answer is right to the same
    ranges, or it warns. Times are in the queue's unit, and a share is a number or text: `"80%"`.

    Parameters
    ----------
    queue
        Its own servers are ignored. With a capacity, it keeps its number of places to wait.
    mean_wait, p_wait, p_abandon, p_block
        The most allowed of each, as `Wait` defines them.
    service_level
        The least share of all arrivals who start service by `within`, or who have finished it by
        `sojourn_within`. With both times, both must hold.
    within, sojourn_within
        The time for the wait, and for the time in the system.
    mean_sojourn
        The longest mean time in the system, of those who are served.
    method
        As for `wait`; or `"bound"`, for the fewest servers that are proven to suffice.
    details
        Whether to return a row with the figures, the method and a range, in place of the number.

    Returns
    -------
    int or polars.DataFrame
        The number of servers. With `details`, one row: `servers, utilization, mean_wait, p_wait`,
        any losses, `service_level, method`, any figures of the time in the system, and
        `servers_low, servers_high`, the fewest at the best and the worst end of the ranges.
        `servers_high` is null if no number is enough at the worst end.

    Raises
    ------
    InputError
        If service alone breaks a target. It gives the best that any number of servers can do.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(rate=50), dq.Moments(mean=0.12, sd=0.2))
    >>> dq.required_servers(queue, service_level="99%", within=0.1)
    11
    >>> row = dq.required_servers(queue, service_level="99%", sojourn_within=1.2, details=True)
    >>> row.select("servers", "method").row(0)
    (8, 'calibrated')
    """
    from diffq.analysis import ServerSearch, read_targets

    targets = read_targets(
        require_queue(queue),
        mean_wait=mean_wait,
        mean_sojourn=mean_sojourn,
        service_level=service_level,
        within=within,
        sojourn_within=sojourn_within,
        p_wait=p_wait,
        p_abandon=p_abandon,
        p_block=p_block,
    )
    search = ServerSearch(queue, method, targets)
    found = search.fewest()
    _warn(targets, found)
    servers = int(found.queue.servers)
    if not checks.switch("details", details) and method != "bound":
        return servers
    low, high = search.range(servers)
    if method == "bound":
        logging.getLogger("diffq").info(f"{servers} servers suffice, and {low} are necessary.")
    ends = {"servers_low": low, "servers_high": high}
    return _details({"servers": servers}, targets, found, ends) if details else servers


@overload
def max_arrival_rate(queue: Queue, *, details: Literal[False] = ..., **targets: Any) -> float: ...
@overload
def max_arrival_rate(queue: Queue, *, details: Literal[True], **targets: Any) -> "pl.DataFrame": ...
def max_arrival_rate(  # type: ignore[misc]
    queue: Queue,
    *,
    mean_wait: float | None = None,
    p_wait: float | str | None = None,
    service_level: float | str | None = None,
    within: float | None = None,
    p_abandon: float | str | None = None,
    p_block: float | str | None = None,
    method: str = "auto",
    sojourn_within: float | None = None,
    mean_sojourn: float | None = None,
    details: bool = False,
) -> "float | pl.DataFrame":
    """The most arrivals per unit of time at which the queue's servers meet every target given.

    It is the inverse of `required_servers`. The arrivals keep their pattern, and are sped up or
    slowed down as a whole.

    Parameters
    ----------
    queue
        Its own rate of arrivals is ignored, and may be one that it could not keep up with.
    mean_wait, p_wait, p_abandon, p_block, mean_sojourn
        The most allowed of each, as for `required_servers`.
    service_level, within, sojourn_within
        The least share of all arrivals who start service, or finish it, by that time.
    method
        As for `wait`; or `"bound"`, for the most traffic at which the targets are proven.
    details
        Whether to return a row with the figures, the method and a range, in place of the rate.

    Returns
    -------
    float or polars.DataFrame
        The rate, which is `inf` if no traffic breaks the targets. With `details`, one row as from
        `required_servers`, from `arrival_rate` to `arrival_rate_low, arrival_rate_high`.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(rate=1), dq.Exponential(mean=1))
    >>> round(dq.max_arrival_rate(queue, mean_wait=4), 6)
    0.8
    """
    from diffq.analysis import RateSearch, read_targets

    targets = read_targets(
        require_queue(queue),
        mean_wait=mean_wait,
        mean_sojourn=mean_sojourn,
        service_level=service_level,
        within=within,
        sojourn_within=sojourn_within,
        p_wait=p_wait,
        p_abandon=p_abandon,
        p_block=p_block,
    )
    search = RateSearch(queue, method, targets)
    found = None if queue.servers == math.inf else search.most()
    if found is None:
        if checks.switch("details", details):
            endless = queue.servers == math.inf
            remedy = "Give a finite number of servers." if endless else "Add one, such as a p_wait."
            if queue.room == 0:  # nobody waits, and only those turned away tell of the traffic
                remedy = "Add a p_block."
            raise InputError(f"no traffic breaks these targets. {remedy}")
        return math.inf
    _warn(targets, found)
    if not checks.switch("details", details):
        return found.queue.arrival_rate
    low, high = search.range(found.queue)
    ends = {"arrival_rate_low": low, "arrival_rate_high": high}
    return _details({"arrival_rate": found.queue.arrival_rate}, targets, found, ends)


def _warn(targets: "Targets", found: "WaitEstimate") -> None:
    for doubt in targets.doubts(found):
        warn_accuracy(doubt)


def _details(
    answer: dict[str, Any], targets: "Targets", found: "WaitEstimate", ends: dict[str, Any]
) -> "pl.DataFrame":
    import polars as pl

    queue, solution, levels = found.queue, found.head.solution, targets.levels(found)
    row = answer | {
        "utilization": queue.utilization * (1 - solution.p_block) * (1 - solution.p_abandon),
        "mean_wait": solution.mean,
        "p_wait": solution.p_wait,
        **({} if queue.patience is None else {"p_abandon": solution.p_abandon}),
        **({} if queue.capacity is None else {"p_block": solution.p_block}),
        "service_level": levels.pop("service_level", None),
        "method": targets.method(found),
    }
    frame = pl.DataFrame([row | levels | ends], schema_overrides={"service_level": pl.Float64})
    return frame.with_columns(pl.col(ends).cast(frame.dtypes[0]))
