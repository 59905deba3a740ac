"""Tiny tail probabilities and exact draws of the wait: which method, and for how long."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.progress import progress
from diffq.errors import InputError, warn_accuracy
from diffq.laws import lundberg_root, residual_cells
from diffq.model import Queue, fitted_laws
from diffq.simulation.engines.rare import _busy_spells as busy_spells
from diffq.simulation.engines.rare import _residual_sums as residual_sums
from diffq.simulation.engines.rare import _siegmund as siegmund
from diffq.simulation.run import Estimate, ratio
from diffq.simulation.variates import CHUNK, cell_table

MAX_TAIL_STEPS = 2e9
"""The most steps of a walk that are spent on one tail probability."""

MAX_SAMPLE_STEPS = 1e10
"""The most steps that one sample is expected to take."""

_LEAST_BATCHES = 32
_DEEPEST = 1e-200

Batches = Iterator[tuple[float, float]]
Estimator = Callable[[float, np.random.Generator], Batches]


def rare_tails(queue: Queue, at: tuple[float, ...], precision: float, seed: int) -> list[Estimate]:
    """P(W > t) at each t, from random numbers of its own, to a relative standard error."""
    estimator = _estimator(queue, max(at))
    rows = []
    with progress("Rare waits") as report:
        for level, rng in zip(at, np.random.default_rng(seed).spawn(len(at)), strict=True):
            rows.append(_until_precise(estimator(level, rng), level, precision))
            report(len(rows) / len(at))
    return rows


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


def _estimator(queue: Queue, furthest: float) -> Estimator:
    """The method for the queue, if it can reach the furthest level."""
    (gap, service), servers, rho = fitted_laws(queue), int(queue.servers), queue.utilization
    theta = _root(queue)
    if theta is None and gap.memoryless and servers == 1:
        _require_reach(queue, furthest, residual_sums.batch_steps(rho))
        residual = residual_cells(service)
        _require_floats(furthest, residual_sums.decay(residual, rho, furthest))
        return partial(residual_sums.tail_batches, service, residual, rho)
    theta = theta or _refuse_heavy_tail()
    _require_floats(furthest, theta)
    if servers == 1:
        walk = siegmund.tilted_walk(gap, service, theta)
        _require_reach(queue, furthest, siegmund.batch_steps(walk, furthest))
        return partial(siegmund.tail_batches, walk, theta)
    arrivals = busy_spells.batch_arrivals(gap, service, servers)
    _require_reach(queue, furthest, arrivals * (1 + 2 * theta * furthest))
    laws = busy_spells.spells(gap, service, servers, theta)
    return partial(busy_spells.tail_batches, laws, servers, arrivals)


def _require_floats(level: float, theta: float) -> None:
    if theta * level > -math.log(_DEEPEST):
        raise InputError(
            f"at is {level:g}, where the tail is down to about {_DEEPEST:g} or less, too small "
            "to estimate. Give a shorter time."
        )


def _require_reach(queue: Queue, level: float, batch_steps: float) -> None:
    if (steps := _LEAST_BATCHES * batch_steps) > MAX_TAIL_STEPS:
        raise InputError(
            f"at is {level:g}, which would take {steps:.2g} steps or more at utilization "
            f"{queue.utilization:.8g}, and the limit is {MAX_TAIL_STEPS:.0e}. Use wait(queue).sf: "
            "the heavy-traffic formulas are at their best here."
        )


def _until_precise(batches: Batches, level: float, precision: float) -> Estimate:
    """Average batches until the standard error is small enough, or the steps run out."""
    values: list[float] = []
    steps, wanted = 0.0, _LEAST_BATCHES
    while True:
        value, cost = next(batches)
        values.append(value)
        steps += cost
        spent = steps > MAX_TAIL_STEPS and len(values) >= _LEAST_BATCHES
        if len(values) < wanted and not spent:
            continue
        row = _average(np.array(values), level)
        error = row.std_error / row.estimate if row.estimate else math.inf
        if error <= precision:
            return row
        if spent:
            found = f"has a standard error of {error:.2%}" if row.estimate else "was never seen"
            warn_accuracy(
                f"P(wait > {level:g}) {found} after the limit of {MAX_TAIL_STEPS:.0e} steps. "
                "Ask for less precision, or use wait(queue).sf."
            )
            return row
        # Aim past the goal: stopping on the first lucky batch would bias the estimate.
        wanted = math.ceil(len(values) * min(1.2 * (error / precision) ** 2, 4))


def _average(values: Floats, level: float) -> Estimate:
    unit = float(values.max()) or 1.0  # the squares of tiny probabilities underflow
    row = ratio("wait_tail", values / unit, np.ones_like(values), at=level)
    return Estimate(row.metric, level, *(unit * x for x in row[2:]))
