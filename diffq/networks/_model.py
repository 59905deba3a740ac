"""`Network` and `Station`: validated descriptions, and the traffic that they imply.

A customer is always at a *node*: a station, or one class at a station that has several. Engines
read the network through its arrays, which are in the order of `nodes`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.errors import InputError, UnstableError
from diffq.laws import Law, Moments, reachable
from diffq.model import (
    DISCIPLINES,
    FCFS,
    Discipline,
    Queue,
    fewest_stable_servers,
    law_of_times,
    never_waits,
    server_count,
)
from diffq.processes import ArrivalProcess

Node: TypeAlias = str | tuple[str, str]
"""A station's name, or (station, class) if the station has classes."""

MAX_NODES = 2000
MAX_POPULATION = 10**6
MAX_SPEEDS = 10**4
_ROUNDING = 1e-9


@dataclass(frozen=True, init=False)
class Station:
    """Identical servers behind one line, as a part of a `Network`.

    Parameters
    ----------
    service
        The law of the service time, or a dict from the name of each class to its law.
    servers
        How many. It may be `math.inf`.
    discipline
        `"fcfs"`, `"ps"`, `"plcfs"`, `"priority"` or `"preemptive-priority"`. Under the last two,
        the first class is served first.
    speeds
        How fast each busy server works with 1, 2, ... customers present; the last holds from then
        on. At speed 2 a service takes half its time. Only the product form solves such a station.

    Examples
    --------
    >>> disk = dq.networks.Station(dq.Exponential(1), speeds=[1, 1.5, 2])
    >>> network = dq.networks.Network({"disk": disk}, {"disk": dq.Poisson(1)})
    >>> round(dq.networks.number_present(network, "disk").pmf(0), 4)
    0.3
    """

    service: Law | Moments | dict[str, Law | Moments]
    servers: float
    discipline: str
    speeds: tuple[float, ...] | None

    def __init__(
        self,
        service: object,
        servers: float = 1,
        *,
        discipline: str = FCFS.name,
        speeds: ArrayLike | None = None,
    ) -> None:
        offered = [name for name, row in DISCIPLINES.items() if row.in_networks]
        order = DISCIPLINES[checks.choice("discipline", discipline, offered)]
        if isinstance(service, Mapping):
            named = _named("service", service).items()
            service = {name: law_of_times(f"service[{name!r}]", law) for name, law in named}
        elif order.by_class:
            raise InputError(
                f"discipline is {discipline!r}, but service has no classes. "
                "Give a dict from each class to its law, with the highest priority first."
            )
        else:
            service = law_of_times("service", service)
        vars(self).update(service=service, servers=server_count(servers), discipline=discipline)
        vars(self)["speeds"] = None if speeds is None else _speeds(speeds, self.servers)

    @property
    def order(self) -> Discipline:
        """The traits of the discipline."""
        return DISCIPLINES[self.discipline]


def _speeds(given: ArrayLike, servers: float) -> tuple[float, ...] | None:
    speeds = checks.vector("speeds", given)
    checks.count("the number of speeds", speeds.size, most=MAX_SPEEDS)
    checks.positive("the least of speeds", speeds.min())
    if servers == math.inf:
        raise InputError("speeds is given with servers=inf. Give a finite number of servers.")
    return None if (speeds == 1).all() else tuple(speeds.tolist())


