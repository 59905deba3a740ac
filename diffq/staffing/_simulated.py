"""Assess or staff a day by simulating it whole, with what each interval leaves to the next.

The search sweeps through the day, giving each interval the fewest agents that meet the targets,
from the state that the earlier ones left and with the later ones as last planned. Every number
of agents is tried on the same calls. Sweeps repeat, with more replications, until little of the
plan is owed to noise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from diffq.base.arrays import Bools, Floats, Ints
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Deterministic, Exponential, Gamma, Law
from diffq.numerics import first
from diffq.simulation import (
    CEILINGS,
    DAY_METRICS,
    NO_CALLS,
    Attempt,
    DayRun,
    Trial,
    Workload,
    choose_workers,
    parallel_map,
)
from diffq.staffing._day import Day

Columns: TypeAlias = dict[str, Floats]
Meets: TypeAlias = Callable[[Columns], Bools]

ERRORS = tuple(f"{metric}_std_error" for metric in DAY_METRICS)

MAX_INTERVALS = 40_000
MAX_CALLS = 5_000_000
MAX_PEAK = 50_000

_WORSE = np.array([-1.0, 1.0, 1.0, 1.0, 1.0])
_CALLS_IN_MEMORY = 8_000_000
_MOST_REPLICATIONS = 200_000
_ROUGH_SWEEPS = 6
# Simulated calls in an average interval, at each stage of the search and in an assessment.
_ROUGH, _FINE, _ASSESSED = 15_000, (100_000, 300_000, 1_000_000, 3_000_000), 400_000
_SPARE = 0.02
_BENEFIT_OF_DOUBT = 1.5  # standard errors


class Case(NamedTuple):
    """One queue's day. With `meets`, its agents are a guess to be improved; without, they stand."""

    day: Day
    agents: Ints
    meets: Meets | None
    within: float
    seed: int


def simulate_days(cases: list[Case], executor: object = None) -> list[Columns]:
    """`agents`, what the calls that arrive in each interval meet with, and its standard errors.

    Each interval starts from the one before, so an executor's worker takes a whole queue.
    """
    for case in cases:
        _check_size(case.day)
    if executor is None:
        solved = list(map(_solve, cases))
    else:
        solved = list(parallel_map(_solve, cases, choose_workers(None, executor)))
    for doubt in filter(None, (doubt for _, doubt in solved)):
        warn_accuracy(doubt)
    return [columns for columns, _ in solved]


def _solve(case: Case) -> tuple[Columns, str | None]:
    day, agents, meets, within, seed = case
    is_open, doubt = day.calls > 0 if meets else (day.calls > 0) | (agents > 0), None
    agents = np.where(is_open, np.maximum(agents, int(meets is not None)), 0)
    table = np.tile(np.append(NO_CALLS, np.zeros(len(ERRORS))), (len(is_open), 1))
    if is_open.any():
        plan, day = agents[is_open], day.only(is_open)
        run = DayRun(_workload(day), within, seed, _replications(day, _ASSESSED))
        if meets:
            table[is_open], doubt = _improve(plan, run, day, meets)
        else:
            table[is_open] = run.sweep(plan, "Simulating")
        agents[is_open] = plan
    columns = dict(zip(DAY_METRICS + ERRORS, table.T.copy(), strict=True))
    return {"agents": agents.astype(np.float64)} | columns, doubt


def _workload(day: Day) -> Workload:
    laws = _gamma(day.arrival_scv), day.aht_law or _gamma(day.aht_scv), day.patience
    return Workload(day.starts, day.interval, day.calls, day.aht, *laws)


def _gamma(scv: float) -> Law:
    if scv < 1e-9:
        return Deterministic(1.0)
    return Exponential(1.0) if scv == 1 else Gamma(1.0, scv=scv)


@dataclass
class _Judge:
    """Chooses agents that meet the targets with `margin` standard errors to spare."""

    meets: Meets
    margin: float
    doubtful: int = 0
    """Agents chosen so far that more replications might show to be spare."""

    def fewest(self, attempt: Attempt, planned: int) -> int:
        agents = _least(lambda n: self._passes(attempt(n), self.margin), planned, floor=1)
        bare = _least(lambda n: self._passes(attempt(n), -_BENEFIT_OF_DOUBT), agents, floor=1)
        self.doubtful += agents - bare
        return agents

    def no_fewer(self, attempt: Attempt, planned: int) -> int:
        return _least(lambda n: self._passes(attempt(n), self.margin), planned, floor=planned)

    def _passes(self, trial: Trial, margin: float) -> bool:
        values, errors = trial.figures
        worst = np.clip(values + margin * _WORSE * errors, 0.0, CEILINGS)
        return bool(self.meets(dict(zip(DAY_METRICS, worst[:, None], strict=True)))[0])


def _improve(plan: Ints, run: DayRun, day: Day, meets: Meets) -> tuple[Floats, str | None]:
    """Turn `plan` from a guess into the answer, and return its metrics and any doubt."""
    # The largest of n normal errors is about √(2 ln n).
    margin = max(3.0, math.sqrt(2 * math.log(len(plan))))
    run, doubt = replace(run, replications=_replications(day, _ROUGH)), None
    for _ in range(_ROUGH_SWEEPS):
        before = plan.copy()
        run.sweep(plan, "Drafting a plan", _Judge(meets, 0.0).fewest)
        if np.abs(plan - before).sum() <= _SPARE / 2 * plan.sum():
            break
    for replications in sorted({_replications(day, calls) for calls in _FINE}):
        run, judge = replace(run, replications=replications), _Judge(meets, margin)
        before = plan.copy()
        values = run.sweep(plan, f"Refining on {replications:,} replications", judge.fewest)
        if judge.doubtful <= _SPARE * plan.sum():
            break
    else:
        doubt = (
            f"{judge.doubtful:,} of the {plan.sum():,} agent-intervals may be spare: without them "
            "the targets are too close to call by simulation."
        )
    # A cut can hurt the calls that earlier intervals left waiting; an addition only helps them.
    if (plan < before).any():
        values = run.sweep(plan, "Checking the plan", judge.no_fewer)
    return values, doubt


def _least(passes: Callable[[int], bool], start: int, floor: int) -> int:
    if (agents := first(passes, floor, 100 * MAX_PEAK, start)) is None:
        raise InputError("No number of agents meets these targets. Relax them.")
    return agents


def _replications(day: Day, calls: int) -> int:
    """Enough to see this many `calls` in an average interval, as far as memory allows."""
    average = day.calls.sum() / max(np.count_nonzero(day.calls), 1)
    most = min(_CALLS_IN_MEMORY / max(_peak(day), 1.0), _MOST_REPLICATIONS)
    # In a large centre the calls of one replication fare alike, and count for little more than one.
    return int(min(max(calls / max(average, 1.0), math.sqrt(calls) / 2), most))


def _peak(day: Day) -> float:
    """About the most calls that one replication holds: an interval's, or those in service."""
    return float((day.calls * np.maximum(day.aht / day.interval, 1.0)).max(initial=0.0))


def _check_size(day: Day) -> None:
    for what, size, most, remedy in (
        ("intervals", len(day.calls), MAX_INTERVALS, "Split the forecast"),
        ("calls", day.calls.sum(), MAX_CALLS, "Split the forecast"),
        ("calls in one interval or handle time", _peak(day), MAX_PEAK, "Check the units"),
    ):
        if size > most:
            raise InputError(
                f"The forecast has {size:,.0f} {what}, and simulation takes at most {most:,}. "
                f"{remedy}, or use the method 'offered-load'."
            )
