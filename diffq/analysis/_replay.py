"""`replay`: what becomes of given customers on given servers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._trace import customer_rows
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.errors import InputError, warn_accuracy
from diffq.model import FCFS, MAX_SERVERS, RoundRobin, discipline_of, server_count


def replay(
    arrival_times: ArrayLike,
    service_times: ArrayLike,
    servers: float | pl.DataFrame | Mapping[str, Any] = 1,
    *,
    patience: ArrayLike | None = None,
    discipline: str | RoundRobin = FCFS.name,
    classes: ArrayLike | None = None,
    rng: Rng = None,
) -> pl.DataFrame:
    """Serve the given customers, from an empty start, and give each one's wait.

    Customers who arrive together join in the order given. A server that comes free at the instant
    of an arrival takes it without a wait. For figures with ranges, use `Queue.from_log`.

    Parameters
    ----------
    arrival_times
        When each customer arrives, in order. All times are in any one unit.
    service_times
        How long each one's service takes.
    servers
        A number, or a table with the columns `start, servers`: each row holds from its start
        until the next. When servers leave, services under way are finished first.
    patience
        The longest that each customer will wait, or one time for all. `inf` or null never runs
        out. A customer whose turn comes at that very instant is served.
    discipline
        The order of service, as for `Queue`. One that preempts needs a number of servers and no
        patience, and its wait is the time in the system less the service.
    classes
        Each customer's class under a priority discipline. The least number goes first.
    rng
        A seed for the discipline `"random"`.

    Returns
    -------
    polars.DataFrame
        `arrival, service, wait, departure` for each customer, and with `patience` also
        `abandoned`. Those who abandon depart at the end of their wait.

    Examples
    --------
    >>> dq.replay([0, 1, 2], [4, 4, 4])["wait"].to_list()
    [0.0, 3.0, 6.0]
    >>> shifts = {"start": [0, 3], "servers": [1, 2]}
    >>> served = dq.replay([0, 1, 2], [4, 4, 4], shifts, patience=[9, 9, 1])
    >>> served.select("wait", "abandoned").rows()
    [(0.0, False), (2.0, False), (1.0, True)]
    """
    from diffq import simulation

    arrivals = _in_order("arrival_times", checks.vector("arrival_times", arrival_times, least=0))
    services = _for_each(
        "service_times", checks.vector("service_times", service_times, least=0), arrivals
    )
    limits = np.empty(0) if patience is None else _patience(patience, arrivals)
    order, is_table = (
        discipline_of(discipline),
        hasattr(servers, "keys") or hasattr(servers, "columns"),
    )
    if order.preemptive and (is_table or patience is not None):
        raise InputError(
            f"discipline is {discipline!r}, which preempts, and that is replayed only on a fixed "
            "number of servers and without patience. Leave one or the other out."
        )
    if order.by_class != (classes is not None):
        raise InputError(
            "classes and a priority discipline go together. Give both, as in "
            "discipline='priority', classes=[0, 1, 0]."
        )
    ranks = np.empty(0)
    if classes is not None:
        given = _for_each("classes", checks.vector("classes", classes), arrivals)
        ranks = np.unique(given, return_inverse=True)[1].astype(float)
    waits, left, _ = simulation.replay_customers(
        simulation.Customers(arrivals, services, limits, ranks),
        simulation.Shifts(*_shifts(servers, arrivals[0])) if is_table else server_count(servers),
        discipline,
        generator(rng),
    )
    if stranded := int(np.isinf(waits).sum()):
        warn_accuracy(
            f"{stranded:,} customer(s) are never served, since the last row of servers has none. "
            "Their wait is inf. Add a row for when servers come back."
        )
    # polars shares an array's memory.
    frame = customer_rows(arrivals.copy(), services.copy(), waits, served=~left)
    return frame if patience is None else frame.with_columns(abandoned=left)


def _in_order(name: str, times: Floats) -> Floats:
    if (early := times[1:] < times[:-1]).any():
        n = int(early.argmax()) + 1
        raise InputError(
            f"{name}[{n}] is {times[n]:g}, before the {times[n - 1]:g} ahead of it. "
            "Sort the rows by time, or take a cumulative sum if these are gaps."
        )
    return times


def _for_each(name: str, values: Floats, arrivals: Floats) -> Floats:
    if values.shape != arrivals.shape:
        raise InputError(
            f"there are {arrivals.size:,} arrival_times and {values.size:,} {name}. "
            "Give one of each for every customer."
        )
    return values


def _patience(given: ArrayLike, arrivals: Floats) -> Floats:
    if isinstance(given, pl.Series) and given.dtype.is_numeric():
        given = given.cast(pl.Float64).fill_null(np.inf)
    elif isinstance(given, list | tuple):
        given = [np.inf if time is None else time for time in given]
    limits = checks.numbers("patience", given, least=0, infinite=True)
    if limits.ndim == 0:
        return np.full(len(arrivals), limits)
    return _for_each("times of patience", limits, arrivals)


def _shifts(table: Any, first_arrival: float) -> tuple[Floats, Floats]:
    """A plan from `staff` calls its servers `agents`."""
    names = list(getattr(table, "columns", table))
    counted = next((name for name in ("servers", "agents") if name in names), None)
    if "start" not in names or counted is None:
        raise InputError(
            f"servers is a table with the columns {checks.shown(names)}. Give it start and servers."
        )
    starts = _in_order("start", checks.vector("start", table["start"]))
    counts = checks.vector("servers", table[counted], least=0, most=MAX_SERVERS)
    if len(starts) != len(counts) or (counts % 1).any():
        raise InputError("servers needs a whole number for each start. Round them, or add a row.")
    if starts[0] > first_arrival:
        raise InputError(
            f"servers starts at {starts[0]:g}, after the first arrival at {first_arrival:g}. Put "
            "both on one clock, or add a first row, with 0 servers if there were none."
        )
    return starts, counts
