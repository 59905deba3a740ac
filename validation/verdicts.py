"""How often `verdict` denies a true limit, and how often it accepts a wrong one.

    python validation/verdicts.py [--cases 300] [--seed 1]

Each case is a random regime with random laws and parameters, for which a theorem gives the limit
and an exact method each queue. It is judged at its default sizes, and at fixed sizes that take no
notice of its parameters. A wrong limit is the true one times or over a factor from 1.03 to 2.
"Noisy" adds to each exact figure the normal error of a simulation to 1%.
"""

import argparse
import logging
import math
import warnings
from collections import Counter
from typing import Any

import numpy as np
import polars as pl

import diffq as dq

FIXED = {"servers": [10, 30, 100, 300, 1000], "utilization": [0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99]}


def draw(rng: np.random.Generator) -> tuple[dq.Queue, str, dict[str, Any]]:
    """A queue, a regime and its options."""

    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    def one_of(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    poisson, service = dq.Poisson(1), dq.Exponential(between(0.1, 10))
    arrivals = one_of(poisson, dq.Gamma(1, scv=between(0.1, 10)), dq.Deterministic(1))
    mean = service.mean * between(0.1, 10)
    flat = one_of(dq.Exponential(mean), dq.Uniform(0, 2 * mean))
    patience = one_of(
        flat, flat, dq.Erlang(mean, phases=2), dq.LogNormal(mean, scv=between(0.3, 4))
    )
    impatient = dq.Queue(poisson, service, patience=patience)
    gamma, pareto = dq.Gamma(1, scv=between(0.1, 20)), dq.Pareto(1, shape=rng.uniform(1.1, 1.9))
    return one_of(  # type: ignore[no-any-return]
        (dq.Queue(arrivals, service, round(between(1, 3000))), "heavy-traffic", {}),
        (dq.Queue(poisson, one_of(gamma, gamma, pareto)), "heavy-traffic", {}),
        (dq.Queue(arrivals, service), "qed", {"beta": between(0.1, 3.1)}),
        (impatient, "qed", {"beta": rng.uniform(-2 if patience is flat else 0.1, 3)}),
        (dq.Queue(arrivals, service), "nds", {"beta": between(0.2, 9)}),
        (dq.Queue(poisson, service), "qd", {"utilization": 1 - between(0.02, 0.8)}),
        (impatient, "ed", {"utilization": 1 + between(0.01, 1)}),
    )


def noisy(frame: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    error = 0.005 * pl.col("scaled").abs()
    shocks = pl.Series(rng.standard_normal(frame.height))
    return frame.with_columns(scaled=pl.col("scaled") + error * shocks, std_error=error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    logging.disable()
    warnings.simplefilter("ignore", dq.AccuracyWarning)
    rng, counts = np.random.default_rng(options.seed), dict[str, Counter[bool | None]]()
    for _ in range(options.cases):
        queue, regime, given = draw(rng)
        axis = "utilization" if regime == "heavy-traffic" else "servers"
        default = dq.converge(queue, regime, **given)
        fixed = dq.converge(queue, regime, **given, **{axis: FIXED[axis]})
        factor = math.exp(rng.choice([-1, 1]) * 0.03 * 23 ** rng.random())
        frames = {"default": default, "fixed": fixed, "default, noisy": noisy(default, rng)}
        for sizes, true in frames.items():
            wrong = true.filter(pl.col("limit") > 0).with_columns(pl.col("limit") * factor)
            for truth, frame in ("true", true), ("wrong", wrong):
                answers = dq.verdict(frame)["converges"].to_list()
                counts.setdefault(f"{truth} | {sizes}", Counter()).update(answers)
                if truth == "true" and False in answers:
                    print(f"denied at {sizes} sizes: {queue}, {regime}, {given}")
    print("| Limit | Sizes | Metrics judged | Yes | Not yet | No |\n" + "|---" * 6 + "|")
    for name, count in sorted(counts.items()):
        shares = " | ".join(
            f"{count[answer] / count.total():.1%}" for answer in (True, None, False)
        )
        print(f"| {name} | {count.total()} | {shares} |")


if __name__ == "__main__":
    main()
