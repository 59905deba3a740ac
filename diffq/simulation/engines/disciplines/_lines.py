"""One queue under any discipline, fed a batch of arrivals at a time."""

import math
from collections.abc import Callable
from functools import partial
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
            "on one. On more, use 'ps' or RoundRobin, which also ignore sizes."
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
        self.policy, self.rng = policy, rng
        self.tie = TIE * policy.mean_service
        self.counts = np.zeros(4, np.int64)  # for the kernel to keep between batches
        self._arrays: dict[str, NDArray[Any]] = {}

    def array(
        self, name: str, rows: int, columns: int = FIELDS, kind: type = float
    ) -> NDArray[Any]:
        """One that lasts from batch to batch, grown to at least this many rows."""
        old = self._arrays.get(name, np.empty((0, columns), kind))
        if len(old) < rows:
            self._arrays[name] = np.empty((rows + rows // 2, columns), kind)
            self._arrays[name][: len(old)] = old
        return self._arrays.get(name, old)

    def admit(self, arrivals: Arrivals) -> Floats:
        """The customers that leave up to the last of these arrivals, keyed by their waits."""
        rows = self.present + len(arrivals.gaps)
        checks.cells("the customers present", rows * FIELDS, "Use a lighter load or a shorter run.")
        gone = np.empty((rows, FIELDS))
        departures = self._serve(arrivals, gone)
        self.present = rows - departures
        return gone[:departures]

    def _serve(self, arrivals: Arrivals, gone: Floats) -> int:
        if self.policy.servers == math.inf:
            numbers = arrivals.first + np.arange(len(gone))
            gone.T[:] = np.broadcast_arrays(0, numbers, 0, arrivals.sizes, arrivals.classes, 0)
            return len(gone)
        order = discipline_of(self.policy.discipline)
        return KERNELS[order.favours, order.preemptive](self, arrivals, gone)


def by_rank(
    line: Line,
    arrivals: Arrivals,
    gone: Floats,
    rank: int = ranked.BY_CLASS,
    preempts: bool = False,
) -> int:
    """Serve the least rank first. By default that is the customer's entry in `classes`."""
    discipline, servers = line.policy.discipline, int(line.policy.servers)
    quantum = discipline.quantum if isinstance(discipline, RoundRobin) else math.inf
    rule = ranked.Rule(rank, quantum, servers, line.tie)
    waiting, serving = (
        line.array("waiting", len(gone)),
        line.array("serving", min(len(gone), servers)),
    )
    if preempts:
        return serve_preemptively(rule, waiting, serving, line.counts, arrivals, gone)
    return ranked.serve_ranked(rule, waiting, serving, line.counts, arrivals, gone, line.rng)


def _equally(line: Line, arrivals: Arrivals, gone: Floats) -> int:
    customers = line.array("customers", len(gone))
    return serve_equally(int(line.policy.servers), line.tie, customers, line.counts, arrivals, gone)


def _least_attained(line: Line, arrivals: Arrivals, gone: Floats) -> int:
    customers, groups = line.array("customers", len(gone)), line.array("groups", len(gone), 3)
    children = line.array("children", len(gone), 2, np.int64)
    return serve_least_attained(line.tie, customers, children, groups, line.counts, arrivals, gone)


KERNELS: dict[tuple[str, bool], Callable[[Line, Arrivals, Floats], int]] = {
    ("earliest", False): partial(by_rank, rank=ranked.IN_TURN),
    ("turn", True): partial(by_rank, rank=ranked.IN_TURN),
    ("latest", False): partial(by_rank, rank=ranked.NEWEST),
    ("latest", True): partial(by_rank, rank=ranked.NEWEST, preempts=True),
    ("any", False): partial(by_rank, rank=ranked.AT_RANDOM),
    ("shortest", False): partial(by_rank, rank=ranked.SHORTEST),
    ("shortest", True): partial(by_rank, rank=ranked.SHORTEST, preempts=True),
    ("least left", True): partial(by_rank, rank=ranked.LEAST_LEFT, preempts=True),
    ("class", False): by_rank,
    ("class", True): partial(by_rank, preempts=True),
    ("all", True): _equally,
    ("least served", True): _least_attained,
}
"""By whom a discipline favours, and whether it preempts.

Each takes in a batch of arrivals, lists in `gone` those who leave meanwhile, and says how many.
"""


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
