"""Assess or staff a day by simulating it whole, with what each interval leaves to the next.

The search sweeps through the day, giving each interval the fewest agents that meet the targets,
from the state that the earlier ones left and with the later ones as last planned. Every number
of agents is tried on the same calls. Sweeps repeat, with more replications, until little of the
plan is owed to noise.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from diffq.base.arrays import Bools, Floats, Ints
from diffq.base.progress import progress
from diffq.base.seeds import Rng, entropy
from diffq.errors import InputError, warn_accuracy
from diffq.simulation import (
    Calls,
    Centres,
    Roster,
    Totals,
    behind,
    empty_centres,
    renewals,
    serve,
)
from diffq.staffing._day import Day

Columns: TypeAlias = dict[str, Floats]
Meets: TypeAlias = Callable[[Columns], Bools]

MAX_INTERVALS = 40_000
MAX_CALLS = 5_000_000
MAX_PEAK = 50_000
MAX_SCV = 100

_METRICS = ("service_level", "p_wait", "mean_wait", "p_abandon", "occupancy")
_QUIET = np.array([1.0, 0.0, 0.0, 0.0, 0.0])
_WORSE = np.array([-1.0, 1.0, 1.0, 1.0, 1.0])
_CEILING = np.array([1.0, 1.0, np.inf, 1.0, 1.0])
_CALLS_IN_MEMORY = 8_000_000
_MOST_REPLICATIONS = 200_000
_ROUGH_SWEEPS = 6
# Simulated calls in an average interval, at each stage of the search and in an assessment.
_ROUGH, _FINE, _ASSESSED = 15_000, (100_000, 300_000, 1_000_000, 3_000_000), 400_000
_SPARE = 0.02
_BENEFIT_OF_DOUBT = 1.5  # standard errors


def assess_day(day: Day, agents: Ints, within: float, rng: Rng) -> Columns:
    """What the calls that arrive in each interval meet with, given its `agents`."""
    _check_size(day)
    is_open = (day.calls > 0) | (agents > 0)
    values = np.empty((0, len(_METRICS)))
    if is_open.any():
        run = _Run(day.only(is_open), within, entropy(rng), _replications(day, _ASSESSED))
        plan = np.array(agents[is_open], np.int64)
        values = run.sweep(plan, "Simulating")
    return _columns(values, is_open)


def staff_day(day: Day, meets: Meets, guess: Ints, within: float, rng: Rng) -> tuple[Ints, Columns]:
    """Agents with which every interval `meets` its targets, and the performance they give."""
    _check_size(day)
    is_open = day.calls > 0
    agents = np.zeros(len(is_open), np.int64)
    values = np.empty((0, len(_METRICS)))
    if is_open.any():
        plan = np.maximum(guess[is_open], 1).astype(np.int64)
        values = _improve(plan, day.only(is_open), meets, within, entropy(rng))
        agents[is_open] = plan
    return agents, _columns(values, is_open)


@dataclass(frozen=True)
class _Trial:
    """One interval with one number of agents: each metric, and the state left behind."""

    values: Floats
    errors: Floats
    centres: Centres


_Try: TypeAlias = Callable[[int], _Trial]


@dataclass(frozen=True)
class _Run:
    """Replications of a day, which see the same calls in every sweep."""

    day: Day
    within: float
    seed: int
    replications: int

    def sweep(
        self, plan: Ints, label: str, choose: Callable[[_Try, int], int] | None = None
    ) -> Floats:
        """Let `choose` revise each interval of `plan` in turn, and return a row of metrics each.

        Each row takes the later intervals as they were planned before this sweep.
        """
        day = self.day
        closes = day.starts + day.interval
        reopens = np.append(day.starts[1:], np.inf)
        ends = np.column_stack([np.minimum(closes, reopens), reopens]).ravel()
        roster = Roster(ends, plan, final=choose is None)
        centres, calls = empty_centres(self.replications), None
        values = np.empty((len(plan), len(_METRICS)))
        with progress(label) as report:
            for index, new in enumerate(self._calls()):
                calls = behind(calls, centres.waiting, new) if calls else new
                attempt = cache(partial(self._try, centres, calls, roster, index))
                agents = choose(attempt, int(plan[index])) if choose else int(plan[index])
                trial = attempt(agents)
                plan[index], values[index], centres = agents, trial.values, trial.centres
                report((index + 1) / len(plan))
        return values

    def _try(
        self, before: Centres, calls: Calls, roster: Roster, index: int, agents: int
    ) -> _Trial:
        roster.agents[index] = agents
        after, totals = serve(before, calls, roster, index, self.day.starts[index], self.within)
        offered = np.diff(calls.first) - before.waiting
        return _Trial(*_estimate(totals, offered, agents * self.day.interval), after)

    def _calls(self) -> Iterator[Calls]:
        day, rng = self.day, np.random.default_rng([self.seed, self.replications])
        # A uniform share of a length-biased gap, so that the expected calls are the forecast's.
        ahead = rng.random(self.replications)
        if day.arrival_scv > 0:
            ahead *= rng.gamma(1 / day.arrival_scv + 1, day.arrival_scv, len(ahead))
        for start, expected, aht in zip(day.starts, day.calls, day.aht, strict=True):
            first, points = renewals(ahead, float(expected), float(day.arrival_scv), rng)
            size, scv = len(points), day.aht_scv
            handle = rng.gamma(1 / scv, aht * scv, size) if scv > 0 else np.full(size, float(aht))
            patience = np.full(size, np.inf)
            if day.patience is not None and size:
                patience = day.patience.sample(size, rng=rng)
            yield Calls(first, start + points / expected * day.interval, handle, patience)


@dataclass
class _Judge:
    """Chooses agents that meet the targets with `margin` standard errors to spare."""

    meets: Meets
    margin: float
    doubtful: int = 0
    """Agents chosen so far that more replications might show to be spare."""

    def fewest(self, attempt: _Try, planned: int) -> int:
        agents = _least(lambda n: self._passes(attempt(n), self.margin), planned, floor=1)
        bare = _least(lambda n: self._passes(attempt(n), -_BENEFIT_OF_DOUBT), agents, floor=1)
        self.doubtful += agents - bare
        return agents

    def no_fewer(self, attempt: _Try, planned: int) -> int:
        return _least(lambda n: self._passes(attempt(n), self.margin), planned, floor=planned)

    def _passes(self, trial: _Trial, margin: float) -> bool:
        worst = np.clip(trial.values + margin * _WORSE * trial.errors, 0.0, _CEILING)
        return bool(self.meets(dict(zip(_METRICS, worst[:, None], strict=True)))[0])


def _improve(plan: Ints, day: Day, meets: Meets, within: float, seed: int) -> Floats:
    """Turn `plan` from a guess into the answer, and return its metrics."""
    # The largest of n normal errors is about √(2 ln n).
    margin = max(3.0, math.sqrt(2 * math.log(len(plan))))
    run = _Run(day, within, seed, _replications(day, _ROUGH))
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
        warn_accuracy(
            f"{judge.doubtful:,} of the {plan.sum():,} agent-intervals may be spare: without them "
            "the targets are too close to call by simulation."
        )
    # A cut can hurt the calls that earlier intervals left waiting; an addition only helps them.
    if (plan < before).any():
        values = run.sweep(plan, "Checking the plan", judge.no_fewer)
    return values


def _least(passes: Callable[[int], bool], start: int, floor: int) -> int:
    """The least number from `floor` up that `passes`, in few trials if it is near `start`."""
    low, high, step = start - 1, start, 1
    while not passes(high):
        if high > 100 * MAX_PEAK:
            raise InputError("No number of agents meets these targets. Relax them.")
        low, high, step = high, high + step, 2 * step
    while low >= floor and passes(low):
        low, high, step = max(low - step, floor - 1), low, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    return high


def _estimate(totals: Totals, offered: Ints, paid: float) -> tuple[Floats, Floats]:
    """Each metric as a ratio of sums over replications, and its standard error."""
    values, errors = _QUIET.copy(), np.zeros(len(_METRICS))
    per_call = (totals.in_time, totals.delayed, totals.wait, totals.abandoned)
    ratios = [(total, offered.astype(float)) for total in per_call]
    ratios.append((paid - totals.idle, np.full(len(offered), float(paid))))
    for metric, (top, bottom) in enumerate(ratios):
        if (whole := bottom.sum()) > 0:
            values[metric] = top.sum() / whole
            errors[metric] = math.sqrt(np.square(top - values[metric] * bottom).sum()) / whole
    return np.clip(values, 0.0, _CEILING), errors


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
        ("as an scv", max(day.aht_scv, day.arrival_scv), MAX_SCV, "Give a smaller one"),
    ):
        if size > most:
            raise InputError(
                f"The forecast has {size:,.0f} {what}, and simulation takes at most {most:,}. "
                f"{remedy}, or use the method 'offered-load'."
            )


def _columns(values: Floats, is_open: Bools) -> Columns:
    table = np.tile(_QUIET, (len(is_open), 1))
    table[is_open] = values
    return dict(zip(_METRICS, table.T.copy(), strict=True))
