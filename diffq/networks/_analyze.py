"""The steady state of a network: at each station, and from end to end."""

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.networks._chains import by_station, closed_chains, demands
from diffq.networks._choice import answer
from diffq.networks._model import Network, Node, require_network, steady_speeds
from diffq.networks._product_form import Flow

_JOURNEYS = pl.Schema(
    {"station": pl.String(), "class": pl.String(), "population": pl.Int64()}
    | dict.fromkeys(["throughput", "mean_wait", "mean_sojourn"], pl.Float64())
)


def analyze(network: Network, method: str = "auto", *, by_class: bool = False) -> pl.DataFrame:
    """The steady state at each station of a network.

    `"auto"` takes an exact method if one applies. Otherwise it takes a formula at the stations
    where measurement has shown that to hold, and simulates the rest, with a fixed seed, for a few
    seconds at most. Times are per visit, in the network's unit.

    Parameters
    ----------
    network
        Open, closed or mixed, with no station overloaded.
    method
        `"auto"`, or a name from `methods(network)`.
    by_class
        Whether to give a row for each class, and a column `class`.

    Returns
    -------
    polars.DataFrame
        `station, arrival_rate, utilization, mean_wait, mean_sojourn, mean_queue, method`. A wait is
        the sojourn less the time in service, and `mean_queue` leaves out those in service.

    Warns
    -----
    AccuracyWarning
        If a wait may be off by more than 15%, or a formula is asked for outside its ground.

    Examples
    --------
    >>> a, b = dq.networks.Station(dq.Exponential(0.5)), dq.networks.Station(dq.Exponential(0.8))
    >>> line = dq.networks.Network({"a": a, "b": b}, {"a": dq.Poisson(1)}, {"a": {"b": 1}})
    >>> frame = dq.networks.analyze(line)
    >>> frame["mean_wait"].round(6).to_list(), frame["method"][0]
    ([0.5, 3.2], 'product-form')
    """
    checks.switch("by_class", by_class)
    found = answer(network, method)
    methods = pl.Series("method", found.methods)
    frame = node_rows(network, found.flow, by_class=by_class)
    return frame.with_columns(methods[network.station_of] if by_class else methods)


def end_to_end(network: Network, method: str = "auto") -> pl.DataFrame:
    """The mean time of a journey through a network, from entry to exit or round a cycle.

    It is the sum, over the nodes, of the mean number of visits times the mean time of one.

    Parameters
    ----------
    network, method
        As in `analyze`.

    Returns
    -------
    polars.DataFrame
        `station, class, population, throughput, mean_wait, mean_sojourn, method`. There is a row
        for those who enter at each station, after one with a null `station` for all of them if
        there are several. Then each closed chain has a row, with its `population`, for a cycle from
        one arrival at `station` to the next.

    Examples
    --------
    >>> a, b = dq.networks.Station(dq.Exponential(0.5)), dq.networks.Station(dq.Exponential(0.8))
    >>> line = dq.networks.Network({"a": a, "b": b}, {"a": dq.Poisson(1)}, {"a": {"b": 1}})
    >>> round(dq.networks.end_to_end(line)["mean_sojourn"][0], 6)
    5.0
    """
    found = answer(network, method)
    flow = found.flow
    rows: list[tuple[object, ...]] = []
    if len(network.arrivals) > 1:
        rows.append((None, None, None, network.outside_rates.sum(), *journey(network, flow)))
    for node, visits in zip(network.arrivals, _visits_by_entry(network), strict=True):
        rate = network.outside_rates[network.nodes[node]]
        rows.append((*_names(node), None, rate, *_totals(network, flow, visits)))
    for chain in closed_chains(network):
        cycles, totals = (
            flow.rates[network.nodes[chain.start]],
            _totals(network, flow, chain.visits),
        )
        rows.append((*_names(chain.start), chain.population, cycles, *totals))
    frame = pl.DataFrame(rows, schema=_JOURNEYS, orient="row")
    return frame.with_columns(method=pl.lit(found.method))


def bottleneck(network: Network) -> str:
    """The name of the station with the highest utilization, even if it is overloaded.

    Parameters
    ----------
    network
        Open, closed or mixed.

    Examples
    --------
    >>> a, b = dq.networks.Station(dq.Exponential(0.5)), dq.networks.Station(dq.Exponential(0.8))
    >>> line = dq.networks.Network({"a": a, "b": b}, {"a": dq.Poisson(1)}, {"a": {"b": 1}})
    >>> dq.networks.bottleneck(line)
    'b'
    """
    chains = closed_chains(require_network(network))
    if steady_speeds(network) or len(chains) + bool(network.arrivals) > 1:
        flow = answer(network, "auto").flow
        loads = by_station(network, flow.rates * flow.services)
    elif chains:
        loads = demands(network, chains)[:, 0]  # the same multiple of the load at every station
    else:
        loads = network.open_loads
    return list(network.stations)[int(np.argmax(loads / _servers(network)))]


def node_rows(network: Network, flow: Flow, *, by_class: bool) -> pl.DataFrame:
    """The figures of each station, or of each class. One that nobody visits has zeros."""
    loads = flow.rates * flow.services
    sums = [flow.rates, loads, _weighted(flow.rates, flow.waits)]
    if by_class:
        schema = {"station": pl.String, "class": pl.String}
        names = pl.DataFrame([_names(node) for node in network.nodes], schema, orient="row")
        servers = _servers(network)[network.station_of]
    else:
        names, servers = pl.DataFrame({"station": list(network.stations)}), _servers(network)
        sums = [by_station(network, values) for values in sums]
    rate, load, queue = sums
    visited_rate = np.where(rate > 0, rate, 1.0)
    return names.with_columns(
        arrival_rate=rate,
        utilization=np.minimum(load / servers, 1.0),  # a saturated closed station, after rounding
        mean_wait=queue / visited_rate,
        mean_sojourn=(queue + load) / visited_rate,
        mean_queue=queue,
    )


def journey(network: Network, flow: Flow) -> tuple[float, float]:
    """The mean total wait and time from entry to exit, or in a closed network's first cycle."""
    if not network.arrivals:
        return _totals(network, flow, closed_chains(network)[0].visits)
    return _totals(network, flow, network.open_rates / network.outside_rates.sum())


def _visits_by_entry(network: Network) -> Floats:
    """The mean number of visits to each node (column) after arriving at each entry (row)."""
    onward = network.matrix * (network.open_rates > 0)[:, None]
    visits = np.linalg.inv(np.eye(len(onward)) - onward)
    return np.asarray(visits[[network.nodes[node] for node in network.arrivals]], dtype=np.float64)


def _totals(network: Network, flow: Flow, visits: Floats) -> tuple[float, float]:
    wait = float(_weighted(visits, flow.waits).sum())
    return wait, wait + float(visits @ flow.services)


def _weighted(weights: Floats, waits: Floats) -> Floats:
    """The products, in which an infinite wait that nobody suffers counts for nothing."""
    return weights * np.where(weights > 0, waits, 0.0)


def _servers(network: Network) -> Floats:
    return np.array([station.servers for station in network.stations.values()], dtype=np.float64)


def _names(node: Node) -> tuple[str, str | None]:
    return (node, None) if isinstance(node, str) else node
