"""The steady state of a queue, by independent replications."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from diffq.errors import warn_accuracy
from diffq.model import (
    Queue,
    fitted_laws,
    has_finite_mean_wait,
    never_waits,
)
from diffq.processes import ArrivalProcess
from diffq.simulation.engines.disciplines import priority_classes, require_simulable, run_events
from diffq.simulation.engines.fcfs import control_variates, run_recursion
from diffq.simulation.run import (
    COUNT,
    DELAYED,
    TAILS,
    Estimate,
    Monitor,
    Plan,
    Pooled,
    Summary,
    Workers,
    empty_tally,
    estimates,
    group_estimates,
    plan_run,
    pool,
    relaxation,
    run_jobs,
)
from diffq.simulation.variates import simulable

MAX_CUSTOMERS = 10**15
_DEFAULT_CAP = 10**10  # on a run to a precision


@dataclass(frozen=True)
class Settings:
    """The checked options of `simulate`."""

    customers: int | None
    precision: float | None
    at: tuple[float, ...]
    quantiles: tuple[float, ...]
    entropy: int
    variance_reduction: bool
    workers: Workers
    warm_up: float
    store: Any = None
    sizes: tuple[float, ...] = ()


def steady_state(queue: Queue, settings: Settings) -> list[Estimate]:
    """Estimate every metric of a stable queue whose laws are whole."""
    require_simulable(queue, settings.sizes)
    _warn_of_heavy_tails(queue)
    memory = relaxation(queue)
    if settings.precision is None:
        usual = min(max(1e7, 100 * settings.warm_up), 1e9)
        run = _run(queue, settings, settings.customers or usual)
    else:
        run = _run_to_precision(queue, settings, settings.precision)
    if not never_waits(queue) and queue.room != 0:
        _warn_of_short_run(run, memory, settings)
    overall = estimates(run, queue, settings.at, settings.quantiles)
    return overall + group_estimates(run, len(settings.at), settings.sizes)


@dataclass(frozen=True)
class _Job:
    """Eight replications. They travel as a queue and a seed, without the tables made from them."""

    queue: Queue
    plan: Plan
    settings: Settings
    attempt: int
    index: int

    @property
    def name(self) -> str:
        return (
            f"{self.attempt}-{self.index}of{self.plan.jobs}-{self.plan.warm_up}+{self.plan.length}"
        )

    @property
    def steps(self) -> int:
        return self.plan.warm_up + self.plan.length

    def run(self, monitor: Monitor) -> Summary:
        queue, plan, settings = self.queue, self.plan, self.settings
        seed = np.random.SeedSequence(settings.entropy, spawn_key=(self.attempt, self.index))
        classes = priority_classes(queue)
        groups = len(classes.laws if classes else ()) + len(settings.sizes)
        mean, histogram = queue.service.mean, bool(settings.quantiles)
        tally = empty_tally(queue.servers, mean, settings.at, histogram, groups)
        if queue.order.in_order and not groups:
            run_recursion(queue, plan, tally, seed, monitor)
        else:
            run_events(queue, plan, tally, seed, monitor, settings.sizes)
        return Summary(tally.sums, tally.histogram)


@dataclass
class _Named:
    files: Any
    jobs: list[_Job]

    def holds(self, index: int) -> bool:
        return bool(self.files._path(self.jobs[index].name).exists())

    def load(self, index: int) -> Any:
        return self.files.load(self.jobs[index].name)

    def save(self, index: int, result: Summary) -> None:
        self.files.save(self.jobs[index].name, result)


def _run(queue: Queue, settings: Settings, customers: float, attempt: int = 0) -> Pooled:
    if isinstance(queue.arrivals, ArrivalProcess):
        simulable(queue.arrivals)  # refused here, rather than on a worker
    plan, portable = plan_run(settings.warm_up, customers), replace(settings, workers=1, store=None)
    jobs = [_Job(queue, plan, portable, attempt, index) for index in range(plan.jobs)]
    run = pool(run_jobs(jobs, settings.workers, settings.store and _Named(settings.store, jobs)))
    return (
        run._replace(controls=control_variates(queue, run.sums))
        if settings.variance_reduction
        else run
    )


def _run_to_precision(queue: Queue, settings: Settings, precision: float) -> Pooled:
    """Longer and longer runs. Each is fresh, so the rule for stopping hardly biases the last."""
    cap = settings.customers or _DEFAULT_CAP
    customers = min(max(1e5, 500 * relaxation(queue)), cap)
    for attempt in itertools.count():
        run = _run(queue, settings, customers, attempt)
        # Where nobody can wait, the precision is that of the last row: the share blocked.
        shortfall = shortfall_of(
            estimates(run, queue, (), ())[-1 if queue.room == 0 else 0], precision
        )
        if shortfall <= 1 or never_waits(queue):
            break
        if customers == cap or (shortfall == math.inf and customers >= 1e8):
            warn_accuracy(
                f"{customers:,.0f} customers did not reach a precision of {precision:g}. "
                "Allow more with customers=, or ask for less."
            )
            break
        growth = min(max(1.3 * shortfall, 1.5), 1000) if shortfall < math.inf else 32
        customers = min(customers * growth, cap)
    return run


def shortfall_of(mean_wait: Estimate, precision: float) -> float:
    """How many times longer the run must be."""
    if mean_wait.estimate == 0:
        return math.inf
    reach = max(mean_wait.high - mean_wait.estimate, mean_wait.estimate - mean_wait.low)
    return (reach / (precision * mean_wait.estimate)) ** 2


def _warn_of_heavy_tails(queue: Queue) -> None:
    """The wait has moment r if the service time has moment 1 + r / (spare servers)."""
    _, service = fitted_laws(queue)
    if service.tail_rate > 0 or queue.servers == math.inf or queue.loses_customers:
        return
    spare = queue.servers - math.floor(queue.load)
    # Preemption can keep the mean finite, as no job need wait for a long one to finish.
    if not queue.order.preemptive and not has_finite_mean_wait(queue):
        warn_accuracy(
            "the service law's tail is so heavy that the true mean wait is infinite, and its "
            "estimate grows with the run. Use p_wait, at= or quantiles= instead."
        )
    elif service.moment(max(2, 1 + 3 / spare)) == math.inf:
        warn_accuracy(
            "the service law's tail is so heavy that the mean wait settles slowly, and its "
            "interval is too narrow. Prefer p_wait, at= or quantiles=."
        )


def _warn_of_short_run(run: Pooled, memory: float, settings: Settings) -> None:
    customers = run.sums[COUNT].sum()
    if customers < 50 * memory:
        warn_accuracy(
            f"{customers:,.0f} customers are few for a queue that remembers its last "
            f"{memory:,.0f}, so the intervals are rough. Use customers={500 * memory:.0e} or more."
        )
    rows = {0.0: DELAYED} | {level: TAILS + i for i, level in enumerate(settings.at)}
    if rare := [level for level, row in rows.items() if np.count_nonzero(run.sums[row]) < 5]:
        warn_accuracy(
            f"fewer than five replications saw a wait above {min(rare):g}, so the interval for "
            "such waits means little. Use more customers."
        )
    if settings.quantiles and customers * (1 - max(settings.quantiles)) < 10:
        warn_accuracy(
            f"{customers:,.0f} customers are too few for the quantile {max(settings.quantiles)}. "
            "Use more customers."
        )
