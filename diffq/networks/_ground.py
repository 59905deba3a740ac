"""The stations at which each approximation has been measured to hold.

The limits were set on networks from validation/network_families.py, drawn with the seed 101.
Those on returns and on extreme scvs were set on lines and loops of up to four gamma stations.
validation/network_choice.py scores them on others.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from diffq.analysis import METHODS as QUEUE_METHODS
from diffq.analysis import formula_doubts
from diffq.laws import Law, Moments, reachable
from diffq.model import Queue
from diffq.networks._chains import by_station
from diffq.networks._flows import Flows, Stage, Stream, pool
from diffq.networks._model import Network
from diffq.networks._product_form import Flow, sensitive_nodes
from diffq.networks._time_scales import arrival_dispersions
from diffq.processes import ArrivalProcess, Poisson

SLIGHT = 0.01
"""A wait below this share of the service time is held to that much, not to a share of itself."""

_MOST_SERVERS = 8
_MOST_SERVICE_SCV, _MOST_ARRIVAL_SCV = 4.0, 10.0
_LEAST_SERVICE_SCV, _LEAST_VARIABILITY = 0.4, 0.9
_MOST_RETURNING = 1 / 3  # of a station's customers
_MILD_SCVS = 0.4, 2.0
# Erlang C, from which a wait depends on little but the dispersion of the arrivals. It must be
# higher unless every law that shapes them has a mild scv.
_BUSY, _VERY_BUSY = 0.5, 0.75


class Ground(NamedTuple):
    """By the name of a station: why its wait is in doubt; and where it is exact."""

    doubts: dict[str, str]
    exact: frozenset[str] = frozenset()


def robust_ground(network: Network, flow: Flow) -> Ground:
    """For the method `robust`."""
    flows, stations = pool(network), list(network.stations)
    names = [stations[network.station_of[stage.nodes[0]]] for stage in flows.stages]
    dispersions, doubts, exact = arrival_dispersions(flows), {}, set()
    links = flows.routing.T > 0
    upstream = np.array([reachable(links, feeding) for feeding in links])
    visits = np.linalg.inv(np.eye(len(names)) - flows.routing).diagonal()
    unusual = list(map(_unusual_station, flows.stages, 1 - 1 / visits))
    for index, (name, stage) in enumerate(zip(names, flows.stages, strict=True)):
        before = np.flatnonzero(upstream[index])
        streams = [each for each in flows.streams if each.station in (index, *before)]
        in_loop = upstream.diagonal()[before].any()
        arrivals = None if in_loop else _known_arrivals(flows, index, before.tolist(), streams)
        earlier = (f"follows {names[i]!r}, which {unusual[i]}" for i in before if unusual[i])
        scvs = [_alone(each).gap.scv for each in streams]
        scvs += [flows.stages[i].service.scv for i in before if i != index]
        if stage.station.servers == math.inf or (arrivals and _solved_alone(stage, arrivals)):
            exact.add(name)
        elif reason := (
            unusual[index]
            or next(filter(None, map(_unusual_stream, streams)), None)
            or (None if arrivals else next(earlier, None))
            or (_unvouched(stage, arrivals) if arrivals else None)
            or (None if arrivals else _sensitive(stage, dispersions[index], scvs))
        ):
            doubts[name] = reason
    return Ground(doubts, frozenset(exact))


def schweitzer_ground(network: Network, flow: Flow) -> Ground:
    """Mean value analysis is right where a station never rests, or where hardly anyone waits."""
    loads = by_station(network, flow.rates * flow.services)
    waiting = by_station(network, flow.rates * flow.waits)
    rows = zip(network.stations.items(), loads, waiting, strict=True)
    return Ground(
        {
            name: "is neither saturated nor nearly idle"
            for (name, station), load, queue in rows
            if load < 0.999 * station.servers and queue > SLIGHT * load
        }
    )


def exponential_ground(network: Network, flow: Flow) -> Ground:
    """Taking the laws for exponential ones changes the throughput, and so every station."""
    general = [
        name
        for name, nodes in sensitive_nodes(network).items()
        if not all(network.services[node].memoryless for node in nodes)
    ]
    what = f"service at {general[0]!r}" if general else "arrivals from outside"
    return Ground(dict.fromkeys(network.stations, f"depends on the variability of {what}"))


def solved_exactly(queue: Queue) -> bool:
    """Whether `wait` has an exact method for the queue."""
    return any(each.kind == "exact" and not each.obstacle(queue) for each in QUEUE_METHODS)


def _known_arrivals(flows: Flows, index: int, before: list[int], streams: list[Stream]) -> Any:
    """Those at a stage after no loop, if they are one stream or Poisson by Burke's theorem."""
    if not before and len(streams) == 1:
        return streams[0].arrivals
    poisson = all(_alone(each).renewal and _alone(each).gap.memoryless for each in streams)
    if poisson and all(_keeps_poisson(flows.stages[i]) for i in before):
        return Poisson(flows.stages[index].rate)
    return None


