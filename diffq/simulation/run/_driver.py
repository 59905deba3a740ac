"""The one driver of every steady-state engine.

An engine says how to run eight replications and what to make of their tallies. The driver plans
the runs, lengthens them to a precision, spreads them over workers and keeps the checkpoints.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from diffq.errors import warn_accuracy
from diffq.model import Estimate
from diffq.simulation.run._checkpoint import Checkpoint, JobFiles
from diffq.simulation.run._cluster import ClusterError
from diffq.simulation.run._jobs import Monitor
from diffq.simulation.run._plan import Plan, plan_run
from diffq.simulation.run._pooled import Pooled, pool
from diffq.simulation.run._tally import Summary
from diffq.simulation.run._workers import Workers, run_jobs
from diffq.simulation.variates import WIDTH

Result = TypeVar("Result")

MAX_CUSTOMERS = 10**15
_MARGIN = 1.5  # a run aims past its precision, as stopping at a lucky interval biases it
_MOST_GROWTH = 100.0


class Engine(ABC, Generic[Result]):
    """A system whose steady state is to be estimated. It travels to workers, so it must pickle."""

    warm_up: float
    """The customers that each replication discards."""

    cost: float = 1.0
    """The time that a customer takes, as a multiple of that in a plain queue."""

    limit: float = 1e10
    """The most customers in a run to a precision, unless the user says."""

    @abstractmethod
    def replicate(self, plan: Plan, seed: np.random.SeedSequence, monitor: Monitor) -> Summary:
        """Run eight replications, counting the steps of one in `monitor`."""

    @abstractmethod
    def result(self, run: Pooled) -> Result:
        """What the user is given of the last run."""

    def targets(self, run: Pooled) -> Iterable[Estimate]:
        """The estimates that a precision applies to: by default, the result's first row."""
        return cast(Sequence[Estimate], self.result(run))[:1]

    @property
    def usual(self) -> float:
        """The customers to measure if the user does not say."""
        return min(max(1e7, 100 * self.warm_up), 1e9)

    @property
    def pilot(self) -> float:
        """The customers in the first run to a precision."""
        return max(1e5, 50 * self.warm_up)

    def plan(self, warm_up: float, customers: float) -> Plan:
        return plan_run(warm_up, customers, self.cost)

    def reach(self, target: Estimate) -> float:
        """The error that a precision bounds: by default, the longer side of the interval."""
        return max(target.high - target.estimate, target.estimate - target.low)

    def least_error(self, run: Pooled, customers: float) -> float:
        """A relative error that a run of so many customers is known not to get under."""
        return 0.0

    def longer_warm_up(self, run: Pooled, tries: int) -> float | None:
        """A warm-up to try again with, if this run had not settled."""
        return None

    def doubts(self, run: Pooled) -> Iterable[str]:
        """Why the truth may lie outside the intervals."""
        return ()

    def imprecise(self, run: Pooled, precision: float) -> str:
        """What to say of a run that ended short of its precision."""
        return (
            f"{run.plan.customers:,} customers did not reach a precision of {precision:g}. "
            "Allow more with customers=, or ask for less."
        )

    def cut_short(self, plan: Plan) -> str:
        """What to say of a run that could not afford its warm-up."""
        return (
            f"each replication needs a warm-up of {self.warm_up:.2g} customers and gets "
            f"{plan.warm_up:.2g}, so the waits are too low. "
            f"Use customers={16 * self.warm_up:.0e} or more."
        )


class Outcome(NamedTuple, Generic[Result]):
    """An engine's result, and the doubts about it."""

    result: Result
    doubts: tuple[str, ...]

    def warned(self) -> Result:
        """The result, once each doubt has been raised as a warning."""
        for doubt in self.doubts:
            warn_accuracy(doubt)
        return self.result


