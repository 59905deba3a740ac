"""Draw random GI/GI/m queues and simulate them, for `fit_correction.py`.

python validation/draw_queues.py queues.ndjson COUNT [FIRST_SEED]

Rows are appended as they finish. A row's seed gives its queue again, through `random_queue`.
"""

import json
import math
import sys
import warnings
from pathlib import Path

import numpy as np
from queues import family_law

import diffq as dq
from diffq.analysis import by_formula
from diffq.approx._wait_shape import DEPTHS
from diffq.laws._matching import two_erlangs

FAMILIES = {
    "exponential": 0.10,
    "gamma": 0.17,
    "lognormal": 0.22,
    "weibull": 0.17,
    "h2": 0.10,
    "deterministic": 0.08,
    "mixture": 0.07,
    "uniform": 0.03,
    "pareto": 0.03,
    "discrete": 0.03,
}


def random_law(rng: np.random.Generator, mean: float) -> dq.Law:
    family = rng.choice(list(FAMILIES), p=list(FAMILIES.values()))
    least, most = (0.18, 5.5) if rng.random() < 0.85 else (0.02, 16)
    scv = math.exp(rng.uniform(math.log(1.02 if family == "h2" else least), math.log(most)))
    match family:
        case "exponential":
            return dq.Exponential(mean)
        case "mixture":
            skewness = (scv - 1) / math.sqrt(scv) + math.exp(rng.uniform(-0.5, 2.3))
            return two_erlangs(mean, scv, skewness)
        case "uniform":
            reach = rng.uniform(0.3, 1)
            return dq.Uniform(mean * (1 - reach), mean * (1 + reach))
        case "pareto":
            return dq.Pareto(mean, shape=rng.uniform(2.6, 5))
        case "discrete":
            law = dq.Empirical(rng.lognormal(0, rng.uniform(0.5, 1.5), rng.integers(3, 30)))
            return law.scaled(mean / law.mean)
    return family_law(family, mean, scv)


def random_queue(seed: int) -> dq.Queue:
    """A queue with mean service 1, from nearly full to generously staffed."""
    rng = np.random.default_rng([seed, 1993])
    servers = round(math.exp(rng.uniform(0, math.log(300 if rng.random() < 0.95 else 1000))))
    low, high = [(0.08, 0.9), (0.85, 1.7), (1.7, 2.8)][rng.choice(3, p=[0.6, 0.33, 0.07])]
    utilization = 1 - rng.uniform(low, high) / math.sqrt(servers)
    if utilization < 0.15:
        utilization = rng.uniform(0.05, 0.6)
    return dq.Queue(random_law(rng, 1 / (servers * utilization)), random_law(rng, 1.0), servers)


def simulated(seed: int) -> dict[str, object]:
    queue = random_queue(seed)
    p_wait = max(by_formula(queue, "calibrated").p_wait, 1e-6)
    levels = [1 - p_wait * math.exp(-depth) for depth in DEPTHS]
    customers = min(1.2e7 + 1e5 * queue.servers, 3e7)
    frame = dq.simulate(queue, customers=customers, quantiles=levels, rng=seed, threads=1)
    quantiles = frame.filter(metric="wait_quantile")
    return {
        "seed": seed,
        "estimates": frame["estimate"].to_list()[:2],
        "errors": frame["std_error"].to_list()[:2],
        "levels": levels,
        "quantiles": quantiles["estimate"].to_list(),
        "quantile_errors": quantiles["std_error"].to_list(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", dq.AccuracyWarning)  # the fit weighs each row by its error
    first = int(sys.argv[3]) if len(sys.argv) > 3 else 0
    with Path(sys.argv[1]).open("a") as rows:
        for seed in range(first, first + int(sys.argv[2])):
            print(json.dumps(simulated(seed)), file=rows, flush=True)
