"""A network as its approximations see it: flows between stations, with the classes pooled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.exact import erlang_c
from diffq.laws import Law, Mixture, Moments
from diffq.networks._model import Network, Station
from diffq.processes import ArrivalProcess


@dataclass(frozen=True)
class Stream:
    """Arrivals from outside."""

    station: int
    rate: float
    arrivals: Law | Moments | ArrivalProcess


@dataclass(frozen=True)
class Stage:
    """A station that customers visit, and the nodes that it pools."""

    station: Station
    nodes: Ints
    rates: Floats
    laws: list[Law | Moments]

    @cached_property
    def rate(self) -> float:
        """Arrivals per unit of time."""
        return float(self.rates.sum())

    @cached_property
    def service(self) -> Law | Moments:
        """The service time of a typical arrival."""
        used = [law for law, rate in zip(self.laws, self.rates, strict=True) if rate > 0]
        if all(law == used[0] for law in used):
            return used[0]
        return Mixture(self.rates[self.rates > 0] / self.rate, [fitted(law) for law in used])

    @cached_property
    def load(self) -> float:
        """The erlangs offered."""
        return self.rate * self.service.mean

    @cached_property
    def utilization(self) -> float:
        """The load per server."""
        return self.load / self.station.servers

    @cached_property
    def p_wait(self) -> float:
        """The probability of waiting, were everything exponential."""
        return float(erlang_c(self.station.servers, self.load)) if self.utilization else 0.0

    @property
    def shares(self) -> bool:
        """Whether Poisson arrivals leave as such, whatever the law of service."""
        return self.station.order.symmetric

    def two_moment_wait(self, ca2: float) -> float:
        """The M/M/m wait, stretched by the variability that the discipline feels."""
        cs2 = self.service.scv
        stretch = (ca2 + cs2) / (1 + cs2 if self.shares else 2)
        return stretch * self.p_wait * self.service.mean / (self.station.servers - self.load)

    def by_class(self, wait: float) -> Floats:
        """Each node's wait, in the proportions of M/G/1, given the wait of the pooled classes."""
        order, servers = self.station.order, self.station.servers
        if order.in_order or not self.p_wait:
            return np.full(self.nodes.size, wait)
        means = np.array([law.mean for law in self.laws])
        if self.shares:
            return np.asarray(wait * means / self.service.mean)
        through = np.cumsum(self.rates * means) / servers
        above = np.r_[0, through[:-1]]
        cobham = wait * (1 - self.utilization) / ((1 - above) * (1 - through))
        if not order.preemptive:
            return np.asarray(cobham)
        # A class that preempts sees a station with no lower classes, which is less often full.
        residual = np.cumsum(self.rates * [law.moment(2) for law in self.laws])
        full = np.asarray(erlang_c(servers, servers * through))
        crowding = np.divide(full, through, out=np.zeros_like(full), where=through > 0)
        interrupted = means / servers * np.r_[0, full[:-1]] / (1 - above)
        return np.asarray(cobham * residual * crowding / (residual * crowding)[-1] + interrupted)


@dataclass(frozen=True)
class Flows:
    """The stations that are visited, the routing of a typical customer, and the outside streams."""

    stages: list[Stage]
    routing: Floats
    streams: list[Stream]

    @cached_property
    def rates(self) -> Floats:
        """The arrival rate of each stage."""
        return np.array([stage.rate for stage in self.stages])

    def by_node(self, network: Network, waits: list[float]) -> Floats:
        """Each node's wait, from each stage's. It is 0 at a station that nobody visits."""
        result = np.zeros(len(network.nodes))
        for stage, wait in zip(self.stages, waits, strict=True):
            result[stage.nodes] = stage.by_class(wait)
        return result


def pool(network: Network) -> Flows:
    """The flows of an open network."""
    rates, stations = network.open_rates, list(network.stations.values())
    visited = np.unique(network.station_of[rates > 0])
    member = network.station_of == visited[:, None]
    stages = [
        Stage(stations[index], nodes, rates[nodes], [network.services[node] for node in nodes])
        for index, nodes in zip(visited, map(np.flatnonzero, member), strict=True)
    ]
    routing = (member * rates) @ network.matrix @ member.T / (member @ rates)[:, None]
    entries = {network.nodes[node]: given for node, given in network.arrivals.items()}
    streams = [
        Stream(int(member[:, node].argmax()), network.outside_rates[node], given)
        for node, given in entries.items()
    ]
    return Flows(stages, routing, streams)


def fitted(law: Law | Moments) -> Law:
    """The law, fitted if only its moments are given."""
    return law.fit() if isinstance(law, Moments) else law
