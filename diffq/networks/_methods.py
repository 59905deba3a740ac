"""The one table of methods for networks, which `analyze`, `methods` and `compare` read."""

from collections.abc import Callable

import numpy as np
import polars as pl

from diffq.analysis import wait
from diffq.base.arrays import Floats
from diffq.model import FCFS, Method, Queue, applicability
from diffq.networks import _approximate, _product_form
from diffq.networks._chains import mean_services
from diffq.networks._ground import solved_exactly
from diffq.networks._mean_values import schweitzer
from diffq.networks._model import Network, require_capacity, steady_speeds
from diffq.networks._product_form import (
    Flow,
    classes_alike,
    exponential_service,
    poisson_arrivals,
    within_reach,
)
from diffq.networks._simulated import simulated


def _open(waits: Callable[[Network], Floats]) -> Callable[[Network], Flow]:
    return lambda network: Flow(network.open_rates, waits(network), mean_services(network))


def _has_population(network: Network) -> str | None:
    return None if network.population else "is for networks with a population"


def _one_queue(network: Network) -> str | None:
    if len(network.nodes) > 1 or network.matrix.any():
        return "needs one station, with one class and no feedback"
    return None if solved_exactly(_as_queue(network)) else "no exact method applies to this queue"


def _as_queue(network: Network) -> Queue:
    (station,), (arrivals,) = network.stations.values(), network.arrivals.values()
    order = FCFS.name if station.order.by_class else station.discipline
    return Queue(arrivals, network.services[0], station.servers, discipline=order)


def _queue_wait(network: Network) -> Floats:
    return np.array([wait(_as_queue(network)).mean])


def _schweitzer(network: Network) -> Flow:
    return _product_form.solve(network, schweitzer)


def _as_exponential(network: Network) -> Flow:
    return _schweitzer(network) if within_reach(network) else _product_form.solve(network)


def _simulated_flow(network: Network) -> Flow:
    return simulated(network).flow


def _general_laws(network: Network) -> str | None:
    general = poisson_arrivals(network) or exponential_service(network)
    return None if general else "the laws already give a product form"


_BCMP = (poisson_arrivals, classes_alike, exponential_service)
_BCMP_MEANS = (_has_population, classes_alike, _general_laws, steady_speeds)

PRODUCT_FORM = Method("product-form", "exact", (*_BCMP, within_reach), _product_form.solve)
SIMULATION = Method("simulation", "simulation", (steady_speeds,), _simulated_flow)

# Best first.
METHODS: tuple[Method[Network, Flow], ...] = (
    PRODUCT_FORM,
    Method("single-queue", "exact", (steady_speeds, _one_queue), _open(_queue_wait)),
    Method("robust", "approximation", (_approximate.obstacle,), _open(_approximate.robust)),
    Method("qna", "approximation", (_approximate.obstacle,), _open(_approximate.qna)),
    Method("schweitzer", "approximation", (_has_population, *_BCMP, steady_speeds), _schweitzer),
    Method("exponential-approximation", "approximation", _BCMP_MEANS, _as_exponential),
    SIMULATION,
)


def methods(network: Network) -> pl.DataFrame:
    """Which methods apply to a network, and why the others do not.

    Parameters
    ----------
    network
        Open, closed or mixed, with no station overloaded.

    Returns
    -------
    polars.DataFrame
        `method, kind, applies, reason`, best first.

    Examples
    --------
    >>> station = dq.networks.Station(dq.Deterministic(0.5))
    >>> network = dq.networks.Network({"a": station}, {"a": dq.Poisson(1)})
    >>> dq.networks.methods(network).filter("applies")["method"].to_list()
    ['single-queue', 'robust', 'qna', 'simulation']
    """
    return applicability(METHODS, require_capacity(network))
