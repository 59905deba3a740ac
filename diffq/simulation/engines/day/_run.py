"""Replications of a day, which see the same calls however many agents are tried on them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel
from diffq.base.progress import progress
from diffq.laws import Law, residual_cells
from diffq.simulation.engines.day._agents import (
    Calls,
    Centres,
    Roster,
    Totals,
    behind,
    empty_centres,
    serve,
)
from diffq.simulation.run import TIE, mean_of, ratio, share
from diffq.simulation.variates import Draws

DAY_METRICS = ("service_level", "p_wait", "mean_wait", "p_abandon", "occupancy")
NO_CALLS = np.array([1.0, 0.0, 0.0, 0.0, 0.0])
CEILINGS = np.array([1.0, 1.0, np.inf, 1.0, 1.0])


class Workload(NamedTuple):
    """The calls of a day, in seconds."""

    starts: Floats
    interval: float
    calls: Floats  # expected in each interval
    aht: Floats
    gaps: Law  # these two give the shapes, whatever their means
    handle_times: Law
    patience: Law | None


@dataclass(frozen=True)
class Trial:
    """One interval with one number of agents."""

    totals: Totals
    offered: Floats  # calls, by replication
    paid: float  # agent-seconds
    centres: Centres  # the state left behind

    @cached_property
    def figures(self) -> tuple[Floats, Floats]:
        """The values of `DAY_METRICS`, and their standard errors."""
        pairs = zip(self._ratios(), NO_CALLS, strict=True)
        found = [mean_of(*both) if both[1].any() else (quiet, 0.0) for both, quiet in pairs]
        values, errors = np.transpose(found)
        return np.clip(values, 0.0, CEILINGS), errors

    def reported_errors(self, aht: float, *, impatient: bool) -> Floats:
        """Raised so that two reach both ends of the 95% interval, even of what is unseen."""
        clusters = 1.0, 1.0, aht, float(impatient), 0.0
        rows = [
            (share if ceiling == 1 else ratio)("", *both, cluster=cluster)
            for both, cluster, ceiling in zip(self._ratios(), clusters, CEILINGS, strict=True)
        ]
        return np.array([max(row.high - row.estimate, row.estimate - row.low) / 2 for row in rows])

    def _ratios(self) -> list[tuple[Floats, Floats]]:
        *per_call, idle = self.totals
        paid = np.full(len(idle), self.paid)
        return [*((total, self.offered) for total in per_call), (paid - idle, paid)]


Attempt: TypeAlias = Callable[[int], Trial]


@dataclass(frozen=True)
class DayRun:
    """A service level counts the calls answered `within` so many seconds."""

    day: Workload
    within: float
    seed: int
    replications: int

    def sweep(
        self, plan: Ints, label: str, choose: Callable[[Attempt, int], int] | None = None
    ) -> Floats:
        """Let `choose` revise each interval of `plan` in turn. Return values, then errors.

        Each row takes the later intervals as they were planned before this sweep.
        """
        day = self.day
        closes = day.starts + day.interval
        reopens = np.append(day.starts[1:], np.inf)
        ends = np.column_stack([np.minimum(closes, reopens), reopens]).ravel()
        roster = Roster(ends, plan, final=choose is None)
        centres, calls = empty_centres(self.replications), None
        rows = np.empty((len(plan), 2, len(DAY_METRICS)))
        with progress(label) as report:
            for index, new in enumerate(self._calls()):
                calls = behind(calls, centres.waiting, new) if calls else new
                attempt = cache(partial(self._try, centres, calls, roster, index))
                plan[index] = choose(attempt, int(plan[index])) if choose else plan[index]
                trial = attempt(int(plan[index]))
                errors = trial.reported_errors(day.aht[index], impatient=day.patience is not None)
                rows[index], centres = (trial.figures[0], errors), trial.centres
                report((index + 1) / len(plan))
        return rows.reshape(len(plan), -1)

    def _try(self, before: Centres, calls: Calls, roster: Roster, index: int, agents: int) -> Trial:
        day, roster.agents[index] = self.day, agents
        tie = TIE * day.aht[index] + 8 * float(np.spacing(roster.ends[2 * index]))
        after, totals = serve(before, calls, roster, index, day.starts[index], self.within, tie)
        offered = np.diff(calls.first) - before.waiting
        return Trial(totals, offered.astype(float), float(agents * day.interval), after)

    def _calls(self) -> Iterator[Calls]:
        day, seeds = self.day, np.random.SeedSequence([self.seed, self.replications]).spawn(4)
        gaps, handles = Draws(day.gaps, seeds[0]), Draws(day.handle_times, seeds[1])
        patience = day.patience and Draws(day.patience, seeds[2])
        # What is left of a gap in progress, so that the expected calls are the forecast's.
        rng, (low, high, mass) = np.random.default_rng(seeds[3]), residual_cells(day.gaps)
        cells = rng.choice(len(mass), self.replications, p=mass)
        ahead = rng.uniform(low[cells], high[cells])
        for start, expected, aht in zip(day.starts, day.calls, day.aht, strict=True):
            span = float(expected * day.gaps.mean)
            first, points = renewals(ahead, span, gaps.take, day.gaps.mean)
            size = len(points)
            yield Calls(
                first,
                start + points / span * day.interval,
                handles.take(size) * (aht / day.handle_times.mean),
                patience.take(size) if patience else np.full(size, np.inf),
            )


def renewals(
    ahead: Floats, span: float, gaps: Callable[[int], Floats], mean_gap: float
) -> tuple[Ints, Floats]:
    """The points in [0, `span`) of renewal processes, as `Calls` lays them out.

    `ahead` holds each process's next point, and is moved on to be measured from `span`.
    """
    first, parts, done = np.zeros(len(ahead) + 1, np.int64), [], 0
    while done < len(ahead):
        points = gaps(int(1.02 * span / mean_gap * (len(ahead) - done)) + 256)
        done, used = _place(ahead, span, points, first[1:], done)
        parts.append(points[:used])
    return first.cumsum(), np.concatenate(parts)


@kernel
def _place(ahead: Floats, span: float, gaps: Floats, counts: Ints, done: int) -> tuple[int, int]:
    """Turn gaps into points until they run out. Return the processes done, and the gaps used."""
    used = 0
    for process in range(done, len(ahead)):
        point, before = ahead[process], used
        while point < span and used < len(gaps):
            gaps[used], point, used = point, point + gaps[used], used + 1
        counts[process] += used - before
        if point < span:
            ahead[process] = point
            return process, used
        ahead[process] = point - span
    return len(ahead), used
