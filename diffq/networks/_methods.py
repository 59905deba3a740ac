"""The one table of methods for networks, which `analyze`, `methods` and `compare` read."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from diffq.analysis import METHODS as QUEUE_METHODS
from diffq.analysis import wait
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.model import Kind, Queue
from diffq.networks import _approximate, _product_form
from diffq.networks._mean_values import schweitzer
from diffq.networks._model import Network, require_capacity
from diffq.networks._product_form import (
    Flow,
    classes_alike,
    exponential_service,
    poisson_arrivals,
    within_reach,
)


@dataclass(frozen=True)
class Method:
    """One way to solve a network, and the networks it applies to."""

    name: str
    kind: Kind
    conditions: tuple[Callable[[Network], str | None], ...]
    """Checked in order, so that each may rely on those before it."""
    solve: Callable[[Network], Flow]

    def obstacle(self, network: Network) -> str | None:
        """Why the method does not apply, or None if it does."""
        return next(filter(None, (condition(network) for condition in self.conditions)), None)


def _open(waits: Callable[[Network], Floats]) -> Callable[[Network], Flow]:
    return lambda network: Flow(network.open_rates, waits(network))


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
    order = "fcfs" if "priority" in station.discipline else station.discipline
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
_BCMP_MEANS = (_has_population, classes_alike, _general_laws)

# Best first: `analyze` takes the first that applies.
METHODS = (
    Method("product-form", "exact", (*_BCMP, within_reach), _product_form.solve),
    Method("single-queue", "exact", (_one_queue,), _open(_queue_wait)),
    Method("robust", "approximation", (_approximate.obstacle,), _open(_approximate.robust)),
    Method("qna", "approximation", (_approximate.obstacle,), _open(_approximate.qna)),
    Method("schweitzer", "approximation", (_has_population, *_BCMP), _schweitzer),
    Method("exponential-approximation", "approximation", _BCMP_MEANS, _as_exponential),
)


def methods(network: Network) -> pl.DataFrame:
    """Every method, best first: `method, kind, applies`, and the `reason` where it does not."""
    require_capacity(network)
    obstacles = [(method, method.obstacle(network)) for method in METHODS]
    return pl.DataFrame(
        [(method.name, method.kind, reason is None, reason) for method, reason in obstacles],
        schema={"method": pl.String, "kind": pl.String, "applies": pl.Boolean, "reason": pl.String},
        orient="row",
    )


def choose(network: Network, name: str) -> Method:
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
