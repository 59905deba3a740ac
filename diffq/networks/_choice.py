"""`"auto"`: an exact method; else a formula where it has been shown to hold; else the simulator."""

from typing import NamedTuple

import numpy as np

from diffq.base import checks
from diffq.errors import InputError, warn_accuracy
from diffq.model import Method
from diffq.networks._ground import (
    SLIGHT,
    Ground,
    exponential_ground,
    robust_ground,
    schweitzer_ground,
)
from diffq.networks._methods import METHODS, PRODUCT_FORM, SIMULATION
from diffq.networks._model import Network, require_capacity
from diffq.networks._product_form import Flow
from diffq.networks._simulated import simulated, within_budget

_NAMED = {method.name: method for method in METHODS}
_GROUNDS = {
    "robust": robust_ground,
    "schweitzer": schweitzer_ground,
    "exponential-approximation": exponential_ground,
}
_MOST_ERROR = 0.15  # in a wait, without a warning
_BEATS_FORMULA = 0.06  # the half-width below which a run is better than a formula on its ground


class Answer(NamedTuple):
    """A flow, with the method that gave each station's waits."""

    flow: Flow
    methods: list[str]
    doubts: tuple[str, ...] = ()

    @property
    def method(self) -> str:
        """That of a figure which rests on every station."""
        return SIMULATION.name if SIMULATION.name in self.methods else self.methods[0]


def answer(network: Network, name: str) -> Answer:
    """By the method of this name, or the best, with a warning for each doubt.

    It is kept on the network, since a run is dear and several functions ask for the same one.
    """
    known: dict[str, Answer] = vars(require_capacity(network)).setdefault("_answers", {})
    if checks.choice("method", name, ["auto", *_NAMED]) not in known:
        known[name] = _best(network) if name == "auto" else _by_name(network, _NAMED[name])
    for doubt in known[name].doubts:
        warn_accuracy(doubt)
    return known[name]


def _best(network: Network) -> Answer:
    method = next((each for each in METHODS if each.obstacle(network) is None), None)
    if method is None:
        raise InputError(
            f"a station with speeds needs the product form, but {PRODUCT_FORM.obstacle(network)}. "
            "Change that, or leave out the speeds."
        )
    if method is SIMULATION:
        return _by_simulation(network)
    formula, ground = _by_formula(network, method)
    if not ground.doubts:
        return formula
    if not within_budget(network):
        remedy = "The network settles too slowly for a quick run: check it with simulate."
        return formula._replace(doubts=(_off_ground(method.name, ground, remedy),))
    return _by_simulation(network, formula, ground)


def _by_name(network: Network, method: Method[Network, Flow]) -> Answer:
    if reason := method.obstacle(network):
        others = ", ".join(each.name for each in METHODS if each.obstacle(network) is None)
        remedy = f"Use one of: {others}." if others else "Leave out the speeds."
        raise InputError(f"{method.name} does not apply: {reason}. {remedy}")
    if method is SIMULATION:
        return _by_simulation(network)
    found, ground = _by_formula(network, method)
    if ground.doubts:
        return found._replace(doubts=(_off_ground(method.name, ground, "Use the method auto."),))
    return found


def _by_formula(network: Network, method: Method[Network, Flow]) -> tuple[Answer, Ground]:
    flow = method.function(network)
    found = Answer(flow, [method.name] * len(network.stations))
    if method.kind == "exact":
        return found, Ground({})
    return found, _GROUNDS.get(method.name, _beside_robust)(network, flow)


def _beside_robust(network: Network, flow: Flow) -> Ground:
    """A formula with no ground of its own holds where `robust` does, if the two agree."""
    better, ground = _by_formula(network, _NAMED["robust"])
    scale = np.maximum(better.flow.waits, SLIGHT * flow.services)
    apart = network.station_of[np.abs(flow.waits - better.flow.waits) > _MOST_ERROR * scale]
    names = list(network.stations)
    differing = {names[index]: "waits otherwise by robust, the better method" for index in apart}
    return Ground(differing | ground.doubts)


def _by_simulation(
    network: Network, formula: Answer | None = None, ground: Ground | None = None
) -> Answer:
    """A run's waits, except where the formula is exact, or vouched for and the run is rough."""
    run, methods, rough = simulated(network), [], {}
    waits = run.flow.waits.copy()
    for index, (name, error) in enumerate(run.errors.items()):
        vouched = ground and name not in ground.doubts and not network.population
        if formula and ground and (name in ground.exact or (vouched and error > _BEATS_FORMULA)):
            own = network.station_of == index
            waits[own] = formula.flow.waits[own]
            methods.append(formula.methods[index])
            continue
        methods.append(SIMULATION.name)
        if _MOST_ERROR < error < np.inf:
            rough[name] = error
    doubts = run.doubts
    if rough:
        worst = max(rough, key=rough.__getitem__)
        how = f"off by {rough[worst]:.0%}" if rough[worst] < 1 else "far off"
        doubts += (
            f"the simulated wait at {worst!r} may be {how}"
            f"{_and_others(len(rough) - 1)}. Use simulate, with a precision.",
        )
    return Answer(run.flow._replace(waits=waits), methods, doubts)


def _off_ground(method: str, ground: Ground, remedy: str) -> str:
    name, reason = next(iter(ground.doubts.items()))
    return (
        f"{method} may be far off at {name!r}, which {reason}"
        f"{_and_others(len(ground.doubts) - 1)}. {remedy}"
    )


def _and_others(count: int) -> str:
    return f", and {count} more station{'s are' if count > 1 else ' is'} in doubt" if count else ""
