"""Jackson, Gordon-Newell and BCMP networks: when the product form holds, and its means."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from diffq.base.arrays import Floats
from diffq.exact import erlang_c
from diffq.model import Queue
from diffq.networks._chains import Chain, by_station, closed_chains, demands, mean_services
from diffq.networks._convolution import Factor, Visits, convolve, steps
from diffq.networks._model import Network

ClosedSolver: TypeAlias = Callable[[Sequence[int], Floats, Sequence[Factor]], Visits]

MAX_STATES = 10**7
MAX_STEPS = 2 * 10**9


class Flow(NamedTuple):
    """The rate of visits to each node, and the mean time of one in line and in service."""

    rates: Floats
    waits: Floats
    services: Floats


def solve(network: Network, closed: ClosedSolver = convolve) -> Flow:
    """The flow under the product form, which depends on the laws only through their means."""
    chains = closed_chains(network)
    rates, factors = network.open_rates.copy(), station_factors(network, chains)
    waits = np.zeros((len(network.stations), len(chains) + 1))
    services = np.ones_like(waits)
    for i, factor in factors.items():
        if factor.demands.any():
            continue
        if factor.speeds == (1.0,):
            spare = factor.servers - factor.open_load
            waits[i] = erlang_c(factor.servers, factor.open_load) / spare
        else:
            alone = convolve([0], np.zeros(1), [replace(factor, demands=np.zeros(1))])
            waits[i], services[i] = alone.waits[0, -1], alone.services[0, -1]
    column = np.full(len(network.nodes), -1)
    if chains:
        shared = _closed(factors)
        delays = np.delete(demands(network, chains), list(shared), axis=0).sum(axis=0)
        visits = closed([chain.population for chain in chains], delays, list(shared.values()))
        waits[list(shared)], services[list(shared)] = visits.waits, visits.services
        for r, chain in enumerate(chains):
            rates += visits.cycles[r] * chain.visits
            column[chain.visits > 0] = r
    own, means = (network.station_of, column), mean_services(network)
    return Flow(rates, waits[own] * means, services[own] * means)


def poisson_arrivals(network: Network) -> str | None:
    """Why the arrivals from outside rule out the product form, or None."""
    for node, given in network.arrivals.items():
        queue = Queue(given, network.services[network.nodes[node]])
        if not (queue.renewal and queue.gap.memoryless):
            return f"the arrivals at {node!r} are not Poisson"
    return None


def classes_alike(network: Network) -> str | None:
    """Why a station that is not insensitive tells its classes apart, or None."""
    for name, nodes in sensitive_nodes(network).items():
        means = mean_services(network)[nodes]
        if len(nodes) > 1 and network.stations[name].order.by_class:
            return f"station {name!r} has priorities"
        if np.ptp(means) > 1e-12 * means.max():
            return f"the classes at station {name!r} differ in their mean service time"
    return None


def exponential_service(network: Network) -> str | None:
    """Why the law of service at a station rules out the product form, or None."""
    for name, nodes in sensitive_nodes(network).items():
        if not all(network.services[node].memoryless for node in nodes):
            return f"service at station {name!r} is not known to be exponential"
    return None


def within_reach(network: Network) -> str | None:
    """Why the convolution would be too large, or None."""
    chains = closed_chains(network)
    populations = [chain.population for chain in chains]
    if (states := math.prod(n + 1.0 for n in populations)) > MAX_STATES:
        return f"the chains have {states:.3g} joint populations, and the limit is {MAX_STATES:.0e}"
    if (
        work := steps(populations, list(_closed(station_factors(network, chains)).values()))
    ) > MAX_STEPS:
        return f"the convolution would take {work:.3g} steps, and the limit is {MAX_STEPS:.0e}"
    return None


def _contended(network: Network, chains: list[Chain]) -> dict[int, int]:
    """The servers of each station that can have more customers than servers, by its index."""
    most = (demands(network, chains) > 0) @ np.array([chain.population for chain in chains])
    most = np.where(by_station(network, network.open_rates) > 0, math.inf, most)
    servers = [station.servers for station in network.stations.values()]
    return {i: int(count) for i, count in enumerate(servers) if count < most[i]}


def station_factors(network: Network, chains: list[Chain]) -> dict[int, Factor]:
    """The stations where someone may wait or whose speed varies, by their indices."""
    work, contended = demands(network, chains), _contended(network, chains)
    return {
        i: Factor(int(station.servers), float(load), work[i].copy(), station.speeds or (1.0,))
        for i, (station, load) in enumerate(
            zip(network.stations.values(), network.open_loads, strict=True)
        )
        if i in contended or station.speeds
    }


def _closed(factors: dict[int, Factor]) -> dict[int, Factor]:
    return {i: factor for i, factor in factors.items() if factor.demands.any()}


def sensitive_nodes(network: Network) -> dict[str, list[int]]:
    """The visited nodes of each station where more than the mean service time matters.

    Preemptive LCFS is a symmetric queue, in Kelly's sense, only on one server.
    """
    chains, stations = closed_chains(network), list(network.stations.items())
    visited = network.open_rates + sum(chain.visits for chain in chains) > 0
    found = {}
    for i, servers in _contended(network, chains).items():
        name, station = stations[i]
        if not (station.order.shares or (station.order.symmetric and servers == 1)):
            found[name] = np.flatnonzero(visited & (network.station_of == i)).tolist()
    return found
