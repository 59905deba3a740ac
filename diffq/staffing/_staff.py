"""From a forecast to a staffing table, and from a plan to its performance."""

from typing import Unpack

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng
from diffq.errors import InputError
from diffq.staffing._callers import Callers, read_callers
from diffq.staffing._demand import MAX_LOAD, Demand, notes
from diffq.staffing._methods import METHODS, assessed, check_method, staffed
from diffq.staffing._targets import METRICS, Share, read_costs, read_targets
from diffq.tables import Duration, Reading, Source, load_forecast, parse_share


def staff(
    forecast: Source,
    *,
    aht: Duration | None = None,
    interval: Duration | None = None,
    service_level: Share | None = None,
    within: Duration | None = None,
    p_wait: Share | None = None,
    mean_wait: Duration | None = None,
    p_abandon: Share | None = None,
    max_occupancy: Share | None = None,
    agent_cost: float | None = None,
    wait_cost: float | None = None,
    abandon_cost: float | None = None,
    patience: object = None,
    aht_scv: float = 1.0,
    arrival_scv: float = 1.0,
    method: str = "stationary",
    shrinkage: Share = 0.0,
    fractional: bool = False,
    rng: Rng = None,
    **reading: Unpack[Reading],
) -> pl.DataFrame:
    """The fewest agents in each interval who meet every target given; by default 80% in 20 s.

    `forecast` is a path, a polars or pandas frame, or a dict of columns; `reading` takes the
    options of `read_forecast`. `aht` replaces the forecast's own handle times. Times are seconds,
    timedeltas or text such as "4m30s". `patience` is a mean or a law. `method` is "stationary",
    "square-root", "offered-load" or "simulation".

    With `agent_cost` and `wait_cost` per hour, or `abandon_cost` per call, the answer is the
    cheapest that meets the targets given, and there is no default target.

    Returns `start, calls, aht, load, agents, scheduled, service_level, p_wait, mean_wait,
    p_abandon, occupancy`, then `beta` or `cost` where they apply, then the forecast's other
    columns. `scheduled` is agents / (1 − `shrinkage`), rounded up.
    """
    costs = read_costs(agent_cost, wait_cost, abandon_cost)
    targets = read_targets(
        service_level=service_level,
        within=within,
        p_wait=p_wait,
        mean_wait=mean_wait,
        p_abandon=p_abandon,
        max_occupancy=max_occupancy,
        costs=costs,
    )
    callers, lost = read_callers(patience, aht_scv, arrival_scv), read_shrinkage(shrinkage)
    callers.check(targets)
    check_method(method, rng, fractional=fractional, costs=costs is not None)
    demand = Demand.of(load_forecast(forecast, aht=aht, interval=interval, **reading))
    notes.info("Target: %s, by %s.", targets, _described(method, callers))
    columns = staffed(demand, callers, targets, method, fractional, rng)
    columns["scheduled"] = scheduled(columns["agents"], lost)
    if costs is not None:
        hourly = costs.hourly(columns["agents"], columns["load"] / demand.aht, columns)
        columns["cost"] = hourly * demand.interval / 3600
    table = demand.table(columns)
    return table.cast({"agents": pl.Float64}) if fractional else table


def assess(
    plan: Source,
    *,
    aht: Duration | None = None,
    interval: Duration | None = None,
    within: Duration | None = None,
    patience: object = None,
    aht_scv: float = 1.0,
    arrival_scv: float = 1.0,
    method: str = "stationary",
    shrinkage: Share = 0.0,
    rng: Rng = None,
    **reading: Unpack[Reading],
) -> pl.DataFrame:
    """The performance of a forecast that already has `agents`, in the columns of `staff`.

    The arguments are those of `staff`. `agents` are those taking calls, so `shrinkage` changes
    only `scheduled`. In a steady state without patience, an overloaded interval has a service
    level of 0 and an infinite wait.
    """
    seconds = read_targets(within=within).within
    callers, lost = read_callers(patience, aht_scv, arrival_scv), read_shrinkage(shrinkage)
    checks.choice("method", method, METHODS)
    forecast = load_forecast(plan, aht=aht, interval=interval, plan=True, **reading)
    demand = Demand.of(forecast, plan=True)
    agents = checks.numbers("agents", demand.column("agents"), least=0, most=100 * MAX_LOAD)
    check_method(method, rng, fractional=bool((agents % 1).any()), costs=False)
    notes.info("Service level within %g s, by %s.", seconds, _described(method, callers))
    columns = assessed(demand, callers, seconds, agents, method, rng)
    columns |= {"agents": agents, "scheduled": scheduled(agents, lost)}
    return _without_old_answers(demand.table(columns))


def _without_old_answers(table: pl.DataFrame) -> pl.DataFrame:
    """A plan that `staff` wrote brings its answers along as other columns. They are now stale."""
    old = [f"{name}_input" for name in ("load", "scheduled", *METRICS)]
    if set(old) <= set(table.columns):
        return table.drop(*old, "beta_input", "cost_input", strict=False)
    return table


def read_shrinkage(given: Share) -> float:
    """The share of scheduled time that is not spent taking calls."""
    if (share := parse_share("shrinkage", given)) > 0.999:
        raise InputError(f"shrinkage is {given}. Give a share below 99.9%, such as 0.35.")
    return share


def scheduled(agents: Floats, shrinkage: float) -> Floats:
    """Rounded up, but not for a rounding error: 21 / (1 − 0.3) is 30.000000000000004."""
    return np.ceil(agents / (1 - shrinkage) * (1 - 1e-12))


def _described(method: str, callers: Callers) -> str:
    return {
        "stationary": callers.model_name,
        "square-root": "the square-root rule (an approximation)",
        "offered-load": f"{callers.model_name} on the offered load (an approximation)",
        "simulation": "simulation",
    }[method]
