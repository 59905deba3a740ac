"""Tiny tail probabilities and exact draws of the wait: which method, and for how long."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.progress import progress
from diffq.errors import InputError
from diffq.laws import lundberg_root, residual_cells
from diffq.model import Queue, fitted_laws
from diffq.simulation.engines.rare import _busy_spells as busy_spells
from diffq.simulation.engines.rare import _residual_sums as residual_sums
from diffq.simulation.engines.rare import _siegmund as siegmund
from diffq.simulation.run import Engine, Estimate, Monitor, Plan, Pooled, Summary, ratio
from diffq.simulation.variates import CHUNK, WIDTH, cell_table, stream

MAX_TAIL_STEPS = 2e9
"""The most steps of a walk that are spent on one tail probability."""

MAX_SAMPLE_STEPS = 1e10
"""The most steps that one sample is expected to take."""

_LEAST_BATCHES = 32
_DEEPEST = 1e-200

Estimator = Callable[[float, np.random.Generator], Iterator[float]]


class RareTail(Engine[Estimate]):
    """P(W > level), to a relative standard error. Its customers are batches of paths."""

    warm_up = 0.0  # where there is one, the batches see to it

    def __init__(self, queue: Queue, level: float, number: int) -> None:
        """Each `number` has random numbers of its own."""
        self.queue, self.level, self.number = queue, level, number
        steps = _require_reach(queue, level, _method(queue)[1](level))
        self.limit, self.cost = MAX_TAIL_STEPS / steps, 4 * steps

    @property
    def usual(self) -> float:
        return self.limit

    @property
    def pilot(self) -> float:
        return _LEAST_BATCHES

    def plan(self, warm_up: float, customers: float) -> Plan:
        jobs = 2 ** int(math.log2(min(max(customers / 128, _LEAST_BATCHES / WIDTH), 64)))
        return Plan(jobs, 0, math.ceil(customers / (jobs * WIDTH)))

    def replicate(self, plan: Plan, seed: np.random.SeedSequence, monitor: Monitor) -> Summary:
        estimator, _ = _method(self.queue)
        batches = estimator(self.level, np.random.default_rng(stream(seed, self.number)))
        values = [next(batches) for _ in monitor.chunks(plan.length, 1) for _ in range(WIDTH)]
        if monitor.stop.is_set():
            values = [0.0] * WIDTH
        # Successive batches may be alike, so they make up one replication.
        return Summary(np.reshape(values, (1, WIDTH, -1)).sum(axis=2) / plan.length)

    def result(self, run: Pooled) -> Estimate:
        unit = float(run.sums.max()) or 1.0  # the squares of tiny probabilities underflow
        _, _, *figures = ratio("", run.sums[0] / unit, np.ones_like(run.sums[0]))
        value, error, low, high = (min(unit * figure, 1.0) for figure in figures)
        return Estimate("wait_tail", self.level, value, error, low, high if value else 1.0)

    def targets(self, run: Pooled) -> list[Estimate]:
        return [self.result(run)]

    def reach(self, target: Estimate) -> float:
        return target.std_error

    def imprecise(self, run: Pooled, precision: float) -> str:
        row, found = self.result(run), "was never seen"
        if row.estimate:
            found = f"has a standard error of {row.std_error / row.estimate:.2%}"
        return (
            f"P(wait > {self.level:g}) {found} after the limit of {MAX_TAIL_STEPS:.0e} steps. "
            "Ask for less precision, or use wait(queue).sf."
        )


def stationary_waits(queue: Queue, size: int, rng: np.random.Generator) -> Floats:
    """Independent draws of the wait on one server."""
    gap, service = fitted_laws(queue)
    draw: Callable[[int, np.random.Generator], Floats]
    if gap.memoryless:
        table, rho = cell_table(residual_cells(service)), queue.utilization
        draw, steps = partial(residual_sums.stationary_sums, table, rho), 1 / (1 - rho)
    else:
        theta = _root(queue) or _refuse_heavy_tail()
        walk = siegmund.tilted_walk(gap, service, theta)
        draw = partial(siegmund.stationary_waits, walk, theta)
        steps = siegmund.steps_to(walk, 1 / theta)
    if size * steps > MAX_SAMPLE_STEPS:
        raise InputError(
            f"size is {size:,}, which would take about {size * steps:.2g} steps at utilization "
            f"{queue.utilization:.6g}, and the limit is {MAX_SAMPLE_STEPS:.0e}. Draw at most "
            f"{int(MAX_SAMPLE_STEPS / steps):,} at a time, or give uniforms to wait(queue).ppf."
        )
    waits, part = np.empty(size), math.ceil(CHUNK / max(steps, 4))
    with progress("Drawing waits") as report:
        for start in range(0, size, part):
            waits[start : start + part] = draw(min(part, size - start), rng)
            report(start / size)
    return waits


def _root(queue: Queue) -> float | None:
    gap, service = fitted_laws(queue)
    if service.tail_rate == 0:
        return None
    root = lundberg_root(gap.scaled(queue.servers), service)
    return root and root * queue.servers


def _refuse_heavy_tail() -> float:
    raise InputError(
        "the tail of service is too heavy to tilt, and the method for heavy tails needs Poisson "
        "arrivals and one server. Use wait(queue), or simulate(queue, at=)."
    )


def _method(queue: Queue) -> tuple[Estimator, Callable[[float], float]]:
    """The estimator for the queue, and the steps of a batch at a level within its reach."""
    return _method_for(Queue(*fitted_laws(queue), queue.servers))


@lru_cache(maxsize=8)
def _method_for(queue: Queue) -> tuple[Estimator, Callable[[float], float]]:
    (gap, service), servers, rho = fitted_laws(queue), int(queue.servers), queue.utilization
    root = _root(queue)
    if root is None and gap.memoryless and servers == 1:
        residual = residual_cells(service)

        def summed(level: float) -> float:
            _require_floats(level, residual_sums.decay(residual, rho, level))
            return residual_sums.batch_steps(rho)

        return partial(residual_sums.tail_batches, service, residual, rho), summed
    theta = root or _refuse_heavy_tail()
    if servers == 1:
        walk = siegmund.tilted_walk(gap, service, theta)

        def walked(level: float) -> float:
            _require_floats(level, theta)
            return siegmund.batch_steps(walk, level)

        return partial(siegmund.tail_batches, walk, theta), walked
    arrivals = busy_spells.batch_arrivals(gap, service, servers)

    def tilted(level: float) -> float:
        _require_floats(level, theta)
        return arrivals * (1 + 2 * theta * level)

    laws = busy_spells.spells(gap, service, servers, theta)
    return partial(busy_spells.tail_batches, laws, servers, arrivals), tilted


def _require_floats(level: float, theta: float) -> None:
    if theta * level > -math.log(_DEEPEST):
        raise InputError(
            f"at is {level:g}, where the tail is down to about {_DEEPEST:g} or less, too small "
            "to estimate. Give a shorter time."
        )


def _require_reach(queue: Queue, level: float, batch_steps: float) -> float:
    if (steps := _LEAST_BATCHES * batch_steps) > MAX_TAIL_STEPS:
        raise InputError(
            f"at is {level:g}, which would take {steps:.2g} steps or more at utilization "
            f"{queue.utilization:.8g}, and the limit is {MAX_TAIL_STEPS:.0e}. Use wait(queue).sf: "
            "the heavy-traffic formulas are at their best here."
        )
    return batch_steps
