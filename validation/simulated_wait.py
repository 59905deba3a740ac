"""The simulator as a method of `wait`, against a table of long reference runs.

python validation/simulated_wait.py hard_waits.csv [--seconds 1]
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

import diffq as dq
from diffq.model import Curve, Solution
from diffq.notation import law
from diffq.numerics import threshold
from diffq.simulation import simulated_wait

TAILS = {"q95": 0.05, "q99": 0.01, "q999": 0.001}


def time_at(tail: float, curve: Curve) -> float:
    return float(threshold(lambda t: curve(t) <= tail, np.zeros(1), np.full(1, 1e5))[0])


def figures(found: Solution, p_wait: float) -> Iterator[tuple[str, float, float, float]]:
    yield "mean_wait", found.mean, *found.typical_range
    for name, (low, high) in found.share_ranges.items():
        yield name, getattr(found, name), low, high
    curves = found.sf, lambda t: found.sf_range(t)[0], lambda t: found.sf_range(t)[1]
    for name, tail in TAILS.items():
        if p_wait > 3 * tail:
            yield name, *(time_at(tail, curve) for curve in curves)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table")
    parser.add_argument("--seconds", type=float, default=1.0)
    options = parser.parse_args()
    scores, times, doubted = defaultdict(list), [], 0
    for seed, row in enumerate(pl.read_csv(options.table, infer_schema_length=None).to_dicts()):
        gap, service, patience = (
            row[name] and law(name, row[name]) for name in ("arrivals", "service", "patience")
        )
        queue = dq.Queue(gap, service, row["servers"], patience=patience, capacity=row["capacity"])
        start = time.process_time()
        found = simulated_wait(queue, seed, seconds=options.seconds)
        times.append(time.process_time() - start)
        doubted += bool(found.doubts)
        print(f"{times[-1]:.2f} s: {queue}", *found.doubts, sep="\n    ")
        for name, value, low, high in figures(found, row["p_wait"]):
            if (error := row[f"{name}_se"]) < 0.03 * (truth := row[name]):
                held = low - error <= truth <= high + error
                scores[name].append((abs(value / truth - 1), held, (high - low) / truth))
    print("| Figure | Count | Median error | 90th percentile | Worst | Held | Median width |")
    for name, rows in scores.items():
        errors, held, widths = np.transpose(rows)
        shares = *np.quantile(errors, [0.5, 0.9, 1]), held.mean(), np.median(widths)
        print(f"| {name} | {len(rows)} |", *(f"{share:.2%} |" for share in shares))
    print(f"{doubted} of {len(times)} in doubt; CPU seconds {np.quantile(times, [0.1, 0.5, 0.9])}")


if __name__ == "__main__":
    main()
