"""Assess or staff a day by solving its Markov chain from empty: M(t)/M/m(t)+M.

The search gives each interval in turn the fewest agents that meet the targets. The last callers of
an interval are served by the next one's agents, so it steps back whenever those turn out otherwise
than it had assumed. A last pass works out every figure, and adds an agent wherever one is short.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from diffq.base.arrays import Ints
from diffq.base.progress import progress
from diffq.errors import InputError, warn_accuracy
from diffq.exact import States
from diffq.numerics import first
from diffq.staffing._day import Day
from diffq.staffing._day_chain import DayChain, Played
from diffq.staffing._targets import METRICS, Columns, Targets, without_short_abandons

MAX_INTERVALS = 40_000
MAX_PEAK = 20_000
MAX_LINE = 50_000

_NOTICED = 0.02  # of the service level
_REVISITS = 4  # of one interval; agents can be traded between neighbours without end
_REMEMBERED = 6  # intervals that the search can step back


def assess_day(day: Day, agents: Ints, within: float, short: float | None) -> Columns:
    """What the calls that arrive in each interval meet with. Each has calls or agents."""
    _check_size(day)
    return _sweep(DayChain(day, agents, within, short), None)


def staff_day(day: Day, targets: Targets, guess: Ints, short: float | None) -> Columns:
    """The fewest `agents` with which every interval meets its targets, and their performance."""
    _check_size(day)
    chain = DayChain(day, guess.copy(), targets.within, short)
    _draft(chain, targets)
    while True:
        before = chain.agents.copy()
        columns = _sweep(chain, targets)
        if (chain.agents == before).all():
            return {"agents": before.astype(np.float64)} | columns


def doubt_handle_times(days: Iterable[Day]) -> None:
    """Warn where neighbours' handle times differ by too much for their calls to share one rate.

    The likely error is an envelope of those that validation/transient_day.py measures.
    """
    errors = [np.empty(0)]
    for day in days:
        load = day.calls * day.aht / day.interval
        least, adjacent = np.minimum(load[1:], load[:-1]), np.diff(day.starts) < 1.5 * day.interval
        errors.append(
            0.12 * np.abs(np.diff(np.log(day.aht))) * np.sqrt(least / (least + 30)) * adjacent
        )
    if (noticed := (error := np.concatenate(errors)) > _NOTICED).any():
        warn_accuracy(
            f"the handle time changes sharply at {noticed.sum():,} interval(s), and the method "
            "transient gives all calls in service one mean. The service level there may be off by "
            f"{min(error.max(), 0.5):.0%} of the calls. Check it with the method simulation."
        )


@dataclass
class _Interval:
    """One interval, from the state that the earlier ones leave, with any number of agents."""

    chain: DayChain
    index: int
    before: States
    _played: dict[int, Played] = field(default_factory=dict)

    def played(self, agents: int) -> Played:
        self.chain.agents[self.index] = agents
        if agents not in self._played:
            self._played[agents] = self.chain.play(self.index, self.before)
        return self._played[agents]

    def fewest(self, targets: Targets, least: int, guess: int) -> Played:
        def meets(agents: int) -> bool:
            figures = self.chain.figures(self.played(agents), targets.limits)
            return bool(targets.met(_columns([figures]))[0])

        if (agents := first(meets, least, 100 * MAX_PEAK, guess)) is None:
            raise InputError("No number of agents meets these targets. Relax them.")
        return self.played(agents)


def _draft(chain: DayChain, targets: Targets) -> None:
    agents, recent = chain.agents, {0: _Interval(chain, 0, States.certain(0, 0))}
    looks_ahead = not set(targets.limits) <= {"p_wait", "occupancy"}
    index, revisits = 0, np.zeros_like(agents)
    with progress("Drafting a plan") as report:
        while index < agents.size:
            assumed = int(agents[index])
            end = recent[index].fewest(targets, 1, assumed).end
            if index + 1 not in recent or recent[index + 1].before is not end:
                recent[index + 1] = _Interval(chain, index + 1, end)
            recent.pop(index - _REMEMBERED, None)
            changed = agents[index] != assumed and revisits[index] < _REVISITS
            if looks_ahead and changed and index - 1 in recent:
                revisits[index] += 1
                index -= 1
            else:
                index += 1
            report(index / agents.size)


def _sweep(chain: DayChain, targets: Targets | None) -> Columns:
    """Every figure of the plan, which gains agents where it falls short of any `targets`."""
    rows, state = [], States.certain(0, 0)
    with progress("Solving the day") as report:
        for index, agents in enumerate(chain.agents.tolist()):
            interval = _Interval(chain, index, state)
            played = interval.played(agents)
            if (waiting := played.end.sums()[1]) > MAX_LINE:
                raise InputError(
                    f"The line grows to {waiting:,.0f} calls, and the method transient follows at "
                    f"most {MAX_LINE:,}. Give more agents, or a patience (--patience)."
                )
            figures = chain.figures(played, METRICS)
            if targets is not None and not targets.met(_columns([figures]))[0]:
                played = interval.fewest(targets, agents + 1, agents + 1)
                figures = chain.figures(played, METRICS)
            rows.append(figures)
            state = played.end
            report((index + 1) / chain.agents.size)
    return _columns(rows)


def _columns(rows: list[dict[str, float]]) -> Columns:
    return without_short_abandons({name: np.array([row[name] for row in rows]) for name in rows[0]})


def _check_size(day: Day) -> None:
    for what, size, most, remedy in (
        ("intervals", day.calls.size, MAX_INTERVALS, "Split the forecast"),
        ("erlangs", (day.calls * day.aht).max() / day.interval, MAX_PEAK, "Check the units"),
    ):
        if size > most:
            raise InputError(
                f"The forecast has {size:,.0f} {what}, and the method transient takes at most "
                f"{most:,}. {remedy}, or use the method offered-load."
            )
