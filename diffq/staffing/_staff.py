"""From a forecast to a staffing table, and from a plan to its performance."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng
from diffq.base.units import Duration
from diffq.laws import Law
from diffq.staffing._demand import MAX_LOAD, Demand, notes
from diffq.staffing._methods import described
from diffq.staffing._request import Request, read_shrinkage, row_shrinkage, scheduled, taking_calls
from diffq.staffing._shifts import people_on_duty
from diffq.staffing._targets import METRICS, SHORT, Share
from diffq.tables import Reading, Source, load_forecast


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
    aht_scv: float | Law = 1.0,
    arrival_scv: float = 1.0,
    short_abandon: Duration | None = None,
    forecast_error: Share | None = None,
    confidence: Share | None = None,
    method: str = "stationary",
    shrinkage: Share = 0.0,
    fractional: bool = False,
    per_row: bool = False,
    rng: Rng = None,
    executor: object = None,
    **reading: Unpack[Reading],
) -> pl.DataFrame:
    r"""The fewest agents in each interval of a forecast who meet every target given.

    With no target, that is 80% of calls answered within 20 seconds. An interval has the load
    $a$ = calls × aht / interval. By default it is solved in its steady state, where $m$ agents
    answer the share $1 - C(m, a)\, e^{-(m - a) t / \mathrm{aht}}$ within the time $t$, and $C$ is
    Erlang C.

    A time is seconds, a timedelta, or text such as "4m30s". A share is 0.8 or "80%".

    Parameters
    ----------
    forecast
        A file, a polars or pandas frame, or a dict of columns, as for `read_forecast`.
    aht
        The mean handle time of every row, in place of the forecast's own.
    interval
        The length of an interval, if the times do not give it.
    service_level, within
        The least share of calls answered within that time, which is 20 s unless given.
    p_wait, p_abandon
        The largest shares of calls that wait at all, and that hang up.
    mean_wait
        The longest mean wait.
    max_occupancy
        The largest share of their time that agents spend on calls.
    agent_cost, wait_cost, abandon_cost
        The cost of an agent for an hour, of a caller who waits for an hour, and of a lost call.
        The answer is then the cheapest that meets the targets given, with no default target.
    patience
        How long callers wait before they hang up: the mean of an exponential law, or a law in
        seconds. Without it, nobody hangs up.
    aht_scv, arrival_scv
        The variance over the squared mean, of handle times and of the gaps between calls.
        "simulation" draws both from gamma laws, or handle times in the shape of a law given here.
    short_abandon
        The service level leaves out callers who hang up within this time. It needs `patience`.
    forecast_error
        The coefficient of variation of an interval's rate, which is then gamma. Figures and
        targets are over all calls. `estimate_forecast_error` measures it.
    confidence
        With `forecast_error`: targets hold on this share of days, and so do the figures shown.
    method
        "stationary"; "square-root" or "refined-square-root", the rule $a + \beta \sqrt{a}$;
        or one that carries work over: "transient" (the day as a Markov chain, from empty),
        "simulation" or "offered-load".
    shrinkage
        The share of scheduled time that is not spent taking calls.
    fractional
        Whether to leave `agents` unrounded.
    per_row
        Whether columns such as `service_level`, `within`, `patience` and `shrinkage` give each
        row its own. An empty cell takes the argument.
    rng
        A seed or a numpy generator, for "simulation".
    executor
        For "simulation": a `concurrent.futures` executor or a `distributed.Client`, whose workers
        take a queue each.
    **reading
        The options of `read_forecast`, such as `calls_column` or `opening_hours`.

    Returns
    -------
    polars.DataFrame
        `start, calls, aht, load, agents, scheduled, service_level, p_wait, mean_wait, p_abandon,
        occupancy`, then `beta` or `cost` where they apply, the forecast's other columns, and
        `p_short_abandon` if asked for. Times are seconds, and `scheduled` is
        agents / (1 − shrinkage), rounded up. A row with a missing value has a null answer.
        "simulation" adds a standard error for each figure, such as `service_level_std_error`.

    Examples
    --------
    >>> forecast = {"start": ["08:00", "08:30"], "calls": [100, 1000]}
    >>> dq.staff(forecast, aht="3m", shrinkage="30%").select("agents", "scheduled").rows()
    [(14, 20), (107, 153)]
    >>> dq.staff(forecast, aht="3m", forecast_error="10%")["agents"].to_list()
    [14, 114]
    """
    arguments = {
        "service_level": service_level,
        "within": within,
        "p_wait": p_wait,
        "mean_wait": mean_wait,
        "p_abandon": p_abandon,
        "max_occupancy": max_occupancy,
        "agent_cost": agent_cost,
        "wait_cost": wait_cost,
        "abandon_cost": abandon_cost,
        "patience": patience,
        "aht_scv": aht_scv,
        "arrival_scv": arrival_scv,
        "short_abandon": short_abandon,
        "forecast_error": forecast_error,
        "confidence": confidence,
    }
    request, lost = Request(arguments, method, fractional, rng, executor), read_shrinkage(shrinkage)
    question = None if checks.switch("per_row", per_row) else request.question()
    read = load_forecast(forecast, aht=aht, interval=interval, per_row=per_row, **reading)
    demand = Demand.of(read)
    if question is not None:
        notes.info("Target: %s, by %s.", question.targets, described(method, question.callers))
    columns = request.answer(demand, read.settings)
    columns["scheduled"] = scheduled(columns["agents"], row_shrinkage(demand, read.settings, lost))
    table = demand.table(columns)
    return table.cast({"agents": pl.Float64}) if fractional else table


def assess(
    plan: Source,
    *,
    aht: Duration | None = None,
    interval: Duration | None = None,
    service_level: Share | None = None,
    within: Duration | None = None,
    p_wait: Share | None = None,
    mean_wait: Duration | None = None,
    p_abandon: Share | None = None,
    max_occupancy: Share | None = None,
    patience: object = None,
    aht_scv: float | Law = 1.0,
    arrival_scv: float = 1.0,
    short_abandon: Duration | None = None,
    forecast_error: Share | None = None,
    confidence: Share | None = None,
    method: str = "stationary",
    shrinkage: Share = 0.0,
    shifts: pl.DataFrame | None = None,
    per_row: bool = False,
    rng: Rng = None,
    executor: object = None,
    **reading: Unpack[Reading],
) -> pl.DataFrame:
    """The service that a plan's agents give, and with a target, how many they are short.

    In a steady state without patience, an overloaded interval has a service level of 0 and an
    infinite wait. The method "transient" follows the queue that builds instead.

    Parameters
    ----------
    plan
        A forecast, as for `read_forecast`, with a column of agents.
    aht, interval, within
        Times, as for `staff`: the handle time of every row, the length of an interval, and the
        longest wait that the service level counts as in time.
    service_level, p_wait, mean_wait, p_abandon, max_occupancy
        Targets, as for `staff`. With any of them, `required` and `gap` are added.
    patience, aht_scv, arrival_scv, short_abandon, forecast_error, confidence
        The callers, as for `staff`.
    method, per_row, rng, executor
        As for `staff`.
    shrinkage
        The share of scheduled time that is not spent taking calls. If the plan's column is of
        those scheduled, such as `scheduled` or `headcount`, `agents` is that many times
        1 − shrinkage, rounded down. If it is of those taking calls, it changes only `scheduled`.
    shifts
        What `shifts` returned. Its people on duty are then those scheduled, and unless `shrinkage`
        is given, it is the one that the plan shows.
    **reading
        The options of `read_forecast`, such as `agents_column` and `agents_are`.

    Returns
    -------
    polars.DataFrame
        The columns of `staff`. With a target, `required` is the agents that `staff` would give,
        and `gap` is agents − required: below 0 where the plan is short.

    Examples
    --------
    >>> roster = {"start": ["09:00", "09:30"], "calls": [100, 110], "scheduled": [20, 22]}
    >>> service = dq.assess(roster, aht="4m", shrinkage="30%", service_level="80%")
    >>> service.select("agents", pl.col("service_level").round(3), "required", "gap").rows()
    [(14, 0.24, 17, -3), (15, 0.123, 19, -4)]
    """
    arguments = {
        "service_level": service_level,
        "within": within,
        "p_wait": p_wait,
        "mean_wait": mean_wait,
        "p_abandon": p_abandon,
        "max_occupancy": max_occupancy,
        "patience": patience,
        "aht_scv": aht_scv,
        "arrival_scv": arrival_scv,
        "short_abandon": short_abandon,
        "forecast_error": forecast_error,
        "confidence": confidence,
    }
    request, usual = (
        Request(arguments, method, rng=rng, executor=executor),
        read_shrinkage(shrinkage),
    )
    question = None if checks.switch("per_row", per_row) else request.question()
    own = shifts is None
    read = load_forecast(plan, aht=aht, interval=interval, plan=own, per_row=per_row, **reading)
    demand = Demand.of(read, plan=own)
    lost = row_shrinkage(demand, read.settings, usual)
    if own:
        agents, people = _agents(demand, lost)
    else:
        people = people_on_duty(demand.frame, demand.interval, shifts)[demand.known]
        agents = taking_calls(people, lost if np.any(lost) else _shown_shrinkage(demand))
    if patience is None and not per_row and _shows_abandonment(demand.frame):
        notes.warning(
            "In the plan some callers hang up, but here none do. Give patience if they do."
        )
    if question is not None:
        model = described(method, question.callers)
        notes.info("Service level within %g s, by %s.", question.targets.within, model)
    as_given = replace(request, fractional=bool((agents % 1).any()))
    columns = as_given.answer(demand, read.settings, agents)
    columns |= {"agents": agents, "scheduled": people}
    if request.has_target(read.settings):
        required = request.answer(demand, read.settings, noting=False)["agents"]
        columns |= {"required": required, "gap": agents - required}
    return demand.without(_old_answers(demand.frame)).table(columns)


def _agents(demand: Demand, shrinkage: Floats | float) -> tuple[Floats, Floats]:
    """Those taking calls and those scheduled, of whom the plan gives one or both."""

    def given(name: str) -> Floats:
        return checks.numbers(name, demand.column(name).fill_null(0), least=0, most=100 * MAX_LOAD)

    if "agents" not in demand.frame:
        if np.any(shrinkage):
            notes.info("Shrinkage is taken off those scheduled, and the rest is rounded down.")
        else:
            notes.warning("Everyone scheduled is taken to be on calls. Give shrinkage if not.")
        return taking_calls(given("scheduled"), shrinkage), given("scheduled")
    agents = given("agents")
    if "scheduled" not in demand.frame:
        if np.any(shrinkage) and "load_input" not in demand.frame:
            notes.warning(
                "The agents are taken to be on calls, so shrinkage only adds to `scheduled`. "
                "If they are before shrinkage, give agents_are (--agents-are) as scheduled."
            )
        old = demand.frame.get_column("scheduled_input", default=pl.Series([0]))
        if (
            not np.any(shrinkage)
            and old.cast(pl.Float64, strict=False).sum() > demand.frame["agents"].sum()
        ):
            notes.warning(
                "The plan schedules more than its agents, who are those assessed. Give shrinkage "
                "(--shrinkage) to count them, or agents_column as scheduled to start from them."
            )
        return agents, scheduled(agents, shrinkage)
    if np.any(shrinkage):
        notes.warning("The plan has its agents both before and after shrinkage, and keeps them.")
    return agents, np.where(demand.column("scheduled").is_null(), agents, given("scheduled"))


def _shown_shrinkage(demand: Demand) -> Floats | float:
    """The least with which a plan's `agents` round up to its `scheduled`, or each row's least."""
    if not {"agents_input", "scheduled_input"} <= set(demand.frame.columns):
        return 0.0
    agents, people = (
        demand.column(f"{name}_input").cast(pl.Float64, strict=False).fill_null(0).to_numpy()
        for name in ("agents", "scheduled")
    )
    if not (staffed := (people >= agents) & (agents > 0)).any():
        return 0.0
    each = 1 - agents[staffed] / people[staffed]
    if (scheduled(agents[staffed], each.min()) == people[staffed]).all():
        notes.info("The plan shows a shrinkage of %.1f%%.", 100 * each.min())
        return float(each.min())
    return np.asarray(np.where(staffed, 1 - agents / np.maximum(people, 1e-300), each.max()))


def _shows_abandonment(frame: pl.DataFrame) -> bool:
    shares = frame.get_column("p_abandon_input", default=pl.Series([0]))
    return "load_input" in frame and (shares.cast(pl.Float64, strict=False) > 0).any()


def _old_answers(frame: pl.DataFrame) -> list[str]:
    """A plan that `staff` wrote brings its answers along as other columns. They are now stale."""
    old = [f"{name}_input" for name in ("load", "scheduled", *METRICS)]
    is_saved = set(old) - {"scheduled_input"} <= set(frame.columns)
    old += [f"{name}_std_error_input" for name in METRICS]
    return (
        [*old, "agents_input", "beta_input", "cost_input", SHORT, "required", "gap"]
        if is_saved
        else []
    )
