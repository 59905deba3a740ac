"""The closed chains of a network: the sets of nodes among which a population circulates."""

from dataclasses import dataclass

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import reachable
from diffq.networks._model import Network, Node


@dataclass(frozen=True, eq=False)
class Chain:
    """Customers who never leave. A cycle runs from one arrival at `start` to the next."""

    start: Node
    population: int
    visits: Floats
    """The mean number of visits to each node in a cycle."""


def closed_chains(network: Network) -> list[Chain]:
    """The chains, in the order of `population`. Populations that end up mingling are one chain."""
    chains: list[Chain] = []
    for node, count in network.population.items():
        home = _home(network, node)
        for i, chain in enumerate(chains):
            if chain.visits[home] > 0:
                chains[i] = Chain(chain.start, chain.population + count, chain.visits)
                break
        else:
            chains.append(Chain(list(network.nodes)[home], count, _visits(network, home)))
    return chains


def demands(network: Network, chains: list[Chain]) -> Floats:
    """The work that a cycle of each chain (column) brings to each station (row)."""
    work = [by_station(network, chain.visits * mean_services(network)) for chain in chains]
    return np.reshape(work, (len(chains), len(network.stations))).T


def mean_services(network: Network) -> Floats:
    """The mean service time at each node."""
    return np.array([law.mean for law in network.services])


def by_station(network: Network, values: Floats) -> Floats:
    """The sum of `values` over the nodes of each station."""
    return np.asarray(np.bincount(network.station_of, values), dtype=np.float64)


def _home(network: Network, start: Node) -> int:
    """A node to which customers from `start` keep coming back: itself, if it is one."""
    links, index = network.matrix > 0, np.arange(len(network.nodes))
    home = network.nodes[start]
    while (beyond := reachable(links, index == home) & ~reachable(links.T, index == home)).any():
        home = int(beyond.argmax())
    if (reachable(links, index == network.nodes[start]) & ~reachable(links.T, index == home)).any():
        raise InputError(
            f"the population at {start!r} splits at random among loops that never meet, so the "
            "long run depends on chance. Give each loop a population of its own."
        )
    return home


def _visits(network: Network, home: int) -> Floats:
    at_home = np.arange(len(network.nodes)) == home
    away = reachable(network.matrix > 0, at_home) & ~at_home
    visits: Floats = at_home.astype(np.float64)
    inner = np.eye(away.sum()) - network.matrix[np.ix_(away, away)]
    visits[away] = np.linalg.solve(inner.T, network.matrix[home, away])
    return visits
