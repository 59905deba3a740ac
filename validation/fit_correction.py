"""Fit the networks of `diffq/approx` to the queues that `draw_queues.py` simulated.

python validation/fit_correction.py queues.ndjson [more.ndjson ...]

It writes `_correction.json`, for the mean wait and `p_wait`, and then `_wait_shape.json`, for the
quantiles. Every sixth queue is held out, to size the ranges.
"""

import json
import math
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from draw_queues import random_queue
from scipy import optimize, special, stats

from diffq.approx import _correction as correction
from diffq.approx import _neural as neural
from diffq.approx import _wait_shape as wait_shape
from diffq.approx._correction import FirstStep
from diffq.base.arrays import Floats
from diffq.laws import OneLaw

NETWORKS, HIDDEN, STEPS = 4, (28, 20), 2000
DECAY = 2.0
FLOORS = np.array([0.003, 0.012])  # errors in the mean and the odds that are too small to chase
QUANTILE_FLOORS = np.array([0.03, 0.02, 0.015, 0.012, 0.01, 0.012, 0.015, 0.02, 0.03])


class Example(NamedTuple):
    """A simulated queue. Figures are logarithms, each with a standard error."""

    step: FirstStep
    service: OneLaw
    outputs: Floats
    errors: Floats
    shape: Floats  # of the quantiles, over those of an exponential wait with the same mean
    shape_errors: Floats


def example(row: dict[str, Any]) -> Example | None:
    (mean, p_wait, *_), (mean_error, p_error, *_) = row["estimates"], row["errors"]
    if not (0 < mean_error < 0.15 * mean and 0 < p_wait < 1):
        return None
    queue = random_queue(row["seed"])
    service = OneLaw(queue.service)
    rho, m = np.array([queue.utilization]), np.array([float(queue.servers)])
    depths = np.log(p_wait / (1 - np.array(row["levels"])))
    quantiles, noise = (np.array(row[name], float) for name in ("quantiles", "quantile_errors"))
    seen = (depths > 0.05) & (quantiles > 0) & (noise < 0.3 * quantiles)
    if seen.sum() < 3:
        return None
    depths, quantiles, noise = depths[seen], quantiles[seen], noise[seen]
    reached = (depths[0] / 1.5 < wait_shape.DEPTHS) & (depths[-1] + 0.3 > wait_shape.DEPTHS)
    # The estimate of a quantile's error is itself noisy, and the true error grows with depth.
    noise = np.interp(wait_shape.DEPTHS, depths, noise / quantiles)
    noise[3:] = np.maximum.accumulate(noise[3:])
    return Example(
        correction.first_step(OneLaw(queue.gap), service, rho, m),
        service,
        np.array([math.log(mean), special.logit(p_wait)]),
        np.array([mean_error / mean, p_error / (p_wait * (1 - p_wait))]),
        np.interp(wait_shape.DEPTHS, depths, np.log(quantiles / (depths * mean / p_wait))),
        np.where(reached, noise, 10.0),
    )


def stacked(steps: list[FirstStep]) -> FirstStep:
    return FirstStep(*map(np.concatenate, zip(*steps, strict=True)))


def rows_of(step: FirstStep, rows: Any) -> FirstStep:
    return FirstStep(*(part[rows] for part in step))


def train(step: FirstStep, gates: Floats, wanted: Floats, scales: Floats) -> neural.Networks:
    """Networks by L-BFGS, on a loss that is quadratic for small errors and linear for large."""
    low, high = np.quantile(step.own, [0.001, 0.999], axis=0)
    features, count = np.concatenate([step.own, step.twin]), len(step.own)
    widths = (low.size, *HIDDEN, wanted.shape[1])
    shapes = [(1, inputs + 1, width) for inputs, width in pairwise(widths)]
    cuts = np.cumsum([math.prod(shape) for shape in shapes])[:-1]

    def unpack(flat: Floats) -> list[Floats]:
        return [part.reshape(s) for part, s in zip(np.split(flat, cuts), shapes, strict=True)]

    def loss(flat: Floats) -> tuple[float, Floats]:
        layers = unpack(flat)
        values = neural.Networks(low, high, layers, low).activations(features)
        values = [value.reshape(2 * count, -1) for value in values]
        misfit = (gates * (values[-1][:count] - values[-1][count:]) - wanted) / scales
        cost = np.hypot(1, misfit)
        slope = misfit / cost * gates / scales
        back, gradients = np.concatenate([slope, -slope]), []
        for layer, inputs in zip(layers[::-1], values[-2::-1], strict=True):
            gradients.insert(0, np.append(inputs.T @ back, back.sum(axis=0)))
            if layer is not layers[0]:
                back = back @ layer[0, :-1].T * (1 - inputs**2)
        return cost.sum() + DECAY * flat @ flat, np.concatenate(gradients) + 2 * DECAY * flat

    def network(seed: int) -> list[Floats]:
        rng = np.random.default_rng(seed)
        start = np.concatenate([rng.normal(0, 0.5 / s[1] ** 0.5, math.prod(s)) for s in shapes])
        options = {"maxiter": STEPS, "maxcor": 40, "ftol": 0.0}
        return unpack(
            optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x
        )

    layers = zip(*map(network, range(NETWORKS)), strict=True)
    return neural.Networks(low, high, [np.concatenate(each).round(5) for each in layers], low)


