"""Jackson, Gordon-Newell and BCMP networks: when the product form holds, and its means."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from diffq.base.arrays import Floats
from diffq.exact import erlang_c
from diffq.model import Queue
from diffq.networks._chains import Chain, by_station, closed_chains, demands, mean_services
from diffq.networks._convolution import Factor, convolve, steps
from diffq.networks._model import Network

ClosedSolver: TypeAlias = Callable[[Sequence[int], Floats, Sequence[Factor]], tuple[Floats, Floats]]

MAX_STATES = 10**7
MAX_STEPS = 2 * 10**9


class Flow(NamedTuple):
    """The rate of visits to each node, and the mean wait of one."""

    rates: Floats
    waits: Floats


def solve(network: Network, closed: ClosedSolver = convolve) -> Flow:
    """The flow under the product form, which depends on the laws only through their means."""
    chains = closed_chains(network)
    rates = network.open_rates.copy()
    stretch = np.zeros((len(network.stations), len(chains) + 1))
    for i, servers in _contended(network, chains).items():
        if (load := network.open_loads[i]) > 0:
            stretch[i, -1] = erlang_c(servers, load) / (servers - load)
    column = np.full(len(network.nodes), -1)
    if chains:
        factors = _factors(network, chains)
        delays = np.delete(demands(network, chains), list(factors), axis=0).sum(axis=0)
        populations = [chain.population for chain in chains]
        cycles, stretch[list(factors)] = closed(populations, delays, list(factors.values()))
        for r, chain in enumerate(chains):
            rates += cycles[r] * chain.visits
            column[chain.visits > 0] = r
    return Flow(rates, stretch[network.station_of, column] * mean_services(network))


def poisson_arrivals(network: Network) -> str | None:
    """Why the arrivals from outside rule out the product form, or None."""
    for node, given in network.arrivals.items():
        queue = Queue(given, network.services[network.nodes[node]])
        if not (queue.renewal and queue.gap.memoryless):
            return f"the arrivals at {node!r} are not Poisson"
    return None


def classes_alike(network: Network) -> str | None:
    """Why a station that is not insensitive tells its classes apart, or None."""
    for name, nodes in _sensitive(network).items():
        means = mean_services(network)[nodes]
        if len(nodes) > 1 and "priority" in network.stations[name].discipline:
            return f"station {name!r} has priorities"
        if np.ptp(means) > 1e-12 * means.max():
            return f"the classes at station {name!r} differ in their mean service time"
    return None


def exponential_service(network: Network) -> str | None:
    """Why the law of service at a station rules out the product form, or None."""
    for name, nodes in _sensitive(network).items():
        if not all(network.services[node].memoryless for node in nodes):
            return f"service at station {name!r} is not known to be exponential"
    return None


def within_reach(network: Network) -> str | None:
    """Why the convolution would be too large, or None."""
    chains = closed_chains(network)
    populations = [chain.population for chain in chains]
    if (states := math.prod(n + 1.0 for n in populations)) > MAX_STATES:
        return f"the chains have {states:.3g} joint populations, and the limit is {MAX_STATES:.0e}"
    if (work := steps(populations, list(_factors(network, chains).values()))) > MAX_STEPS:
        return f"the convolution would take {work:.3g} steps, and the limit is {MAX_STEPS:.0e}"
    return None


def _contended(network: Network, chains: list[Chain]) -> dict[int, int]:
    """The servers of each station that can have more customers than servers, by its index."""
    most = (demands(network, chains) > 0) @ np.array([chain.population for chain in chains])
    most = np.where(by_station(network, network.open_rates) > 0, math.inf, most)
    servers = [station.servers for station in network.stations.values()]
    return {i: int(count) for i, count in enumerate(servers) if count < most[i]}


def _factors(network: Network, chains: list[Chain]) -> dict[int, Factor]:
    work = demands(network, chains)
    return {
        i: Factor(servers, float(network.open_loads[i]), work[i].copy())
        for i, servers in _contended(network, chains).items()
        if work[i].any()
    }


def _sensitive(network: Network) -> dict[str, list[int]]:
    """The visited nodes of each station where more than the mean service time matters.

    Preemptive LCFS is a symmetric queue, in Kelly's sense, only on one server.
    """
    chains, stations = closed_chains(network), list(network.stations.items())
    visited = network.open_rates + sum(chain.visits for chain in chains) > 0
    found = {}
    for i, servers in _contended(network, chains).items():
        name, station = stations[i]
        if station.discipline != "ps" and (station.discipline, servers) != ("plcfs", 1):
            found[name] = np.flatnonzero(visited & (network.station_of == i)).tolist()
    return found