@dataclass(frozen=True, init=False)
class Network:
    """Stations, and the way that customers move among them.

    A *node* is a station's name, or (station, class) if the station has classes.

    Parameters
    ----------
    stations
        A `Station` for each name.
    arrivals
        For each node that has arrivals from outside, their process or the law of their gaps.
    routing
        `routing[a][b]` is the probability of going from node a to node b. The rest leave.
    population
        For a node, the number of customers who start there and never leave.

    Examples
    --------
    >>> from diffq.networks import Network, Station
    >>> shop = Network(
    ...     {"web": Station(dq.Exponential(0.2)), "db": Station(dq.Exponential(1), servers=4)},
    ...     arrivals={"web": dq.Poisson(2)},
    ...     routing={"web": {"db": 0.5}, "db": {"web": 0.4}},
    ... )
    >>> shop.open_rates.round(2).tolist()
    [2.5, 1.25]
    """

    stations: dict[str, Station]
    arrivals: dict[Node, Law | Moments | ArrivalProcess]
    routing: dict[Node, dict[Node, float]]
    population: dict[Node, int]

    def __init__(
        self,
        stations: Mapping[str, Station],
        arrivals: Mapping[Any, object] = MappingProxyType({}),
        routing: Mapping[Any, Mapping[Any, float]] = MappingProxyType({}),
        *,
        population: Mapping[Any, int] = MappingProxyType({}),
    ) -> None:
        vars(self)["stations"] = _named("stations", stations)
        for name, station in stations.items():
            if not isinstance(station, Station):
                raise InputError(f"station {name!r} is {checks.shown(station)}. Give a Station.")
        checks.count("the number of nodes", len(self.nodes), most=MAX_NODES)
        vars(self).update(
            arrivals={
                node: law
                if isinstance(law, ArrivalProcess)
                else law_of_times(f"arrivals[{node!r}]", law)
                for node, law in self._by_node("arrivals", arrivals).items()
            },
            routing={
                node: self._row(node, row)
                for node, row in self._by_node("routing", routing).items()
            },
            population={
                node: checks.count(f"population[{node!r}]", count, most=MAX_POPULATION)
                for node, count in self._by_node("population", population).items()
            },
        )
        if not (self.arrivals or self.population):
            raise InputError("the network has no customers. Give arrivals, or a population.")
        self._check_exits()

    @cached_property
    def nodes(self) -> dict[Node, int]:
        """The index of each node. Those of one station are together, in its order of priority."""
        nodes: list[Node] = []
        for name, station in self.stations.items():
            classes = station.service if isinstance(station.service, dict) else None
            nodes += [(name, each) for each in classes] if classes else [name]
        return {node: index for index, node in enumerate(nodes)}

    @cached_property
    def services(self) -> list[Law | Moments]:
        """Each node's service law."""
        given = (station.service for station in self.stations.values())
        return [
            law for each in given for law in (each.values() if isinstance(each, dict) else [each])
        ]

    @cached_property
    def station_of(self) -> Ints:
        """The index of each node's station."""
        index = {name: i for i, name in enumerate(self.stations)}
        return np.array([index[node if isinstance(node, str) else node[0]] for node in self.nodes])

    @cached_property
    def matrix(self) -> Floats:
        """The probability of going from each node to each."""
        matrix = np.zeros((len(self.nodes), len(self.nodes)))
        for node, row in self.routing.items():
            matrix[self.nodes[node], [self.nodes[onward] for onward in row]] = list(row.values())
        return matrix

    @cached_property
    def outside_rates(self) -> Floats:
        """The rate of arrivals from outside at each node."""
        rates = np.zeros(len(self.nodes))
        for node, given in self.arrivals.items():
            rates[self.nodes[node]] = (
                given.rate if isinstance(given, ArrivalProcess) else 1 / given.mean
            )
        return rates

    @cached_property
    def open_rates(self) -> Floats:
        """The rate at each node of customers who came from outside, by the traffic equations."""
        used = reachable(self.matrix > 0, self.outside_rates > 0)
        rates = np.zeros(len(self.nodes))
        inner = np.eye(used.sum()) - self.matrix[np.ix_(used, used)]
        rates[used] = np.linalg.solve(inner.T, self.outside_rates[used])
        return rates

    @cached_property
    def open_loads(self) -> Floats:
        """The erlangs that those customers bring to each station."""
        work = self.open_rates * [law.mean for law in self.services]
        return np.asarray(np.bincount(self.station_of, work), dtype=np.float64)

    def _by_node(self, name: str, given: object) -> dict[Node, Any]:
        if not isinstance(given, Mapping):
            raise InputError(f"{name} is {checks.shown(given)}. Give a dict, by station.")
        for node in given:
            if node not in self.nodes:
                raise InputError(
                    f"{name} names {node!r}, which is no station, or (station, class), of this "
                    f"network. Use one of: {', '.join(map(repr, list(self.nodes)[:20]))}."
                )
        return dict(given)

    def _row(self, node: Node, given: object) -> dict[Node, float]:
        row = {
            onward: checks.nonnegative(f"routing[{node!r}][{onward!r}]", share)
            for onward, share in self._by_node(f"routing[{node!r}]", given).items()
        }
        total = sum(row.values())
        if total > 1 + _ROUNDING:
            raise InputError(
                f"the routing from {node!r} sums to {total:.10g}. "
                "Give probabilities that sum to 1 or less: the rest leave."
            )
        return {to: p / total for to, p in row.items()} if total > 1 - _ROUNDING else row

    def _check_exits(self) -> None:
        links, names = self.matrix > 0, list(self.nodes)
        exits = self.matrix.sum(axis=1) < 1 - _ROUNDING
        trapped = reachable(links, self.outside_rates > 0) & ~reachable(links.T, exits)
        if trapped.any():
            stuck = ", ".join(repr(names[i]) for i in np.flatnonzero(trapped)[:10])
            raise InputError(
                f"customers who reach {stuck} can never leave the network. "
                "Make the routing from one of them sum to less than 1."
            )
        leaking = reachable(links, np.array([node in self.population for node in names])) & exits
        if leaking.any():
            raise InputError(
                f"the population would drain away at {names[leaking.argmax()]!r}. "
                "Make the routing from there sum to 1."
            )


