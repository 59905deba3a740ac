"""The one table of methods for networks, which `analyze`, `methods` and `compare` read."""

from collections.abc import Callable

import numpy as np
import polars as pl

from diffq.analysis import METHODS as QUEUE_METHODS
from diffq.analysis import wait
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.model import FCFS, Method, Queue, applicability
from diffq.networks import _approximate, _product_form
from diffq.networks._chains import mean_services
from diffq.networks._mean_values import schweitzer
from diffq.networks._model import Network, require_capacity, steady_speeds
from diffq.networks._product_form import (
    Flow,
    classes_alike,
    exponential_service,
    poisson_arrivals,
    within_reach,
)


def _open(waits: Callable[[Network], Floats]) -> Callable[[Network], Flow]:
    return lambda network: Flow(network.open_rates, waits(network), mean_services(network))


def _has_population(network: Network) -> str | None:
    return None if network.population else "is for networks with a population"


def _one_queue(network: Network) -> str | None:
    if len(network.nodes) > 1 or network.matrix.any():
        return "needs one station, with one class and no feedback"
    queue = _as_queue(network)
    solved = any(each.kind == "exact" and not each.obstacle(queue) for each in QUEUE_METHODS)
    return None if solved else "no exact method applies to this queue"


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


def _general_laws(network: Network) -> str | None:
    general = poisson_arrivals(network) or exponential_service(network)
    return None if general else "the laws already give a product form"


_BCMP = (poisson_arrivals, classes_alike, exponential_service)
_BCMP_MEANS = (_has_population, classes_alike, _general_laws, steady_speeds)

PRODUCT_FORM = Method("product-form", "exact", (*_BCMP, within_reach), _product_form.solve)

# Best first.
METHODS: tuple[Method[Network, Flow], ...] = (
    PRODUCT_FORM,
    Method("single-queue", "exact", (steady_speeds, _one_queue), _open(_queue_wait)),
    Method("robust", "approximation", (_approximate.obstacle,), _open(_approximate.robust)),
    Method("qna", "approximation", (_approximate.obstacle,), _open(_approximate.qna)),
    Method("schweitzer", "approximation", (_has_population, *_BCMP, steady_speeds), _schweitzer),
    Method("exponential-approximation", "approximation", _BCMP_MEANS, _as_exponential),
)


def methods(network: Network) -> pl.DataFrame:
    """Every method, best first: `method, kind, applies`, and the `reason` where it does not."""
    return applicability(METHODS, require_capacity(network))


def choose(network: Network, name: str) -> Method[Network, Flow]:
    """The method of this name if it applies, or for `"auto"` the best that does."""
    require_capacity(network)
    named = {method.name: method for method in METHODS}
    applicable = (method for method in METHODS if method.obstacle(network) is None)
    if checks.choice("method", name, ["auto", *named]) == "auto":
        if best := next(applicable, None):
            return best
        nearest = named["exponential-approximation" if network.population else "robust"]
        raise InputError(f"no formula applies: {nearest.obstacle(network)}. Use simulate.")
    if reason := named[name].obstacle(network):
        others = ", ".join(method.name for method in applicable)
        remedy = f"Use one of: {others}." if others else "Use simulate."
        raise InputError(f"{name} does not apply: {reason}. {remedy}")
    return named[name]