def drive(
    engines: Sequence[Engine[Result]],
    seed: int,
    workers: Workers,
    *,
    customers: float | None = None,
    precision: float | None = None,
    checkpoint: Checkpoint | None = None,
    label: str = "Simulating",
) -> list[Outcome[Result]]:
    """Run the engines side by side, on the same random numbers.

    Without a `precision`, each measures `customers`. With one, `customers` is the limit.
    """
    files = checkpoint.files() if checkpoint else [None] * len(engines)
    sequences = [
        _runs(engine, customers, precision, own.plans() if own else {})
        for engine, own in zip(engines, files, strict=True)
    ]
    plans = {number: next(sequence) for number, sequence in enumerate(sequences)}
    outcomes: dict[int, Outcome[Result]] = {}
    attempts = itertools.count()
    while plans:
        attempt = next(attempts)
        places = [(number, index) for number, plan in plans.items() for index in range(plan.jobs)]
        jobs = [_Job(engines[n], plans[n], seed, attempt, index) for n, index in places]
        store = _Saved(jobs, [own for n, _ in places if (own := files[n])]) if checkpoint else None
        try:
            with closing(run_jobs(jobs, workers, store, label)) as summaries:
                for number, plan in list(plans.items()):
                    run = pool(itertools.islice(summaries, plan.jobs), plan)
                    try:
                        plans[number] = sequences[number].send(run)
                    except StopIteration as end:
                        outcomes[number] = end.value
                        del plans[number]
        except ClusterError as error:
            raise ClusterError(f"{error} {_how_to_resume(checkpoint)}") from None
    return [outcomes[number] for number in range(len(engines))]


_Runs: TypeAlias = Generator[Plan, Pooled, Outcome[Result]]


def _runs(
    engine: Engine[Result], customers: float | None, precision: float | None, begun: dict[int, Plan]
) -> _Runs[Result]:
    """Yield the plan of each run and receive its tallies. Plans already `begun` are kept to.

    Each run is fresh, so the rule for stopping hardly biases the last.
    """
    limit = customers or engine.limit
    size = min(engine.pilot, limit) if precision else customers or engine.usual
    warm_up, tries, doubts = engine.warm_up, 0, []
    for attempt in itertools.count():
        run = yield begun.get(attempt) or engine.plan(warm_up, size)
        size = run.plan.customers
        if longer := engine.longer_warm_up(run, tries):
            warm_up, tries = longer, tries + 1
            continue
        if precision is None:
            break
        shortfall, tries = _shortfall(engine, run, precision), 0
        if attempt + 1 not in begun:
            if shortfall <= 1:
                # A narrow interval proves little while there are doubts that a usual run may lift.
                if not (shortfall and size < min(engine.usual, limit) and any(engine.doubts(run))):
                    break
                size = min(engine.usual, limit)
                continue
            if shortfall == math.inf or engine.least_error(run, limit) > precision:
                limit = min(limit, max(10 * engine.usual, size))  # more would be in vain
            if size >= limit:
                doubts.append(engine.imprecise(run, precision))
                break
        size = min(size * min(_MARGIN * max(shortfall, 1.0), _MOST_GROWTH), limit)
    if run.plan.warm_up < engine.warm_up:
        doubts.append(engine.cut_short(run.plan))
    return Outcome(engine.result(run), (*doubts, *engine.doubts(run)))


def _shortfall(engine: Engine[Any], run: Pooled, precision: float) -> float:
    """How many times longer the run must be."""
    errors = [
        engine.reach(target) / target.estimate if target.estimate else math.inf
        for target in engine.targets(run)
    ]
    excess = max(errors, default=0.0) / precision
    return excess * excess


def _how_to_resume(checkpoint: Checkpoint | None) -> str:
    if checkpoint:
        return f"Finished work is in {checkpoint.folder}: repeat the same call to resume."
    return "simulate, compare and rare_tail can resume if given a checkpoint folder (--checkpoint)."


@dataclass(frozen=True)
class _Job:
    """Eight replications. They travel as an engine and a seed, without the tables of variates."""

    engine: Engine[Any]
    plan: Plan
    seed: int
    attempt: int
    index: int

    @property
    def steps(self) -> int:
        return self.plan.warm_up + self.plan.length

    @property
    def work(self) -> float:
        return WIDTH * self.steps * self.engine.cost

    def run(self, monitor: Monitor) -> Summary:
        seed = np.random.SeedSequence(self.seed, spawn_key=(self.attempt, self.index))
        return self.engine.replicate(self.plan, seed, monitor)


class _Saved(NamedTuple):
    """The files of some jobs, by their places in a list."""

    jobs: list[_Job]
    files: list[JobFiles]

    def _key(self, index: int) -> tuple[int, int, Plan]:
        job = self.jobs[index]
        return job.attempt, job.index, job.plan

    def holds(self, index: int) -> bool:
        return self.files[index].holds(self._key(index))

    def load(self, index: int) -> Summary | None:
        return self.files[index].load(self._key(index))

    def save(self, index: int, result: Summary) -> None:
        self.files[index].save(self._key(index), result)
