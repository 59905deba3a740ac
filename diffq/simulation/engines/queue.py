"""The steady state of one queue, under any discipline."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from diffq.base.arrays import Floats
from diffq.laws import Discrete, Mixture
from diffq.markov import gth
from diffq.model import (
    Queue,
    RoundRobin,
    fitted_laws,
    fitted_patience,
    has_finite_mean_wait,
    never_waits,
)
from diffq.processes import MAP, ArrivalProcess, Batch
from diffq.simulation.engines._long_jobs import missed
from diffq.simulation.engines._metrics import Metrics
from diffq.simulation.engines.disciplines import priority_classes, require_simulable, run_events
from diffq.simulation.engines.fcfs import control_variates, has_controls, run_recursion
from diffq.simulation.run import (
    ABANDONED,
    BLOCKED,
    COUNT,
    DELAYED,
    GROUP_ROWS,
    TAILS,
    TIE,
    Engine,
    Estimate,
    Monitor,
    Plan,
    Pooled,
    Summary,
    Tail,
    Wanted,
    empty_tally,
    relaxation,
)
from diffq.simulation.variates import simulable

Result = TypeVar("Result")

_FEWEST_SIGHTINGS = 5  # replications


@dataclass(frozen=True)
class Asked:
    """The checked options of `simulate` that say what to estimate, and how."""

    at: tuple[float, ...] = ()
    quantiles: tuple[float, ...] = ()
    sizes: tuple[float, ...] = ()
    variance_reduction: bool = True
    sojourn_at: tuple[float, ...] = ()
    sojourn_quantiles: tuple[float, ...] = ()


class QueueEngine(Engine[Result]):
    """A stable queue whose laws are fitted. A subclass says what is made of a run."""

    def __init__(
        self,
        queue: Queue,
        warm_up: float,
        wanted: Wanted,
        sizes: tuple[float, ...] = (),
        variance_reduction: bool = True,
    ) -> None:
        require_simulable(queue, sizes)
        if isinstance(queue.arrivals, ArrivalProcess):
            simulable(queue.arrivals)  # refused here, rather than on a worker
        classes = priority_classes(queue)
        groups = len(classes.laws if classes else ()) + len(sizes)
        self.queue, self.warm_up, self.sizes = queue, warm_up, sizes
        self.by_recursion = queue.order.in_order and not groups
        self.controlled = variance_reduction and has_controls(queue)
        steps = wanted.waits and self.controlled and self.by_recursion
        self.wanted = wanted._replace(groups=groups, steps=steps)
        self.cost = self._cost()
        self._measured: Metrics | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_measured": None}

    def replicate(self, plan: Plan, seed: np.random.SeedSequence, monitor: Monitor) -> Summary:
        queue = self.queue
        tally = empty_tally(queue.servers, queue.service.mean, queue.gap.mean, self.wanted)
        if self.by_recursion:
            run_recursion(queue, plan, tally, seed, monitor)
        else:
            run_events(queue, plan, tally, seed, monitor, self.sizes)
        return tally.summary()

    @property
    def pilot(self) -> float:
        return max(1e5, 500 * self.memory)

    def targets(self, run: Pooled) -> list[Estimate]:
        """The mean wait; or where nobody can wait, the share blocked."""
        if never_waits(self.queue):
            return []
        metrics = self.metrics(run)
        return [metrics.p_block() if self.queue.room == 0 else metrics.mean_wait]

    def least_error(self, run: Pooled, customers: float) -> float:
        if self.queue.room == 0:
            return self._metrics(run, customers).missed.load / self.queue.load
        metrics = self._metrics(run, customers)
        return metrics.hidden_wait / (self.metrics(run).mean_wait.high or 1.0)

    def metrics(self, run: Pooled) -> Metrics:
        """The estimates of a run, which are asked for several times over."""
        if self._measured is None or self._measured.sums is not run.sums:
            self._measured = self._metrics(run, run.plan.customers)
        return self._measured

    def waits(self, run: Pooled) -> Tail:
        """The distribution of the wait."""
        return self.metrics(run).tail(run.histogram([0]), self._tie, self.longest_wait, run.steps)

    def sojourns(self, run: Pooled) -> Tail:
        """The distribution of the time in the system."""
        histogram = run.histogram([int(self.wanted.waits)])
        return self.metrics(run).tail(histogram, self._tie, self.longest_sojourn)

    def doubts(self, run: Pooled) -> Iterator[str]:
        if never_waits(self.queue):
            return
        if (customers := run.plan.customers) < 50 * self.memory:
            yield (
                f"{customers:,} customers are few for a queue that remembers its last "
                f"{self.memory:,.0f}, so the intervals are rough. {self.remedy(500 * self.memory)}"
            )
        yield from self._long_job_doubts(run)
        for row, event, possible in (
            (DELAYED, "a wait above 0", self.longest_wait > 0),
            (ABANDONED, "anyone abandon", self.queue.patience is not None and self.queue.room != 0),
            (BLOCKED, "anyone blocked", self.queue.capacity is not None),
        ):
            if possible and (doubt := self.unseen(run, row, event)):
                yield doubt

    def unseen(self, run: Pooled, row: int, event: str) -> str | None:
        """A doubt, if too few replications saw the event that a row counts."""
        if np.count_nonzero(run.sums[row]) >= _FEWEST_SIGHTINGS:
            return None
        return (
            f"fewer than five replications saw {event}, so little is known of how rare that is "
            f"but the upper end of its range. {self.remedy()}"
        )

    def remedy(self, customers: float | None = None) -> str:
        """How the user gets a longer run."""
        return f"Use customers={customers:.0e} or more." if customers else "Use more customers."

    @cached_property
    def memory(self) -> float:
        """The customers that it takes to forget a state, or to come by a rare burst."""
        return max(relaxation(self.queue), _between_bursts(self.queue) / 2)

    @cached_property
    def longest_wait(self) -> float:
        """That is possible."""
        if never_waits(self.queue) or self.queue.room == 0:
            return 0.0
        patience = fitted_patience(self.queue)
        return patience.support[1] if patience else math.inf

    @property
    def longest_sojourn(self) -> float:
        return self.longest_wait + fitted_laws(self.queue)[1].support[1]

    @property
    def _tie(self) -> float:
        return TIE * self.queue.service.mean

    def _metrics(self, run: Pooled, customers: float) -> Metrics:
        queue, (gap, service) = self.queue, fitted_laws(self.queue)
        # A longer run has longer replications too.
        life = run.plan.warm_up + run.plan.length / 2 * math.sqrt(customers / run.plan.customers)
        rate, order = queue.arrival_rate, queue.order
        # Where a long job gives way to the others, it holds up nobody for long.
        blocking = not order.preemptive or order.by_class
        servers = queue.servers if blocking and not never_waits(queue) else math.inf
        unseen = missed(service, rate, queue.load, servers, customers, life / rate, self._line())
        controls = control_variates(queue, run.sums) if self.controlled else None
        return Metrics(
            run.sums,
            queue.servers,
            queue.load,
            service.mean,
            unseen,
            0.0 if never_waits(queue) else 1 + min(self.memory, run.plan.length),
            self.longest_wait,
            self._line(),
            controls,
            unseen_time=missed(gap, rate, 1.0, math.inf, customers, math.inf).load,
            linear=bool(controls) and queue.servers == 1 and order.same_mean_as_fcfs,
        )

    def _line(self) -> float:
        queue, patience = self.queue, fitted_patience(self.queue)
        full = math.inf if queue.room is None else (queue.room + 1) * queue.service.mean
        return min(full / max(queue.servers - 1, 1), patience.mean if patience else math.inf)

    def _long_job_doubts(self, run: Pooled) -> Iterator[str]:
        queue, (_, service), metrics = self.queue, fitted_laws(self.queue), self.metrics(run)
        heavy = service.tail_rate == 0 and not queue.loses_customers
        spare = queue.servers - math.floor(queue.load)
        # Preemption can keep the mean finite, as no job need wait for a long one to finish.
        if heavy and not queue.order.preemptive and not has_finite_mean_wait(queue):
            yield (
                "the service law's tail is so heavy that the true mean wait is infinite, and a "
                "run's average grows with its length. Use p_wait or a quantile instead."
            )
        # The wait has moment r if the service time has moment 1 + r / spare.
        elif heavy and service.moment(max(2, 1 + 3 / spare)) == math.inf and self.warns_of_tails:
            yield (
                "the service law's tail is so heavy that the mean wait settles slowly, and its "
                "interval may be too narrow. Prefer p_wait or a quantile."
            )
        elif metrics.misses_long_jobs and service.scv > 1:
            yield (
                f"{run.plan.customers:,} customers hold too few of the longest service times, so "
                f"the estimates are likely to be low, and their ranges are rough. {self.remedy()}"
            )

    warns_of_tails = True
    """Whether a tail without the moments for an interval is a doubt by itself."""

    def _cost(self) -> float:
        """From timings on one machine. It shares out work and sets budgets, so rough will do."""
        queue, wanted = self.queue, self.wanted
        cost = 0.7 + math.log2(min(queue.servers, 1e5)) / 8
        cost += 0.75 * (wanted.waits + wanted.sojourns) + 0.3 * wanted.abandoned
        impatient, limited = queue.patience is not None, queue.room is not None
        cost += 0.6 * impatient + limited * (6 if impatient else 1.5)
        cost += 0.4 * isinstance(queue.service, Mixture | Discrete)  # a table with rough cells
        if not queue.renewal:
            cost += 4 if isinstance(queue.arrivals, MAP) else 8
        if not self.by_recursion:
            turns = (
                queue.discipline.quantum if isinstance(queue.discipline, RoundRobin) else math.inf
            )
            cost += 2 * cost + 12 + 5 * queue.service.mean / turns
        return cost


class QueueRows(QueueEngine[list[Estimate]]):
    """The rows of `simulate`."""

    def __init__(self, queue: Queue, warm_up: float, asked: Asked) -> None:
        wanted = Wanted(
            at=asked.at,
            waits=bool(asked.quantiles),
            sojourn_at=asked.sojourn_at,
            sojourns=bool(asked.sojourn_quantiles),
        )
        super().__init__(queue, warm_up, wanted, asked.sizes, asked.variance_reduction)
        self.asked = asked

    def result(self, run: Pooled) -> list[Estimate]:
        queue, asked, metrics = self.queue, self.asked, self.metrics(run)
        rows = [metrics.mean_wait, metrics.p_wait()]
        rows += [metrics.wait_tail(TAILS + i, level) for i, level in enumerate(asked.at)]
        if asked.quantiles:
            waits = self.waits(run)
            rows += [waits.quantile("wait_quantile", p) for p in asked.quantiles]
        rows += [metrics.mean_sojourn(), metrics.mean_queue(), metrics.utilization()]
        rows += [metrics.p_abandon()] if queue.patience else []
        rows += [metrics.p_block()] if queue.capacity else []
        rows += [metrics.group(*group) for group in self._groups(run) if group[-1].any()]
        for row, level in enumerate(asked.sojourn_at, -len(asked.sojourn_at)):
            rows.append(metrics.sojourn_tail(row, level, level < self.longest_sojourn))
        if asked.sojourn_quantiles:
            sojourns = self.sojourns(run)
            rows += [sojourns.quantile("sojourn_quantile", p) for p in asked.sojourn_quantiles]
        return rows

    def doubts(self, run: Pooled) -> Iterator[str]:
        yield from super().doubts(run)
        asked = self.asked
        for name, first, levels, longest in (
            ("wait", TAILS, asked.at, self.longest_wait),
            ("sojourn", -len(asked.sojourn_at), asked.sojourn_at, self.longest_sojourn),
        ):
            for level, row in sorted(
                (t, row) for row, t in enumerate(levels, first) if t < longest
            ):
                if doubt := self.unseen(run, row, f"a {name} above {level:g}"):
                    yield doubt
                    break
        deepest = max((*asked.quantiles * (self.longest_wait > 0), *asked.sojourn_quantiles, 0))
        if deepest and (customers := run.sums[COUNT].sum()) * (1 - deepest) < 10:
            yield f"{customers:,.0f} customers are too few for the quantile {deepest}. Use more."
        groups = self._groups(run)
        if rare := [f"{name} at {at:g}" for name, at, _, n in groups if np.count_nonzero(n) < 5]:
            yield (
                f"fewer than five replications saw a customer for {', '.join(rare[:5])}. Such a "
                "row is rough, or left out if there was none. Use more customers or wider bands."
            )

    def _groups(self, run: Pooled) -> list[tuple[str, float, Floats, Floats]]:
        """The totals and the counts by class and by band of sizes."""
        first, count = TAILS + len(self.asked.at), self.wanted.groups
        groups = run.sums[first : first + GROUP_ROWS * count]
        groups = groups.reshape(count, GROUP_ROWS, run.sums.shape[1])
        classes, bands = groups[: count - len(self.sizes)], groups[count - len(self.sizes) :]
        return [
            *(("class_wait", float(i), wait, n) for i, (n, wait, _) in enumerate(classes)),
            *(("class_sojourn", float(i), stay, n) for i, (n, _, stay) in enumerate(classes)),
            *(
                ("sojourn_by_size", x, stay, n)
                for x, (n, _, stay) in zip(self.sizes, bands, strict=True)
            ),
        ]


def _between_bursts(queue: Queue) -> float:
    """The customers between the rarest bursts that matter: large batches, or a fast phase."""
    process = queue.arrivals
    if isinstance(process, Batch):
        sizes, shares = (part[::-1] for part in process.sizes.atoms)
        # The wait within a batch goes with its square.
        matter = np.cumsum(shares * sizes**2) > 0.01 * (shares @ sizes**2)
        return float(process.sizes.mean / np.cumsum(shares)[matter][0])
    if not isinstance(process, MAP) or process.renewal:
        return 0.0
    rates, generator = process.d1.sum(axis=1), process.d0 + process.d1
    shares = gth(generator)
    bursts = (rates > process.rate) & (shares * rates > 1e-7 * process.rate)
    return float((process.rate / (-shares * generator.diagonal())[bursts]).max(initial=0.0))