def _keeps_poisson(stage: Stage) -> bool:
    order, servers = stage.station.order, stage.station.servers
    symmetric = servers == math.inf or order.shares or (order.symmetric and servers == 1)
    return symmetric or (order.in_order and stage.service.memoryless)


def _solved_alone(stage: Stage, arrivals: Any) -> bool:
    order, queue = stage.station.order, Queue(arrivals, stage.service, stage.station.servers)
    if order.in_order:
        return solved_exactly(queue)
    return queue.renewal and queue.gap.memoryless and (queue.servers == 1 or order.shares)


def _unvouched(stage: Stage, arrivals: Any) -> str | None:
    doubted = formula_doubts(Queue(arrivals, stage.service, stage.station.servers))
    return "is a queue for which no formula is vouched" if doubted else None


def _alone(stream: Stream) -> Queue:
    return Queue(stream.arrivals, Moments(1.0, scv=1.0), math.inf)


def _unusual_station(stage: Stage, returning: float) -> str | None:
    if np.count_nonzero(stage.rates) > 1:
        return "has several classes"
    if not stage.station.order.in_order:
        return f"serves by {stage.station.discipline}"
    if stage.station.servers > _MOST_SERVERS:
        return f"has more than {_MOST_SERVERS} servers"
    if returning > _MOST_RETURNING * (1 + 1e-9):
        return f"sees {returning:.0%} of its customers again"
    return None if _usual(stage.service, _MOST_SERVICE_SCV) else "has rare long service times"


def _unusual_stream(stream: Stream) -> str | None:
    if isinstance(stream.arrivals, ArrivalProcess) and not stream.arrivals.renewal:
        return "is reached by correlated arrivals"
    return None if _usual(_alone(stream).gap, _MOST_ARRIVAL_SCV) else "is reached by sharp bursts"


def _usual(law: Law | Moments, most_scv: float) -> bool:
    """No more variable than this, and hardly more skewed than a lognormal or exponential law."""
    if isinstance(law, Moments) and law.skewness is None:
        return law.scv <= most_scv
    third = law.scaled(1 / law.mean).moment(3)
    return law.scv <= most_scv * (1 + 1e-9) and third <= 1.1 * (1 + law.scv) ** 3


def _sensitive(stage: Stage, ca2: float, scvs: list[float]) -> str | None:
    """Why the wait would depend on the fine pattern of the arrivals, which no index conveys.

    `scvs` are those of the streams and the services that shape these arrivals.
    """
    cs2 = stage.service.scv
    if cs2 < _LEAST_SERVICE_SCV or ca2 + cs2 < _LEAST_VARIABILITY:
        return "has smooth service, so that the stations before it decide its wait"
    if not all(_MILD_SCVS[0] <= round(scv, 9) <= _MILD_SCVS[1] for scv in scvs):
        return None if stage.p_wait >= _VERY_BUSY else "is not busy enough to blur its arrivals"
    nearly_poisson = abs(ca2 - 1) < 0.05 and cs2 > 0.9 and stage.p_wait > 0.1
    return None if stage.p_wait >= _BUSY or nearly_poisson else "is lightly loaded"
