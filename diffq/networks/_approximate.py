"""Mean waits in an open network with general laws, and the networks that they are given for."""

import math

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.networks._flows import Flows, pool
from diffq.networks._model import Network, full_stations, require_capacity, steady_speeds
from diffq.networks._qna import qna_waits
from diffq.networks._time_scales import robust_waits
from diffq.processes import MAP, ArrivalProcess

MAX_STATIONS = 300


def qna(network: Network) -> Floats:
    """The mean wait per visit at each node, by Whitt's queueing network analyzer."""
    flows = _flows(network)
    return flows.by_node(network, qna_waits(flows))


def robust(network: Network) -> Floats:
    """The mean wait per visit at each node, from the variability at each station's time scale."""
    flows = _flows(network)
    return flows.by_node(network, robust_waits(flows))


def obstacle(network: Network) -> str | None:
    """Why the approximations do not apply, or None if they do."""
    if network.population:
        return "needs an open network, with no population"
    if len(network.stations) > MAX_STATIONS:
        return f"needs at most {MAX_STATIONS} stations, not {len(network.stations)}"
    if full := list(full_stations(network)):
        return f"needs a load below the servers at {full[0]!r}"
    for node, given in network.arrivals.items():
        if isinstance(given, ArrivalProcess) and not (given.renewal or isinstance(given, MAP)):
            return f"needs renewal or MAP arrivals at {node!r}"
        if (given.gap if isinstance(given, ArrivalProcess) else given).scv == math.inf:
            return f"needs gaps of finite variance at {node!r}"
    for node, law in zip(network.nodes, network.services, strict=True):
        if law.scv == math.inf:
            return f"needs service of finite variance at {node!r}"
    return steady_speeds(network) or _priority_loop(network)


def _priority_loop(network: Network) -> str | None:
    """Priorities can starve a loop of stations with classes, though every load is below 1."""
    from scipy.sparse.csgraph import connected_components

    flows, names = pool(network), list(network.stations)
    _, loops = connected_components(flows.routing > 0, connection="strong")
    mixed = [pair for pair in zip(flows.stages, loops, strict=True) if pair[0].nodes.size > 1]
    for stage, loop in mixed:
        if stage.station.order.by_class and sum(loop == each for _, each in mixed) > 1:
            name = names[network.station_of[stage.nodes[0]]]
            return f"cannot tell if the loop through the priorities at {name!r} is stable"
    return None


def _flows(network: Network) -> Flows:
    if reason := obstacle(require_capacity(network)):
        raise InputError(f"the approximation {reason}. Use simulate.")
    return pool(network)