def _named(name: str, given: object) -> dict[str, Any]:
    if not (isinstance(given, Mapping) and given and all(isinstance(key, str) for key in given)):
        raise InputError(f"{name} is {checks.shown(given)}. Give a dict whose keys are names.")
    return dict(given)


def require_network(network: object) -> Network:
    """The argument, if it is a network."""
    if not isinstance(network, Network):
        raise InputError(f"network is {checks.shown(network)}. Give a Network(stations, ...).")
    return network


def require_capacity(given: object) -> Network:
    """The argument, if it is a network in which no station is overloaded."""
    network = require_network(given)
    for name, load in full_stations(network).items():
        if not _in_clockwork(network, name):
            servers = network.stations[name].servers
            raise UnstableError(
                f"station {name!r} has a load of {load:.6g} erlangs on {servers} "
                f"server{'s' * (servers > 1)}, so its queue grows without limit. "
                f"Give it at least {fewest_stable_servers(load)} servers."
            )
    return network


def full_stations(network: Network) -> dict[str, float]:
    """The load of each station that has no capacity to spare."""
    full = {}
    for (name, station), load in zip(network.stations.items(), network.open_loads, strict=True):
        load /= station.speeds[-1] if station.speeds else 1
        if station.servers < fewest_stable_servers(load):
            full[name] = float(load)
    return full


def _in_clockwork(network: Network, node: Node) -> bool:
    """Whether one outside stream reaches the node down a line where nobody ever waits.

    Constant service passes the gaps on as they are, and such a node needs no spare capacity.
    """
    nodes, line = list(network.nodes), []
    while isinstance(node, str) and node in network.nodes and node not in line:
        line.append(node)
        feeding = np.flatnonzero(network.matrix[:, network.nodes[node]])
        if feeding.size + (node in network.arrivals) != 1 or network.stations[node].speeds:
            return False
        if node in network.arrivals:
            laws = (network.services[network.nodes[name]] for name in line)
            return all(
                law.scv == 0
                and never_waits(Queue(network.arrivals[node], law, network.stations[name].servers))
                for name, law in zip(line, laws, strict=True)
            )
        node = nodes[feeding[0]]
    return False


def steady_speeds(network: Network) -> str | None:
    """Why a method for servers of one speed does not apply, or None."""
    varying = [name for name, station in network.stations.items() if station.speeds]
    return f"does not allow for the speeds at station {varying[0]!r}" if varying else None


def require_steady_speeds(what: str, network: Network) -> None:
    """Refuse a station whose speed depends on the number present."""
    if reason := steady_speeds(network):
        raise InputError(f"{what} {reason}. Leave them out, or use analyze with a product form.")
