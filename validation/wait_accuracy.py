"""The errors of `wait` on queues with the usual laws, by how much the user knows of those laws.

python validation/wait_accuracy.py draw truth.csv COUNT [FIRST_SEED]
python validation/wait_accuracy.py score truth.csv
"""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from queues import row_queue

import diffq as dq
from diffq.analysis import by_formula


def from_moments(queue: dq.Queue, three: bool) -> dq.Queue:
    gap, service = (
        dq.Moments(law.mean, scv=law.scv, skewness=law.skewness if three else None)
        for law in (queue.gap, queue.service)
    )
    return replace(queue, arrivals=gap, service=service)


GIVEN: dict[str, Callable[[dq.Queue], dq.Wait]] = {
    "Two moments": lambda queue: dq.wait(from_moments(queue, three=False)),
    "Three moments": lambda queue: dq.wait(from_moments(queue, three=True)),
    "The laws": dq.wait,
    "`whitt`": lambda queue: by_formula(queue, "whitt"),
}


def scores(table: pl.DataFrame, answer: Callable[[dq.Queue], dq.Wait]) -> pl.DataFrame:
    rows = []
    for row in table.iter_rows(named=True):
        queue, start = row_queue(row), time.process_time()
        wait = answer(queue)
        seconds, (low, high) = time.process_time() - start, wait.typical_range or (np.nan,) * 2
        truth, noise = row["mean_wait"], 2 * row["mean_wait_se"]
        rows.append(
            {
                "mean": wait.mean / truth - 1,
                "p": wait.p_wait / row["p_wait"] - 1,
                "q95": wait.ppf(0.95) / row["wait_q95"] - 1 if row.get("wait_q95") else None,
                "width": (high - low) / wait.mean,
                "held": low - noise <= truth <= high + noise,
                "by_formula": wait.method != "simulation",
                "seconds": seconds,
            }
        )
    return table.hstack(pl.DataFrame(rows))


def random_row(seed: int) -> dict[str, Any]:
    """A queue in which an M/M/m twin would delay from a tenth to nine tenths of arrivals."""
    rng = np.random.default_rng([seed, 1961])
    servers = round(math.exp(rng.uniform(math.log(2), math.log(200))))
    utilization = max(1 - rng.uniform(0.1, 1.4) / math.sqrt(servers), 0.3)
    row: dict[str, Any] = {"servers": servers, "utilization": round(utilization, 4)}
    for side in ("arrival", "service"):
        family = str(rng.choice(["gamma", "lognormal", "weibull", "h2"]))
        scv = math.exp(rng.uniform(math.log(1.1 if family == "h2" else 0.2), math.log(5)))
        row |= {f"{side}_family": family, f"{side}_scv": round(scv, 2)}
    return row


def draw(path: str, count: str, first: str = "0") -> None:
    rows = []
    for seed in range(int(first), int(first) + int(count)):
        row = random_row(seed)
        frame = dq.simulate(row_queue(row), customers=2e8, quantiles=0.95, rng=seed)
        (mean, p_wait, quantile), errors = frame["estimate"][:3], frame["std_error"]
        truth = {"mean_wait": mean, "mean_wait_se": errors[0], "p_wait": p_wait}
        rows.append(row | truth | {"wait_q95": quantile if p_wait > 0.15 else None})
        pl.DataFrame(rows, infer_schema_length=None).write_csv(path)


def score(path: str) -> None:
    table = pl.read_csv(path)
    noise = (table["mean_wait_se"] / table["mean_wait"]).median()
    print(f"{table.height} queues, whose true means have a median standard error of {noise:.2%}")
    print("| Given | Median | 90th | Largest | `p_wait` | 95% wait | Width | Held | Formula | ms |")
    results = {name: scores(table, answer) for name, answer in GIVEN.items()}
    for name, result in results.items():
        mean = result["mean"].abs()
        columns = (result[name].cast(pl.Float64) for name in ("p", "q95", "width"))
        figures = [mean.median(), mean.quantile(0.9, "linear"), mean.max()]
        figures += [column.abs().median() or 0.0 for column in columns]
        figures += [result["held"].mean(), result["by_formula"].mean()]
        cells = " | ".join(f"{figure:.2%}" for figure in figures)
        print(f"| {name} | {cells} | {1e3 * result['seconds'].median():.1f} |")
    for name, result in list(results.items())[:3]:
        print(f"worst from {name.lower()}:")
        for row in result.sort(pl.col("mean").abs()).tail(3).iter_rows(named=True):
            laws = (f"{row[f'{x}_family']} scv {row[f'{x}_scv']}" for x in ("arrival", "service"))
            size = f"{row['servers']} at {row['utilization']}"
            print(f"  {row['mean']:+.1%}: {' / '.join(laws)} / {size}")


if __name__ == "__main__":
    {"draw": draw, "score": score}[sys.argv[1]](*sys.argv[2:])
