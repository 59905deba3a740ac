"""The errors of `wait` on a table of simulated queues, by how much the user knows of the laws.

python validation/wait_accuracy.py ggm_waits.csv [--timing]
"""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl
from queues import row_queue

import diffq as dq


def from_moments(queue: dq.Queue, three: bool) -> dq.Queue:
    gap, service = (
        dq.Moments(law.mean, scv=law.scv, skewness=law.skewness if three else None)
        for law in (queue.gap, queue.service)
    )
    return replace(queue, arrivals=gap, service=service)


GIVEN: dict[str, Callable[[dq.Queue], dq.Wait]] = {
    "Two moments": lambda queue: dq.wait(from_moments(queue, three=False)),
    "Three moments": lambda queue: dq.wait(from_moments(queue, three=True)),
    "Whole laws": dq.wait,
    "`whitt`": lambda queue: dq.wait(queue, "whitt"),
}


def scores(table: pl.DataFrame, answer: Callable[[dq.Queue], dq.Wait]) -> pl.DataFrame:
    rows = []
    for row in table.iter_rows(named=True):
        queue, start = row_queue(row), time.perf_counter()
        wait = answer(queue)
        seconds, (low, high) = time.perf_counter() - start, wait.typical_range
        truth, noise = row["mean_wait"], 2 * row["mean_wait_se"] * wait.exact
        rows.append(
            {
                "mean": wait.mean / truth - 1,
                "p": wait.p_wait / row["p_wait"] - 1,
                "q95": wait.ppf(0.95) / row["wait_q95"] - 1 if "wait_q95" in row else np.nan,
                "width": (high - low) / wait.mean,
                "held": low - noise <= truth <= high + noise,
                "seconds": seconds,
            }
        )
    return table.hstack(pl.DataFrame(rows))


def simulation_seconds(table: pl.DataFrame, error: float) -> float:
    """The median time that one thread needs for a median error this small, on every sixth row."""
    times = []
    for seed, row in enumerate(table.gather_every(6).iter_rows(named=True)):
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):  # a run cut short is far above the median
            precision = error * 1.96 / 0.674
            dq.simulate(row_queue(row), precision=precision, customers=3e8, rng=seed, threads=1)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def main(path: str, *flags: str) -> None:
    table = pl.read_csv(path)
    print(
        "| Given | Median | 90th percentile | Largest | `p_wait` | 95% wait | Width | Held | ms |"
    )
    results = {name: scores(table, answer) for name, answer in GIVEN.items()}
    for name, result in results.items():
        mean = result["mean"].abs()
        medians = [result[column].abs().median() for column in ("p", "q95", "width")]
        figures = [mean.median(), mean.quantile(0.9, "linear"), mean.max(), *medians]
        cells = " | ".join(f"{figure:.2%}" for figure in [*figures, result["held"].mean()])
        times = f"{1e3 * result['seconds'].median():.0f} (most {1e3 * result['seconds'].max():.0f})"
        print(f"| {name} | {cells} | {times} |")
    for name, result in list(results.items())[:3]:
        print(f"worst from {name.lower()}:")
        for row in result.sort(pl.col("mean").abs()).tail(3).iter_rows(named=True):
            laws = (f"{row[f'{x}_family']} scv {row[f'{x}_scv']}" for x in ("arrival", "service"))
            size = f"{row['servers']} at {row['utilization']}"
            print(f"  {row['mean']:+.1%}: {' / '.join(laws)} / {size}")
    if "--timing" in flags:
        error = results["Whole laws"]["mean"].abs().median()
        print(f"simulate needs {1e3 * simulation_seconds(table, error):.0f} ms for {error:.2%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
