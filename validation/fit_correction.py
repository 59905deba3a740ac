"""Fit the networks of `diffq/approx/_correction.py` to the queues that `draw_queues.py` simulated.

python validation/fit_correction.py diffq/approx/_correction.json queues.ndjson [more.ndjson ...]

Every eighth queue is held out, to size `typical_range` and to report the error.
"""

import json
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from draw_queues import random_queue
from scipy import optimize, special, stats

from diffq.approx import _correction as correction
from diffq.base.arrays import Floats
from diffq.model import fitted_laws, two_phase_wait

NETWORKS, HIDDEN, STEPS = 4, (28, 20), 2000
DECAY = 2.0
FLOORS = np.array([0.003, 0.012, 0.06])  # errors in the three outputs that are too small to chase
SHAPES = np.geomspace(0.5, 12, 60)

Example = tuple[
    correction.FirstStep, Floats, Floats
]  # with the simulated outputs, and their errors


def example(row: dict[str, Any]) -> Example | None:
    (mean, p_wait, *tails), (mean_error, p_error, *tail_errors) = row["estimates"], row["errors"]
    if not (0 < mean_error < 0.15 * mean and 0 < p_wait < 1):
        return None
    queue = random_queue(row["seed"])
    gap, service = fitted_laws(queue)
    step = correction.first_step(correction.markovian(gap, int(queue.servers)), service)
    # The scv whose two-phase law best follows the simulated tail, down to 1% of those who wait.
    used = np.array(tails) > 0.01 * p_wait
    times, seen, noise = (np.array(values)[used] for values in (row["times"], tails, tail_errors))
    misfits = [
        np.sum(
            np.log(two_phase_wait(mean, p_wait, scv).sf(times) / seen + 1e-9) ** 2
            / (0.02**2 + (noise / seen) ** 2)
        )
        for scv in SHAPES
    ]
    outputs = [math.log(mean), special.logit(p_wait), math.log(SHAPES[np.argmin(misfits)])]
    errors = [mean_error / mean, p_error / (p_wait * (1 - p_wait)), 4 * mean_error / mean]
    return step, np.array(outputs), np.array([*errors[:2], errors[2] if used.sum() > 1 else 10.0])


def train(examples: list[Example], low: Floats, high: Floats, seed: int) -> list[Floats]:
    """One network, by L-BFGS on a loss that is quadratic for small errors and linear for large."""
    steps, outputs, errors = zip(*examples, strict=True)
    first, gates, features = (np.array(column) for column in zip(*steps, strict=True))
    wanted, rows = np.array(outputs) - first, features.reshape(-1, low.size)
    # Where waiting is rare the wait is very sensitive, and less is asked.
    scales = np.hypot(errors, FLOORS * (1 + np.maximum(-first[:, 1:2], 0)))
    shapes = [(1, inputs + 1, width) for inputs, width in pairwise((low.size, *HIDDEN, 3))]
    cuts = np.cumsum([math.prod(shape) for shape in shapes])[:-1]

    def unpack(flat: Floats) -> list[Floats]:
        return [
            part.reshape(shape) for part, shape in zip(np.split(flat, cuts), shapes, strict=True)
        ]

    def loss(flat: Floats) -> tuple[float, Floats]:
        layers = unpack(flat)
        values = [
            v.reshape(len(rows), -1)
            for v in correction.activations(correction.Networks(low, high, layers, low), rows)
        ]
        misfit = (gates * (values[-1][::2] - values[-1][1::2]) - wanted) / scales
        cost = np.hypot(1, misfit)
        slope = misfit / cost * gates / scales
        back, gradients = np.stack([slope, -slope], axis=1).reshape(-1, 3), []
        for layer, inputs in zip(layers[::-1], values[-2::-1], strict=True):
            gradients.insert(0, np.append(inputs.T @ back, back.sum(axis=0)))
            back = back @ layer[0, :-1].T * (1 - inputs**2)
        return cost.sum() + DECAY * flat @ flat, np.concatenate(gradients) + 2 * DECAY * flat

    rng = np.random.default_rng(seed)
    start = np.concatenate([rng.normal(0, 0.5 / math.sqrt(s[1]), math.prod(s)) for s in shapes])
    options = {"maxiter": STEPS, "maxcor": 40, "ftol": 0.0}
    return unpack(optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x)


def size_errors(networks: correction.Networks, examples: list[Example]) -> Floats:
    """Weights for the error terms: a Student law is fitted to the errors, less their noise."""
    terms, misses, noise = [], [], []
    for step, outputs, errors in examples:
        added = correction.corrections(networks, step)
        terms.append(correction.error_terms(networks, step, added))
        misses.append(step.outputs[0] + added[:, 0].mean() - outputs[0])
        noise.append(errors[0])
    print("held-out error of the mean, median and 90th percentile, noise included:")
    print(
        np.quantile(np.abs(misses), [0.5, 0.9]).round(4),
        "noise alone:",
        np.quantile(noise, [0.5, 0.9]).round(4),
    )

    def surprise(log_weights: Floats) -> float:
        scale = np.sqrt(np.square(terms) @ np.exp(2 * log_weights) + np.square(noise))
        return float(-stats.t.logpdf(misses, 4, scale=scale).sum())

    weights = np.exp(optimize.minimize(surprise, np.log([1, 0.01, 0.003, 0.003])).x)
    return weights * stats.t.ppf(0.99, 4)


def main(target: str, *sources: str) -> None:
    rows = [json.loads(line) for path in sources for line in Path(path).read_text().splitlines()]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        examples = list(filter(None, pool.map(example, rows, chunksize=50)))
        held, used = examples[::8], [each for i, each in enumerate(examples) if i % 8]
        print(f"{len(rows)} queues drawn, {len(used)} fitted, {len(held)} held out")
        features = np.array([step.features[0] for step, _, _ in examples])
        low, high = np.quantile(features, [0.001, 0.999], axis=0)
        trained = pool.map(partial(train, used, low, high), range(NETWORKS))
        layers = [np.concatenate(layer).round(5) for layer in zip(*trained, strict=True)]
    error = size_errors(correction.Networks(low, high, layers, np.empty(0)), held)
    stored = {"low": low, "high": high, "error": error, "layers": layers}
    Path(target).write_text(json.dumps(stored, default=lambda a: a.round(5).tolist()) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
