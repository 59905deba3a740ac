"""One replication of a network: its arrays, kept stocked with variates and with room."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Bools, Floats, Ints
from diffq.errors import InputError
from diffq.laws import Law
from diffq.model import discipline_of
from diffq.processes import ArrivalProcess
from diffq.simulation.engines.network import _state as records
from diffq.simulation.engines.network._events import Recorder, advance
from diffq.simulation.engines.network._state import Records, State
from diffq.simulation.run import TIE
from diffq.simulation.variates import (
    BLOCK,
    WIDTH,
    QuantileTable,
    fill,
    lane_reader,
    quantile_table,
    renewal,
    stream,
)

_CODES = {
    ("earliest", False): records.FCFS,
    ("all", True): records.PS,
    ("latest", True): records.PLCFS,
    ("class", False): records.PRIORITY,
    ("class", True): records.PREEMPTIVE,
}
"""By whom a discipline favours, and whether it preempts."""
_MOST_UNCOUNTED = 10**8  # events in a row


class Layout(NamedTuple):
    """A network by index. The nodes of a station are together, the highest priority first."""

    services: list[Law]
    arrivals: dict[int, Law | ArrivalProcess]
    matrix: Floats
    station_of: Ints
    servers: list[float]
    disciplines: list[str]
    start: Ints
    counted: Bools  # nodes whose completions count as customers, as all outside arrivals do
    most_present: int


class Variates:
    """A stream for each node's services and arrivals, and one for routing."""

    def __init__(self, layout: Layout, seed: np.random.SeedSequence) -> None:
        count = len(layout.services)
        given = dict(enumerate(layout.services)) | {
            count + node: gaps for node, gaps in layout.arrivals.items()
        }
        tables = {id(law): quantile_table(law) for law in given.values() if isinstance(law, Law)}
        self._fillers = {
            row: _filler(tables[id(law)] if isinstance(law, Law) else law, stream(seed, row))
            for row, law in given.items()
        }
        routing = np.random.default_rng(stream(seed, 2 * count))
        self._fillers[2 * count] = lambda out: routing.random(out=out)
        blocks = min(max(512 // count, 1), 16)
        self.stock = np.empty((2 * count + 1, blocks * BLOCK * WIDTH))
        self.used = np.zeros(len(self.stock), np.int64)
        self.used[list(self._fillers)] = self.stock.shape[1]
        self.refill()

    def refill(self) -> None:
        """Renew the streams that are used up."""
        for row in np.flatnonzero(self.used == self.stock.shape[1]).tolist():
            self._fillers[row](self.stock[row])
            self.used[row] = 0


def _filler(
    given: QuantileTable | ArrivalProcess, seed: np.random.SeedSequence
) -> Callable[[Floats], object]:
    if isinstance(given, QuantileTable):
        source = renewal(given, seed)
        return lambda out: fill(source, out.reshape(-1, WIDTH))
    reader = lane_reader(given, np.random.default_rng(seed))
    return lambda out: np.copyto(out, reader.take(out.size))


class Replication:
    """A network from time 0, run a stretch at a time."""

    def __init__(self, layout: Layout, seed: np.random.SeedSequence) -> None:
        self._layout, self._variates = layout, Variates(layout, seed)
        self._state = _empty_state(layout, self._variates)
        self._clock = self._state.clock[0]
        self._origin, self._set_back_at = 0.0, 0
        self._grow()
        count = len(layout.services)
        gaps = sorted((self._state.stock[count + node, 0], node) for node in layout.arrivals)
        self._state.used[[count + node for node in layout.arrivals]] = 1
        self._state.calendar[: len(gaps)] = gaps
        self._state.jobs["place"][[node for _, node in gaps]] = range(len(gaps))
        self._clock["events"] = len(gaps)

    @property
    def time(self) -> float:
        return self._origin + float(self._clock["now"])

    @property
    def counted(self) -> int:
        return int(self._clock["counted"])

    @property
    def crowded(self) -> bool:
        """Whether it has stopped because too many are present."""
        return bool(self._clock["present"] >= self._layout.most_present)

    @property
    def present(self) -> Ints:
        return np.array(self._state.nodes["present"])

    @property
    def areas(self) -> Floats:
        """The integral so far of the number at each node."""
        return np.asarray(self._state.nodes["area"] + self.present * self._clock["now"])

    def run(self, recorder: Recorder, goal: int = 2**62) -> Iterator[None]:
        """Run until `goal` are counted or all samples are taken, yielding every few moments."""
        clock, sampling, counted_at = self._clock, len(recorder.times) > 0, self._clock["steps"]
        while (clock["sampled"] < len(recorder.times)) if sampling else (self.counted < goal):
            if self.crowded:
                return
            self._prepare()
            before = self.counted
            advance(self._state, recorder, self._origin, goal)
            if sampling or self.counted > before:
                counted_at = clock["steps"]
            elif clock["steps"] - counted_at > _MOST_UNCOUNTED:
                raise InputError(
                    f"{_MOST_UNCOUNTED:,} services passed without one customer to count: an "
                    "arrival, or in a closed network a completion at the first populated node. "
                    "Put a busier node first in population, or use paths."
                )
            yield

    def _prepare(self) -> None:
        self._variates.refill()
        self._clock["dry"] = 0
        if not self._clock["free"]:
            self._grow()
        if self._clock["steps"] - self._set_back_at > max(len(self._state.jobs), 2**16):
            self._set_back()

    def _grow(self) -> None:
        """Double the pool of jobs, up to its limit."""
        jobs, calendar = self._state.jobs, self._state.calendar
        most = 3 * len(self._state.nodes) + self._layout.most_present
        spare = np.zeros(min(len(jobs) + 256, most - len(jobs)), records.JOB)
        spare["next"][:-1] = len(jobs) + np.arange(1, len(spare))
        self._clock["free"] = len(jobs)
        self._state = self._state._replace(
            jobs=np.append(jobs, spare),
            calendar=np.append(calendar, np.zeros(len(spare), records.EVENT)),
        )

    def _set_back(self) -> None:
        """Count times from now, before a growing clock costs them their digits."""
        _, jobs, calendar, nodes, _, stations, _, _ = self._state
        now = float(self._clock["now"])
        nodes["area"] = self.areas
        for times in jobs["entered"], jobs["arrived"], calendar["time"], stations["updated"]:
            times -= now
        jobs["left"] -= stations["attained"][nodes["station"]][jobs["node"]]
        stations["attained"] = self._clock["now"] = 0.0
        self._origin, self._set_back_at = self._origin + now, self._clock["steps"]


def _empty_state(layout: Layout, variates: Variates) -> State:
    count = len(layout.services)
    clock = np.zeros(1, records.CLOCK)
    clock["tie"] = TIE * min(law.mean for law in layout.services)
    jobs = np.zeros(3 * count, records.JOB)
    jobs["next"] = jobs["previous"] = np.arange(3 * count)
    stations = _stations(layout)
    nodes = np.zeros(count, records.NODE)
    nodes["station"], nodes["unplaced"] = layout.station_of, layout.start
    nodes["counted"] = layout.counted
    nodes["line"] = np.minimum(np.arange(count), stations["last"][layout.station_of])
    ways = np.count_nonzero(layout.matrix, axis=1)
    nodes["first_route"], nodes["last_route"] = ways.cumsum() - ways, ways.cumsum()
    calendar, routes = np.zeros(3 * count, records.EVENT), _routes(layout.matrix)
    return State(clock, jobs, calendar, nodes, routes, stations, variates.stock, variates.used)


def _stations(layout: Layout) -> Records:
    """Each has the lines `first` to `last`: one for each class under priorities, or else one."""
    stations = np.zeros(len(layout.servers), records.STATION)
    stations["servers"] = layout.servers
    orders = map(discipline_of, layout.disciplines)
    stations["discipline"] = [_CODES[order.favours, order.preemptive] for order in orders]
    classes = np.bincount(layout.station_of)
    ranked = np.isin(stations["discipline"], [records.PRIORITY, records.PREEMPTIVE])
    stations["first"] = classes.cumsum() - classes
    stations["last"] = stations["first"] + ranked * (classes - 1)
    return stations


def _routes(matrix: Floats) -> Records:
    below = matrix.cumsum(axis=1)
    below[below > 1 - 1e-12] = 1.0  # so that rounding lets nobody out of a closed network
    routes = np.zeros(np.count_nonzero(matrix), records.ROUTE)
    routes["below"], routes["onward"] = below[matrix > 0], np.nonzero(matrix)[1]
    return routes
