"""The four ways to go from demand to agents, and from agents to performance."""

from collections.abc import Callable

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.base.seeds import Rng, generator
from diffq.errors import InputError
from diffq.staffing import _stationary
from diffq.staffing._callers import Callers
from diffq.staffing._demand import Demand
from diffq.staffing._offered_load import offered_load
from diffq.staffing._targets import METRICS, Columns, Targets

METHODS = ("stationary", "square-root", "offered-load", "simulation")
_LEAST_CARRIED = 0.05  # erlangs; less than this, in an interval without calls, gets no agent


def check_method(method: str, rng: Rng, *, fractional: bool, costs: bool) -> None:
    """Refuse an option that the method cannot honour."""
    simulated = checks.choice("method", method, METHODS) == "simulation"
    if rng is not None and not simulated:
        raise InputError(
            f"rng (--seed) has no effect on the method {method}. Leave it out, or use simulation."
        )
    if simulated and fractional:
        raise InputError("simulation needs whole agents. Use another method for fractional ones.")
    if simulated and costs:
        raise InputError("simulation staffs to targets. Use another method for costs.")
    if costs and fractional and method != "square-root":
        raise InputError(
            "the exact least cost is at a whole number of agents. "
            "Leave out fractional, or use the method square-root."
        )


def staffed(
    demand: Demand, callers: Callers, targets: Targets, method: str, fractional: bool, rng: Rng
) -> Columns:
    """`load`, `agents` and their performance."""
    load = _load(demand, callers, method)
    columns = staffed_loads(load, demand.aht, callers, targets, method, fractional)
    if method != "simulation":
        return {"load": load} | columns
    from diffq.staffing._simulated import staff_day

    source, guess = generator(rng), columns["agents"].astype(np.int64)
    for rows, day in demand.days(callers):
        agents, performance = staff_day(day, targets.met, guess[rows], targets.within, source)
        columns["agents"][rows] = agents
        for name in METRICS:
            columns[name][rows] = performance[name]
    return {"load": demand.load} | columns


def staffed_loads(
    load: Floats, aht: Floats, callers: Callers, targets: Targets, method: str, fractional: bool
) -> Columns:
    """`agents` and their performance, with each load taken on its own."""
    solve: Callable[..., Columns] = _stationary.staff
    if method == "square-root":
        from diffq.staffing._square_root import staff as solve
    busy = load > 0
    return _spread(solve(load[busy], aht[busy], callers, targets, fractional=fractional), busy)


def assessed(
    demand: Demand, callers: Callers, within: float, agents: Floats, method: str, rng: Rng
) -> Columns:
    """`load`, and the performance of `agents`."""
    if method == "simulation":
        return {"load": demand.load} | _simulated(demand, callers, within, agents, rng)
    solve: Callable[..., Columns] = _stationary.assess
    if method == "square-root":
        from diffq.staffing._square_root import assess as solve
    load = _load(demand, callers, method)
    busy = load > 0
    columns = solve(load[busy], demand.aht[busy], callers, within, agents[busy])
    return {"load": load} | _spread(columns, busy)


def _simulated(
    demand: Demand, callers: Callers, within: float, agents: Floats, rng: Rng
) -> Columns:
    from diffq.staffing._simulated import assess_day

    source, columns = generator(rng), {name: np.zeros_like(agents) for name in METRICS}
    for rows, day in demand.days(callers):
        performance = assess_day(day, agents[rows].astype(np.int64), within, source)
        for name in METRICS:
            columns[name][rows] = performance[name]
    return columns


def _load(demand: Demand, callers: Callers, method: str) -> Floats:
    """The load that the method staffs for, or starts its search from."""
    if method in ("stationary", "square-root"):
        demand.note_carry_over(callers)
        return demand.load
    load = np.zeros_like(demand.load)
    for rows, day in demand.days(callers):
        load[rows] = offered_load(day)
    return np.where((demand.calls > 0) | (load >= _LEAST_CARRIED), load, 0.0)


def _spread(columns: Columns, busy: Bools) -> Columns:
    """The columns with the idle intervals put back: no agents, and no waits."""
    if busy.all():
        return columns
    spread = {name: np.full(busy.size, float(name == "service_level")) for name in columns}
    for name, values in columns.items():
        spread[name][busy] = values
    return spread