def error_weights(terms: Floats, misses: Floats, noise: Floats) -> Floats:
    """Weights for one output's error terms: a Student law is fitted to the misses, less noise."""
    median, ninetieth = np.quantile(np.abs(misses[noise < 1]), [0.5, 0.9])
    print(f"  held out, noise included: median {median:.2%}, 90th percentile {ninetieth:.2%}")

    def surprise(log_weights: Floats) -> float:
        scale = np.sqrt(terms**2 @ np.exp(2 * log_weights) + noise**2)
        return float(-stats.t.logpdf(misses, 4, scale=scale).sum())

    weights = np.exp(optimize.minimize(surprise, np.log([1, 0.01, 0.003, 0.003])).x)
    return weights * stats.t.ppf(0.99, 4)


def save(
    name: str,
    networks: neural.Networks,
    step: FirstStep,
    added: Floats,
    misses: Floats,
    noise: Floats,
) -> None:
    print(name)
    terms = correction.error_terms(step, added)
    error = [error_weights(terms[:, k], misses[:, k], noise[:, k]) for k in range(noise.shape[1])]
    parts = networks._replace(error=np.array(error))._asdict()
    text = json.dumps(parts, default=lambda array: array.round(5).tolist())
    Path(neural.__file__).with_name(name).write_text(text + "\n")
    neural.stored.cache_clear()


def rarity(step: FirstStep) -> Floats:
    """Where waiting is rare the wait is very sensitive, and less is asked."""
    return 1 + np.maximum(-step.outputs[:, 1:], 0)


def fit_means(examples: list[Example], held: Floats) -> None:
    step = stacked([each.step for each in examples])
    wanted = np.array([each.outputs for each in examples]) - step.outputs
    noise = np.array([each.errors for each in examples])
    scales = np.hypot(noise, FLOORS * rarity(step))
    networks = train(rows_of(step, ~held), step.gates[~held], wanted[~held], scales[~held])
    step = rows_of(step, held)
    added = step.gates * networks.differences(step.own, step.twin)
    save("_correction.json", networks, step, added, added.mean(axis=0) - wanted[held], noise[held])


def fit_shapes(examples: list[Example], held: Floats) -> None:
    step = stacked(
        [
            wait_shape.shape_step(each.step, correction.corrected(each.step)[0], each.service)
            for each in examples
        ]
    )
    wanted = np.array([each.shape for each in examples])
    noise = np.array([each.shape_errors for each in examples])
    scales, gates = np.hypot(noise, QUANTILE_FLOORS), step.idle[:, None]
    networks = train(rows_of(step, ~held), gates[~held], wanted[~held], scales[~held])
    step = rows_of(step, held)
    added = gates[held] * networks.differences(step.own, step.twin)

    # The ranges are for the quantiles themselves, so the error of the positive wait's mean counts.
    def log_delay(outputs: Floats) -> Floats:
        return outputs[:, :1] - special.log_expit(outputs[:, 1:])

    quantiles = wait_shape.unit_quantiles(added.mean(axis=0))
    found = np.array([np.interp(wait_shape.DEPTHS, wait_shape.KNOTS, row) for row in quantiles])
    true_outputs = np.array([each.outputs for each in examples])[held]
    misses = np.log(found / wait_shape.DEPTHS) - wanted[held]
    misses += log_delay(step.outputs) - log_delay(true_outputs)
    save("_wait_shape.json", networks, step, added, misses, noise[held])


def main(*sources: str) -> None:
    rows = [json.loads(line) for path in sources for line in Path(path).read_text().splitlines()]
    examples = list(filter(None, map(example, rows)))
    held = np.arange(len(examples)) % 6 == 0
    print(f"{len(rows)} queues drawn, {np.sum(~held)} fitted, {held.sum()} held out")
    fit_means(examples, held)
    fit_shapes(examples, held)


if __name__ == "__main__":
    main(*sys.argv[1:])
