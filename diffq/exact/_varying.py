"""M(t)/M/m(t)+M, solved forward in time through periods of constant rates.

When the servers fall, services in progress finish, and none starts until fewer than the servers
are in service. The state is therefore the number in service and the number waiting.

A waiting customer is affected only by those ahead, who form the same chain without arrivals. One
kind of table thus holds both the law of the queue and the places of some customers in its line.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import InputError

MAX_STATES = 10**7


class Period(NamedTuple):
    """A time over which nothing changes. `service_rate` and `abandon_rate` are per customer."""

    duration: float
    servers: int
    arrival_rate: float
    service_rate: float
    abandon_rate: float


@dataclass(frozen=True)
class States:
    """Weights on the states of the queue.

    Column c stands for n = `first` + c. In row 0, n are present. In row j, `servers` + j are in
    service and n − `servers` wait.
    """

    mass: Floats
    first: int
    servers: int

    @classmethod
    def certain(cls, present: int, servers: int) -> "States":
        return cls(np.ones((1, 1)), present, servers)

    @property
    def total(self) -> float:
        return float(self.mass.sum())

    @property
    def last(self) -> int:
        return self.first + int(self.mass.shape[1]) - 1

    def sums(self) -> tuple[float, float, float]:
        """The weighted sums of: whether all are busy, the number waiting, the servers idle."""
        weights = self.mass.sum(axis=0)
        excess = np.arange(self.first - self.servers, self.last + 1.0 - self.servers)
        full = max(self.servers - self.first, 0)
        waiting, idle = weights[full:] @ excess[full:], -weights[:full] @ excess[:full]
        return float(weights[full:].sum()), float(waiting), float(idle)

    def with_servers(self, servers: int) -> "States":
        """Just after the number of servers changes."""
        if servers == self.servers:
            return self
        from diffq.exact._varying_kernels import regroup

        rows = min(self.last, self.servers) + len(self.mass) - servers
        remedy = "The agents fall too far at once: use the method offered-load."
        _check_size(rows, self.mass.shape[1] + len(self.mass), remedy)
        return States(*regroup(self.mass, self.first, self.servers, servers), servers)

    def after(
        self, period: Period, negligible: float, capacity: float = math.inf
    ) -> tuple["States", "States"]:
        """The law of the queue at the end of `period`, and the time that it spends in each state.

        Probabilities below `negligible` are dropped.
        """
        from diffq.exact._varying_kernels import reach

        start, rates = self.with_servers(period.servers), period[2:]
        arrivals = most_events(period.arrival_rate * period.duration)
        bound = int(min(start.last + len(start.mass) + arrivals, capacity, 2 * MAX_STATES))
        high = reach(min(start.last + len(start.mass), bound), 1, bound, period.servers, *rates)
        low = reach(start.first, -1, 0, period.servers, *rates)
        end, spent = start._evolved(period, low, high, 0.0, negligible)
        return States(end.mass / end.total, end.first, end.servers), spent

    def delayed(self, most_ahead: float = math.inf) -> "States":
        """Where an arrival who must wait would stand, if behind at most `most_ahead` others."""
        low, high = max(self.servers, self.first), int(min(self.servers + most_ahead, self.last))
        if low > high:
            return States(np.zeros((1, 1)), self.servers, self.servers)
        if (low, high) == (self.first, self.last):
            return self
        kept = self.mass[:, low - self.first : high + 1 - self.first]
        return States(kept.copy(), low, self.servers)

    def line(self) -> "States":
        """The expected number of waiting customers at each place, counted as for `delayed`."""
        behind = np.zeros((len(self.mass), max(self.last - self.servers, 0) + 1))
        delayed = self.delayed()
        behind[:, delayed.first - self.servers :] = delayed.mass
        behind[:, :-1] = behind[:, :0:-1].cumsum(axis=1)[:, ::-1]
        behind[:, -1] = 0
        return States(behind, self.servers, self.servers)

    def less(self, part: "States") -> "States":
        """This `line` without a `part` of it."""
        mass, start = self.mass.copy(), part.first - self.first
        shared = mass[: len(part.mass), start : start + part.mass.shape[1]]
        shared -= part.mass[: shared.shape[0], : shared.shape[1]]
        mass[mass < 1e-9 * self.mass] = 0  # what rounding leaves
        return States(mass, self.first, self.servers)

    def waiting_after(self, period: Period, negligible: float) -> tuple["States", float]:
        """Of customers at these places: those who still wait after `period`, and the time waited.

        The period may last for ever.
        """
        start = self.with_servers(period.servers).delayed()
        no_arrivals = period._replace(arrival_rate=0.0)
        left, spent = start._evolved(
            no_arrivals, period.servers, start.last, period.abandon_rate, negligible
        )
        return left, spent.total

    def _evolved(
        self, period: Period, low: int, high: int, leak: float, negligible: float
    ) -> tuple["States", "States"]:
        from diffq.exact._varying_kernels import evolve

        remedy = (
            "Check the units. Otherwise give one queue more servers, a patience or a shorter time, "
            "and give a forecast the method offered-load."
        )
        _check_size(len(self.mass), high - low, remedy)
        rates = (*period[2:], leak)
        end, spent = evolve(
            self.mass, self.first, low, high, self.servers, rates, period.duration, negligible
        )
        return States(*end, self.servers), States(*spent, self.servers)


def most_events(mean: float) -> float:
    """A Poisson count of this mean exceeds it with a probability below 1e-16."""
    return mean + 8.5 * math.sqrt(mean) + 25 if mean else 0.0


def _check_size(rows: int, columns: int, remedy: str) -> None:
    if (states := max(rows, 1) * columns) > MAX_STATES:
        raise InputError(
            f"the queue ranges over {states:,} states, and the limit is {MAX_STATES:,}. {remedy}"
        )
