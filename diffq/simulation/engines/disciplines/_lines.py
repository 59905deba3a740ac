"""One queue under any discipline, fed a batch of arrivals at a time."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import Mixture
from diffq.model import Queue, RoundRobin, discipline_of
from diffq.simulation.engines.disciplines import _ranked as ranked
from diffq.simulation.engines.disciplines._customers import FIELDS, KEY, NUMBER, Arrivals
from diffq.simulation.engines.disciplines._preemptive import serve_preemptively
from diffq.simulation.engines.disciplines._sharing import serve_equally, serve_least_attained
from diffq.simulation.run import TIE

BATCH = 1 << 13
"""Arrivals at a time, or as many as are present: each batch ends with a pass over those."""

_MOST_TURNS = 10_000  # of round robin, for a customer of the mean size
_ORDERS = {
    "earliest": ranked.IN_TURN,
    "turn": ranked.IN_TURN,
    "latest": ranked.NEWEST,
    "any": ranked.AT_RANDOM,
    "shortest": ranked.SHORTEST,
    "least left": ranked.LEAST_LEFT,
    "class": ranked.BY_CLASS,
}
"""The rank that serves those whom a discipline favours."""


class Policy(NamedTuple):
    """All that a line knows of its queue."""

    discipline: str | RoundRobin
    servers: float
    mean_service: float


def priority_classes(queue: Queue) -> Mixture | None:
    """The service law, if its parts are priority classes."""
    return queue.service if queue.order.by_class and isinstance(queue.service, Mixture) else None


def require_simulable(queue: Queue, sizes: tuple[float, ...] = ()) -> None:
    """Refuse a discipline, or bands of sizes, that no kernel can follow on this queue."""
    if sizes and queue.loses_customers:
        raise InputError(
            "sizes is given for a queue with a patience or a capacity, where some are never "
            "served. Leave sizes out, or group the rows of trace by their service."
        )
    discipline = queue.discipline
    if queue.order.favours == "least served" and 1 < queue.servers < math.inf:
        raise InputError(
            f"discipline is {discipline!r} on {queue.servers} servers, and it is simulated only "
            "on one. Use servers=1, or 'ps' or RoundRobin, which also ignore sizes."
        )
    if isinstance(discipline, RoundRobin) and queue.service.mean > _MOST_TURNS * discipline.quantum:
        raise InputError(
            f"quantum is {discipline.quantum:g}, so a mean job takes over {_MOST_TURNS:,} turns. "
            "Use a longer quantum, or discipline='ps', which is the limit of short ones."
        )


class Line:
    """The customers present in one replication. Its memory follows their number."""

    def __init__(self, policy: Policy, rng: np.random.Generator) -> None:
        self.present = 0
        self._policy, self._rng = policy, rng
        self._counts = np.zeros(4, np.int64)
        self._jobs, self._serving = np.empty((0, FIELDS)), np.empty((0, FIELDS))
        self._children, self._groups = np.empty((0, 2), np.int64), np.empty((0, 3))

    def admit(self, arrivals: Arrivals) -> Floats:
        """The customers that leave up to the last of these arrivals, keyed by their waits."""
        rows = self.present + len(arrivals.gaps)
        checks.cells("the customers present", rows * FIELDS, "Use a lighter load or a shorter run.")
        gone = np.empty((rows, FIELDS))
        departures = self._serve(arrivals, gone)
        self.present = rows - departures
        return gone[:departures]

    def _serve(self, arrivals: Arrivals, gone: Floats) -> int:
        discipline, servers, mean_service = self._policy
        order = discipline_of(discipline)
        rows, tie, counts = len(gone), TIE * mean_service, self._counts
        if servers == math.inf:
            numbers = arrivals.first + np.arange(rows)
            gone.T[:] = np.broadcast_arrays(0, numbers, 0, arrivals.sizes, arrivals.classes, 0)
            return rows
        customers = self._jobs = _with_room(self._jobs, rows)
        if order.shares:
            return serve_equally(int(servers), tie, customers, counts, arrivals, gone)
        if order.favours == "least served":
            children = self._children = _with_room(self._children, rows)
            groups = self._groups = _with_room(self._groups, rows)
            return serve_least_attained(tie, customers, children, groups, counts, arrivals, gone)
        quantum = discipline.quantum if isinstance(discipline, RoundRobin) else math.inf
        rule = ranked.Rule(_ORDERS[order.favours], quantum, int(servers), tie)
        serving = self._serving = _with_room(self._serving, min(rows, int(servers)))
        if order.preemptive and not order.takes_turns:
            return serve_preemptively(rule, customers, serving, counts, arrivals, gone)
        return ranked.serve_ranked(rule, customers, serving, counts, arrivals, gone, self._rng)


def _with_room(array: NDArray[Any], rows: int) -> NDArray[Any]:
    if len(array) >= rows:
        return array
    larger = np.empty((rows + rows // 2, array.shape[1]), array.dtype)
    larger[: len(array)] = array
    return larger


def disciplined_waits(
    queue: Queue, gaps: Floats, sizes: Floats, classes: Floats, rng: np.random.Generator
) -> Floats:
    """The waits of these customers from an empty start, with nobody arriving after them."""
    require_simulable(queue)
    line = Line(Policy(queue.discipline, queue.servers, queue.service.mean), rng)
    # One more, who never comes, lets all the others leave.
    columns = np.append(gaps, np.inf), np.append(sizes, 0.0), np.append(classes, 0.0)
    waits, first = np.empty(len(gaps) + 1), 0
    while first < len(waits):
        batch = slice(first, first + max(BATCH, line.present))
        gone = line.admit(Arrivals(columns[0][batch], columns[1][batch], columns[2][batch], first))
        waits[gone[:, NUMBER].astype(np.int64)] = gone[:, KEY]
        first = batch.stop
    return waits[:-1]
