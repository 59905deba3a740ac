"""A network as the simulator takes it, and how long it needs to forget its start."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from diffq.base.arrays import Bools, Floats, Ints
from diffq.errors import InputError
from diffq.laws import Law, Moments, note_stand_in, reachable
from diffq.model import Queue
from diffq.networks._model import Network, Node, full_stations, require_steady_speeds
from diffq.processes import ArrivalProcess
from diffq.simulation import (
    SERVICE,
    Group,
    Layout,
    Replication,
    blank_recorder,
    simulable,
    warm_up_of,
)

MOST_WAITING = 500_000
_MOST_SERVED = 10**7


def by_index(network: Network, counts: dict[Node, int]) -> Ints:
    """Numbers of customers, in the order of the nodes."""
    return np.array([counts.get(node, 0) for node in network.nodes], dtype=np.int64)


def layout_of(network: Network, start: Ints) -> Layout:
    """The network with a law for each `Moments`, having said which."""
    require_steady_speeds("the simulator", network)
    stations = network.stations.values()
    servers = [float(station.servers) for station in stations]
    served = np.minimum(network.open_loads, servers).sum()
    if served + start.sum() > _MOST_SERVED:
        raise InputError(
            f"the network holds about {served + start.sum():.3g} customers at once, and at most "
            f"{_MOST_SERVED:,} can be simulated. Scale it down."
        )
    services = zip(network.nodes, network.services, strict=True)
    return Layout(
        [_fitted(f"service at {node!r}", law) for node, law in services],
        {network.nodes[node]: _gaps(node, given) for node, given in network.arrivals.items()},
        network.matrix,
        network.station_of,
        servers,
        [station.discipline for station in stations],
        start,
        _counted(network),
        int(MOST_WAITING + start.sum() + 2 * served),
    )


def groups_of(network: Network) -> list[Group]:
    """Each station, followed by its classes."""
    groups = []
    for index, (name, station) in enumerate(network.stations.items()):
        own = np.flatnonzero(network.station_of == index)
        classes = station.service if isinstance(station.service, dict) else ()
        groups += [
            Group(name, None, own),
            *(Group(name, c, own[[i]]) for i, c in enumerate(classes)),
        ]
    return groups


def _fitted(name: str, law: Law | Moments) -> Law:
    if not isinstance(law, Moments):
        return law
    fit = law.fit()
    note_stand_in(name, fit)
    return fit


def _gaps(node: Node, given: Law | Moments | ArrivalProcess) -> Law | ArrivalProcess:
    if isinstance(given, ArrivalProcess):
        simulable(given)
    if isinstance(given, ArrivalProcess) and not _alone(given).renewal:
        return given
    return _fitted(f"arrivals at {node!r}", _alone(given).gap)


def _alone(arrivals: Law | Moments | ArrivalProcess) -> Queue:
    """The arrivals at a queue that adds nothing of its own."""
    return Queue(arrivals, Moments(1.0, scv=1.0), np.inf)


def _counted(network: Network) -> Bools:
    """In a closed network the first populated node, or where its customers end up cycling."""
    counted = np.zeros(len(network.nodes), bool)
    if network.arrivals:
        return counted
    links = network.matrix > 0
    counted[network.nodes[next(iter(network.population))]] = True
    _, labels = connected_components(links, connection="strong")
    passing = labels[(links & (labels[:, None] != labels)).any(axis=1)]
    cycling = reachable(links, counted) & ~np.isin(labels, passing)
    if not (counted & cycling).any():
        counted[:] = False
        counted[np.flatnonzero(cycling)[np.unique(labels[cycling], return_index=True)[1]]] = True
    return counted


def warm_up(network: Network, layout: Layout, entropy: int) -> float:
    """The customers that each replication discards, unless it is then still filling."""
    if network.arrivals:
        return least_warm_up(network)
    return 50 + _variability(network) * _closed_memory(layout, entropy)


def least_warm_up(network: Network) -> float:
    """`warm_up`, or for a closed network what it is at least, without a pilot run."""
    population = sum(network.population.values())
    if not network.arrivals:
        return 10 * population * _variability(network)
    mixing = max(
        g.mixing_time if isinstance(g, ArrivalProcess) else 0 for g in network.arrivals.values()
    )
    times, total = _settling_times(network, _variability(network)), network.outside_rates.sum()
    return float(total * (times.max() + times.sum() / 10 + 10 * mixing) + 20 * population)


def _variability(network: Network) -> float:
    sources = [_alone(given) for given in network.arrivals.values()]
    scvs = [law.scv for law in network.services] + [max(q.gap.scv, q.dispersion) for q in sources]
    return float(np.clip(max(scvs), 1, 100))


def _settling_times(network: Network, variability: float) -> Floats:
    """Each station's warm-up as a queue alone, with a customer's repeated visits taken as one."""
    visits = np.bincount(network.station_of, network.open_rates)
    rates = np.minimum(visits, network.outside_rates.sum())
    # Only clockwork runs at full load, and there nobody waits.
    full = full_stations(network)
    servers = [np.inf if name in full else each.servers for name, each in network.stations.items()]
    queues = [
        Queue(Moments(1 / rate, scv=variability), Moments(load / rate, scv=variability), m)
        for m, rate, load in zip(servers, rates, network.open_loads, strict=True)
        if rate > 0
    ]
    return np.array([warm_up_of(queue) / queue.arrival_rate for queue in queues])


def _closed_memory(layout: Layout, entropy: int) -> float:
    """Customers gather at the bottleneck as fast as the next busiest station can shed them."""
    population, recorder = int(layout.start.sum()), blank_recorder(len(layout.services))
    pilot = Replication(layout, np.random.SeedSequence(entropy))
    for _ in pilot.run(recorder, 10_000 + 10 * population):
        pass
    work = np.bincount(layout.station_of, recorder.sums[:-1, SERVICE])
    second = np.sort(np.append(work / layout.servers / pilot.time, 0.0))[-2]
    drift = max(1 - second, 1e-9)
    return float(10 * population + min(population**2, 20 / drift**2 + 2 * population / drift))
