"""The simulator as a method: a fixed seed, and a budget of visits worth a few seconds."""

import math
from typing import NamedTuple

import numpy as np

from diffq.networks._chains import closed_chains, mean_services
from diffq.networks._ground import SLIGHT
from diffq.networks._model import Network
from diffq.networks._product_form import Flow

_SEED = 0
_VISITS = 1e7
_PRECISION = 0.04
_REPLICATIONS = 16


class Simulated(NamedTuple):
    """A flow, and how far it can be trusted."""

    flow: Flow
    errors: dict[str, float]
    """By station: the widest half of a 95% interval, as a share of its class's wait."""
    doubts: tuple[str, ...]


def within_budget(network: Network) -> bool:
    """Whether the budget would get the network past its warm-up."""
    from diffq.networks._layout import least_warm_up

    return 2 * _REPLICATIONS * least_warm_up(network) < _customers(network)


def simulated(network: Network) -> Simulated:
    """The mean waits, to 4% if the budget allows. The same network gives the same answer."""
    from diffq import simulation
    from diffq.networks._layout import by_index, groups_of, layout_of, warm_up

    layout, groups = layout_of(network, by_index(network, network.population)), groups_of(network)
    engine = simulation.NetworkEngine(layout, groups, warm_up(network, layout, _SEED), (), ())
    workers = simulation.choose_workers(None, None)
    budget = max(round(_customers(network)), _REPLICATIONS)
    (outcome,) = simulation.drive([engine], _SEED, workers, customers=budget, precision=_PRECISION)

    waits, services = np.zeros(len(network.nodes)), mean_services(network)
    errors = dict.fromkeys(network.stations, 0.0)
    for station, kind, metric, _, wait, _, low, high in outcome.result:
        node = network.nodes.get(station if kind is None else (station, kind))
        if metric == "mean_wait" and node is not None:
            waits[node] = wait
            if wait == 0 and network.services[node].scv == 0:
                continue  # in clockwork, a wait that was never seen does not happen
            reach = max(high - wait, wait - low) if wait < math.inf else math.inf
            scale = max(wait, SLIGHT * services[node]) if wait < math.inf else 1.0
            errors[station] = max(errors[station], reach / scale)
    rates = network.open_rates.copy()
    for chain in closed_chains(network):  # by Little's law, over a cycle
        visited = chain.visits > 0
        cycle = chain.visits[visited] @ (waits + services)[visited]
        rates += chain.population / cycle * chain.visits
    # The precision is this module's wish, and `errors` says how far it was met.
    doubts = tuple(doubt for doubt in outcome.doubts if "did not reach a precision" not in doubt)
    return Simulated(Flow(rates, waits, services), errors, doubts)


def _customers(network: Network) -> float:
    """The budget, in outside arrivals or in cycles of the first chain."""
    chains, services = closed_chains(network), mean_services(network)
    servers = np.array([each.servers for each in network.stations.values()])[network.station_of]
    # No chain is faster than if nobody waited, nor than its slowest station allows.
    cycles = [
        1
        / max(chain.visits @ services / chain.population, (chain.visits * services / servers).max())
        for chain in chains
    ]
    visits = network.open_rates.sum() + np.dot(cycles, [chain.visits.sum() for chain in chains])
    return float(_VISITS * (network.outside_rates.sum() or cycles[0]) / visits)
