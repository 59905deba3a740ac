"""The ways to go from demand to agents, and from agents to performance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.base.seeds import Rng, entropy, generator
from diffq.errors import InputError
from diffq.model import Method
from diffq.staffing import _stationary
from diffq.staffing._callers import Callers
from diffq.staffing._demand import Demand, notes
from diffq.staffing._forecast_error import busy_day
from diffq.staffing._offered_load import offered_load
from diffq.staffing._targets import METRICS, SHORT, Columns, Targets, joined

_LEAST_CARRIED = 0.05  # erlangs; less than this, in an interval without calls, gets no agent


@dataclass(frozen=True)
class Question:
    """What is asked of a method, whatever the demand."""

    callers: Callers
    targets: Targets
    fractional: bool = False
    rng: Rng = None
    executor: object = None
    draft: bool = False
    """Whether the answer is only where another method starts, so that nothing is warned of."""


Agents: TypeAlias = Floats | None
"""Those to assess, or None to find the fewest."""
Solver: TypeAlias = Callable[[Demand, Question, Agents], Columns]


def solve(method: str, demand: Demand, question: Question, agents: Agents = None) -> Columns:
    """`load`, the performance of `agents`, and the fewest `agents` if none are given."""
    callers, factor = question.callers, 1.0
    if callers.confidence is not None and callers.forecast_error:
        factor = busy_day(callers.forecast_error, callers.confidence)
    columns = METHODS[method].function(demand.scaled(factor), question, agents)
    return columns | {"load": columns["load"] / factor if "load" in columns else demand.load}


def check_method(method: str, question: Question, among: tuple[str, ...] | None = None) -> None:
    """Refuse what the method cannot honour, and name those `among` the others that can."""
    names = among or tuple(METHODS)
    if checks.choice("method", method, names) != "simulation" and question.rng is not None:
        raise InputError(
            f"rng (--seed) has no effect on the method {method}. Leave it out, or use simulation."
        )
    if method != "simulation" and question.executor is not None:
        raise InputError(
            f"executor (--scheduler) has no effect on the method {method}. "
            "Leave it out, or use simulation."
        )
    if method != "simulation" and (law := question.callers.aht_law):
        raise InputError(
            f"aht_scv is a law, and the method {method} takes only its scv. "
            f"Give {law.scv:.6g}, or use simulation."
        )
    question.callers.check(question.targets)
    if reason := METHODS[method].obstacle(question):
        others = ", ".join(name for name in names if not METHODS[name].obstacle(question))
        remedy = f"Use another method: {others}." if others else "Leave out one of the options."
        raise InputError(f"the method {method} {reason}. {remedy}")


def described(method: str, callers: Callers) -> str:
    """The method and its model, for a note."""
    model = {
        "stationary": callers.model_name,
        "square-root": "the square-root rule (an approximation)",
        "refined-square-root": "the refined square-root rule (an approximation)",
        "offered-load": f"{callers.model_name} on the offered load (an approximation)",
        "transient": "the day's Markov chain",
        "simulation": "simulation",
    }[method]
    if not callers.forecast_error:
        return model
    days = (
        "over all calls" if callers.confidence is None else f"on {callers.confidence:.1%} of days"
    )
    return f"{model}, {days} with a forecast error of {callers.forecast_error:.1%}"


def _steady(demand: Demand, question: Question, agents: Agents) -> Columns:
    callers, targets, busy = question.callers, question.targets, demand.load > 0
    load, aht = demand.load[busy], demand.aht[busy]
    if agents is None:
        columns = _stationary.staff(load, aht, callers, targets, fractional=question.fractional)
    else:
        columns = _stationary.assess(load, aht, callers, targets.within, agents[busy])
    if not callers.markovian and not question.draft:
        from diffq.staffing._variable import doubt

        doubt(columns["agents"] if agents is None else agents[busy], load, aht, callers)
    return _spread(columns, busy)


def _rule(*, refined: bool) -> Solver:
    def by_rule(demand: Demand, question: Question, agents: Agents) -> Columns:
        from diffq.staffing._square_root import assess, staff

        targets, busy = question.targets, demand.load > 0
        given = demand.load[busy], demand.aht[busy], question.callers
        if agents is None:
            columns = staff(*given, targets, fractional=question.fractional, refined=refined)
            if not question.fractional:
                _note_shortfall(
                    _stationary.assess(*given, targets.within, columns["agents"]), targets
                )
        else:
            columns = assess(*given, targets.within, agents[busy], refined=refined)
        return _spread(columns, busy)

    return by_rule


def _note_shortfall(exact: Columns, targets: Targets) -> None:
    if (short := ~targets.met(exact)).any():
        notes.warning(
            "By the exact formula, the rule misses the targets in %d of %d intervals. The method "
            "stationary meets them.",
            *(short.sum(), short.size),
        )


def _lagged(demand: Demand, question: Question, agents: Agents) -> Columns:
    load = np.zeros_like(demand.load)
    for rows, day in demand.days(question.callers):
        load[rows] = offered_load(day)
    load = np.where((demand.calls > 0) | (load >= _LEAST_CARRIED), load, 0.0)
    return {"load": load} | _steady(replace(demand, load=load), question, agents)


def _first_guess(demand: Demand, question: Question) -> Floats:
    return _lagged(demand, replace(question, draft=True), None)["agents"]


def _transient(demand: Demand, question: Question, agents: Agents) -> Columns:
    from diffq.staffing._transient import assess_day, doubt_handle_times, staff_day

    targets, short = question.targets, question.callers.short_abandon
    names = [*METRICS, *[SHORT] * (short is not None), *["agents"] * (agents is None)]
    columns = _idle(names, demand.load.size)
    planned = _first_guess(demand, question) if agents is None else agents
    for rows, day in demand.days(question.callers):
        plan, is_open = planned[rows].astype(np.int64), day.calls > 0
        if agents is not None:
            is_open |= plan > 0
        if not is_open.any():
            continue
        if agents is None:
            solved = staff_day(day.only(is_open), targets, plan[is_open], short)
        else:
            solved = assess_day(day.only(is_open), plan[is_open], targets.within, short)
        for name in names:
            columns[name][rows][is_open] = solved[name]
    doubt_handle_times(day for _, day in demand.days(question.callers))
    return columns


def _simulated(demand: Demand, question: Question, agents: Agents) -> Columns:
    from diffq.staffing._simulated import ERRORS, Case, simulate_days

    targets, source = question.targets, generator(question.rng)
    planned = _first_guess(demand, question) if agents is None else agents
    meets = targets.met if agents is None else None
    cases = [
        Case(day, planned[rows].astype(np.int64), meets, targets.within, entropy(source))
        for rows, day in demand.days(question.callers)
    ]
    days = simulate_days(cases, question.executor)
    return joined(days) if days else _idle(["agents", *METRICS, *ERRORS], 0)


def _idle(names: list[str], size: int) -> Columns:
    """Intervals without calls: no agents, and no waits."""
    return {name: np.full(size, float(name == "service_level")) for name in names}


def _spread(columns: Columns, busy: Bools) -> Columns:
    """The columns with the idle intervals put back."""
    if busy.all():
        return columns
    spread = _idle(list(columns), busy.size)
    for name, values in columns.items():
        spread[name][busy] = values
    return spread


def _memoryless(question: Question) -> str | None:
    if question.callers.memoryless:
        return None
    return "assumes Poisson arrivals, and exponential handle times and patience"


def _patient(question: Question) -> str | None:
    return None if question.callers.patience is None else "assumes that nobody hangs up"


def _one_rate(question: Question) -> str | None:
    if question.callers.averaged:
        return "takes forecast_error only with confidence (--confidence), such as 90%"
    return None


def _whole_agents(question: Question) -> str | None:
    return "needs whole agents, not fractional ones" if question.fractional else None


def _no_costs(question: Question) -> str | None:
    return None if question.targets.costs is None else "staffs to targets, not to costs"


def _whole_if_priced(question: Question) -> str | None:
    if question.fractional and question.targets.costs is not None:
        return "finds the least cost at a whole number of agents, not a fractional one"
    return None


def _counts_every_call(question: Question) -> str | None:
    return None if question.callers.short_abandon is None else "does not take short_abandon"


_RULE, _WHOLE_DAY = (_memoryless, _one_rate), (_whole_agents, _no_costs, _one_rate)
_TABLE: tuple[Method[Question, Columns], ...] = (
    Method("stationary", "exact", (_whole_if_priced,), _steady),
    Method("square-root", "approximation", _RULE, _rule(refined=False)),
    Method("refined-square-root", "approximation", (*_RULE, _patient), _rule(refined=True)),
    Method("offered-load", "approximation", (_whole_if_priced,), _lagged),
    Method("transient", "exact", (_memoryless, *_WHOLE_DAY), _transient),
    Method("simulation", "simulation", (*_WHOLE_DAY, _counts_every_call), _simulated),
)
METHODS = {method.name: method for method in _TABLE}
STEADY = ("stationary", "square-root", "refined-square-root")
"""The methods that take each interval on its own."""


def for_carry_over(question: Question) -> str:
    """The best method that follows work from one interval to the next."""
    names = ("transient", "simulation", "offered-load")
    return next((name for name in names if not METHODS[name].obstacle(question)), names[-1])
