"""The arguments of `staff` and `assess`, which a forecast's rows may each replace."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from diffq.base.arrays import Bools, Floats
from diffq.base.seeds import Rng
from diffq.base.units import parse_share
from diffq.errors import InputError
from diffq.staffing._callers import Callers, read_callers
from diffq.staffing._demand import Demand, notes
from diffq.staffing._methods import STEADY, Agents, Question, check_method, for_carry_over, solve
from diffq.staffing._targets import LIMITS, Columns, Share, Targets, read_costs, read_targets

_CALLERS = ("patience", "aht_scv", "arrival_scv", "short_abandon", "forecast_error", "confidence")
_MOST_CASES = 50_000


@dataclass(frozen=True)
class Request:
    """`arguments` are those on targets, costs and callers, as the user gave them."""

    arguments: Mapping[str, Any]
    method: str
    fractional: bool = False
    rng: Rng = None
    executor: object = None

    def question(self, **own: Any) -> Question:
        """The arguments, checked, with a row's `own` in their place."""
        question = Question(*self.as_given(**own), self.fractional, self.rng, self.executor)
        check_method(self.method, question)
        return question

    def as_given(self, **own: Any) -> tuple[Callers, Targets]:
        """The same, each checked only on its own."""
        given = {n: x for n, x in [*self.arguments.items(), *own.items()] if x is not None}
        costs = read_costs(*(given.get(f"{name}_cost") for name in ("agent", "wait", "abandon")))
        targets = read_targets(**{n: given.get(n) for n in (*LIMITS, "within")}, costs=costs)
        return read_callers(**{name: given[name] for name in _CALLERS if name in given}), targets

    def has_target(self, settings: pl.DataFrame) -> bool:
        return any(self.arguments.get(name) is not None or name in settings for name in LIMITS)

    def answer(
        self, demand: Demand, settings: pl.DataFrame, agents: Agents = None, *, noting: bool = True
    ) -> Columns:
        """The performance of `agents`, or the fewest agents and theirs, and any cost."""
        columns: Columns = {}
        for number, (rows, question) in enumerate(self._cases(demand, settings)):
            if noting and not number:
                self._note(demand, question)
            part = demand.only(rows)
            found = solve(self.method, part, question, None if agents is None else agents[rows])
            if (costs := question.targets.costs) is not None:
                hourly = costs.hourly(found["agents"], found["load"] / part.aht, found)
                found["cost"] = hourly * demand.interval / 3600
            if rows.all():
                return found
            for name, values in found.items():
                columns.setdefault(name, np.zeros(rows.size))[rows] = values
        return columns

    def _note(self, demand: Demand, question: Question) -> None:
        callers = question.callers
        if self.method in STEADY:
            demand.note_carry_over(callers, for_carry_over(question))
        if callers.averaged and callers.patience is None:
            notes.info(
                "The error overloads some days, and nobody hangs up, so the mean wait is "
                "infinite. Give patience (--patience) for a finite one."
            )

    def _cases(self, demand: Demand, settings: pl.DataFrame) -> Iterator[tuple[Bools, Question]]:
        """The rows that share their settings, and what is asked of them."""
        settings = settings.drop("shrinkage", strict=False)
        if settings.is_empty() or not demand.known.any():
            yield np.ones(demand.load.size, bool), self.question()
            return
        settings = settings.filter(demand.known)
        case = settings.select(pl.struct(pl.all()).rank("dense")).to_series().to_numpy()
        if (count := int(case.max())) > _MOST_CASES:
            raise InputError(
                f"the rows have {count:,} different settings, and the limit is {_MOST_CASES:,}. "
                "Round them, or split the forecast."
            )
        changes = np.setdiff1d(np.flatnonzero(np.diff(case)) + 1, demand.first_rows())
        if self.method not in STEADY and changes.size:
            raise InputError(
                f"the settings change at {demand.column('start')[int(changes[0])]}, and the method "
                f"{self.method} takes one set for each queue. Use the method stationary."
            )
        for first in np.unique(case, return_index=True)[1].tolist():
            yield case == case[first], self.question(**settings.row(first, named=True))


def read_shrinkage(given: Share) -> float:
    """The share of scheduled time that is not spent taking calls."""
    if (share := parse_share("shrinkage", given)) > 0.999:
        raise InputError(f"shrinkage is {given}. Give a share below 99.9%, such as 0.35.")
    return share


def row_shrinkage(demand: Demand, settings: pl.DataFrame, usual: float) -> Floats | float:
    """Each row's own, if it has one."""
    if "shrinkage" not in settings:
        return usual
    own: Floats = settings["shrinkage"].fill_null(usual).to_numpy()[demand.known]
    read_shrinkage(own.max(initial=0.0))
    return own


def scheduled(agents: Floats, shrinkage: Floats | float) -> Floats:
    """Rounded up, but not for a rounding error: 21 / (1 − 0.3) is 30.000000000000004."""
    return np.asarray(np.ceil(agents / (1 - shrinkage) * (1 - 1e-12)))


def taking_calls(people: Floats, shrinkage: Floats | float) -> Floats:
    """Of those scheduled, rounded down. Without shrinkage, a fraction of an agent stays."""
    return np.where(
        np.equal(shrinkage, 0), people, np.floor(people * (1 - shrinkage) * (1 + 1e-12))
    )
