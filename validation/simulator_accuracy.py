"""The simulator against reference values, the coverage of its intervals, and its memory.

python validation/simulator_accuracy.py ggm_waits.csv
"""

import subprocess
import sys

import numpy as np
import polars as pl
from queues import row_queue

import diffq as dq


def against_reference(path: str) -> None:
    scores, excluded = [], 0
    for seed, row in enumerate(pl.read_csv(path).iter_rows(named=True)):
        queue = row_queue(row)
        frame = dq.simulate(queue, customers=2e7, rng=seed)
        scores.append(
            [
                (estimate - row[metric]) / np.hypot(error, row[f"{metric}_se"])
                for metric, _, estimate, error, *_ in frame.head(2).iter_rows()
            ]
        )
        limits = dq.bounds(queue).filter(metric="mean_wait")
        slack = 4 * row["mean_wait_se"]
        excluded += limits.filter(
            (pl.col("lower") > row["mean_wait"] + slack)
            | (pl.col("upper") < row["mean_wait"] - slack)
        ).height
    for metric, z in zip(("mean_wait", "p_wait"), np.transpose(scores), strict=True):
        print(f"{metric}: z has mean {z.mean():.2f}, sd {z.std():.2f}, largest {abs(z).max():.1f}")
    print(f"bounds that exclude a reference value: {excluded}")


def coverage(servers: int, utilization: float, customers: float) -> None:
    queue = dq.Queue(dq.Poisson(servers * utilization), dq.Exponential(1), servers)
    exact = dq.wait(queue)
    truths = [exact.mean, exact.p_wait, exact.sf(exact.mean), exact.ppf(0.95)]
    held = np.zeros(4)
    for seed in range(300):
        frame = dq.simulate(queue, customers=customers, at=exact.mean, quantiles=0.95, rng=seed)
        held += (frame["low"][:4].to_numpy() <= truths) & (truths <= frame["high"][:4].to_numpy())
    shares = ", ".join(f"{m} {h / 3:.1f}%" for m, h in zip(frame["metric"], held, strict=False))
    print(f"M/M/{servers} at {utilization}, {customers:.0e} customers: {shares}")


def peak_memory(customers: float) -> None:
    script = (
        "import resource, diffq as dq;"
        f"dq.simulate(dq.Queue(dq.Poisson(0.9), dq.Exponential(1)), customers={customers});"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    kilobytes = int(subprocess.check_output([sys.executable, "-c", script]))
    print(f"peak memory for {customers:.0e} customers: {kilobytes / 1024:.0f} MB")


if __name__ == "__main__":
    peak_memory(1e6)
    peak_memory(1e9)
    coverage(1, 0.95, 1e6)
    coverage(10, 0.9, 1e6)
    coverage(1000, 0.97, 2e6)
    against_reference(sys.argv[1])
