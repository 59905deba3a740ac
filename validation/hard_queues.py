"""Draw queues with the service laws of real systems, simulate them at length, and score `wait`.

python validation/hard_queues.py draw truth.csv COUNT [FIRST_SEED]
python validation/hard_queues.py score truth.csv [--moments]

Rows are written as they finish. Laws are written as on the command line. A quantile is scored
where `p_wait` is over three times its tail, a loss down to 1e-4, and any figure only where the
truth's own standard error is under 3% of it. With `--moments`, `wait` is told only two moments.
"""

import csv
import math
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import diffq as dq
from diffq import notation

CUSTOMERS = 4e8
LEVELS = {"q95": 0.95, "q99": 0.99, "q999": 0.999}
FIGURES = ("mean_wait", "p_wait", *LEVELS, "p_block", "p_abandon")
COLUMNS = ["kind", "arrivals", "service", "servers", "patience", "capacity"]
COLUMNS += [name + suffix for name in FIGURES for suffix in ("", "_se")]


def between(rng: np.random.Generator, low: float, high: float) -> float:
    """Uniform on a log scale, to two digits."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.2g}")


def service_text(kind: str, rng: np.random.Generator) -> str:
    def mixed(usual: str, rare: str, share: float) -> str:
        return f"{1 - share:.6g}*{usual} + {share}*{rare}"

    body = f"lognormal:mean=1,scv={between(rng, 0.1, 1)}"
    match kind:
        case "timeouts":
            return mixed(
                body, f"deterministic:mean={between(rng, 10, 120)}", between(rng, 1e-3, 0.03)
            )
        case "cache":
            miss = f"gamma:mean={between(rng, 5, 60)},scv={between(rng, 0.05, 1)}"
            return mixed(body, miss, between(rng, 0.02, 0.4))
        case "rare-long":
            long = f"weibull:mean={between(rng, 15, 100)},scv={between(rng, 0.5, 2)}"
            return mixed("exponential:mean=1", long, between(rng, 1e-3, 0.01))
        case "retries":
            again = between(rng, 0.03, 0.3)
            shares = [1 - again, again * (1 - again), again**2]
            return f"discrete:values=1/3/9,probabilities={'/'.join(f'{p:.9g}' for p in shares)}"
        case "skewed":
            return f"{rng.choice(['lognormal', 'weibull'])}:mean=1,scv={between(rng, 4, 25)}"
        case "power":
            return f"pareto:mean=1,shape={between(rng, 2.7, 4)}"
        case "narrow":
            reach = between(rng, 0.05, 0.5)
            return f"uniform:low={1 - reach:.3g},high={1 + reach:.3g}"
    return f"{rng.choice(['gamma', 'lognormal', 'weibull'])}:mean=1,scv={between(rng, 0.05, 5)}"


def random_row(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng([seed, 2026])
    kinds = ["timeouts", "cache", "rare-long", "retries", "skewed", "power", "narrow", "ordinary"]
    kind, servers = kinds[seed % len(kinds)], round(between(rng, 1, 200))
    service, lossy = service_text(kind, rng), rng.random() < 0.3
    utilization = max(
        1 - rng.uniform(-0.3 if lossy else 0.2, 1.6) / servers**0.5, rng.uniform(0.3, 0.7)
    )
    mean = notation.law("service", service).mean
    gap = f"mean={mean / (servers * utilization):.5g}"
    bursts = f"{rng.choice(['gamma', 'lognormal'])}:{gap},scv={between(rng, 0.3, 5)}"
    arrivals = rng.choice(
        [f"exponential:{gap}", bursts, f"deterministic:{gap}"], p=[0.45, 0.45, 0.1]
    )
    row = {"kind": kind, "arrivals": arrivals, "service": service, "servers": servers}
    if lossy and rng.random() < 0.5:
        shape = rng.choice(["exponential:{}", "deterministic:{}", "lognormal:{},scv=1"])
        row["patience"] = shape.format(f"mean={mean * between(rng, 0.3, 15):.3g}")
    elif lossy:
        row["capacity"] = servers + round(between(rng, 2, 40))
    return row


def queue_of(row: dict[str, Any]) -> dq.Queue:
    laws = {
        name: notation.law(name, row[name])
        for name in ("arrivals", "service", "patience")
        if row.get(name)
    }
    return dq.Queue(**laws, servers=row["servers"], capacity=row.get("capacity"))


def draw(path: str, count: str, first: str = "0") -> None:
    with Path(path).open("w", newline="") as file, warnings.catch_warnings(action="ignore"):
        rows = csv.DictWriter(file, COLUMNS)
        rows.writeheader()
        for seed in range(int(first), int(first) + int(count)):
            row = random_row(seed)
            queue = queue_of(row)
            customers = CUSTOMERS // (3 if queue.loses_customers else 1)
            options = {"quantiles": list(LEVELS.values()), "variance_reduction": False}
            frame = dq.simulate(queue, customers=customers, rng=seed, **options)
            names = {level: name for name, level in LEVELS.items()}
            for metric, at, estimate, error, *_ in frame.iter_rows():
                if (name := names.get(at, metric)) in FIGURES:
                    row |= {name: estimate, f"{name}_se": error}
            rows.writerow(row)
            file.flush()


def is_scored(row: dict[str, Any], name: str) -> bool:
    truth, error = row[name], row[f"{name}_se"]
    if not truth or error is None or not error < 0.03 * truth:
        return False
    return row["p_wait"] > 3 * (1 - LEVELS[name]) if name in LEVELS else truth >= 1e-4


def scores(row: dict[str, Any], from_moments: bool) -> list[dict[str, Any]]:
    queue = queue_of(row)
    if from_moments:
        queue = replace(queue, service=dq.Moments(queue.service.mean, scv=queue.service.scv))
    start, found = time.process_time(), []
    with warnings.catch_warnings(record=True, action="always") as warned:
        wait = dq.wait(queue)
        seconds, at_once = time.process_time() - start, len(warned)
        for name in filter(lambda name: is_scored(row, name), FIGURES):
            del warned[at_once:]
            figures = wait.figures(quantiles=LEVELS.get(name, ()))
            figure = figures.filter(metric="wait_quantile" if name in LEVELS else name).row(
                0, named=True
            )
            truth, noise = row[name], 2 * row[f"{name}_se"]
            found.append(
                {name: row[name] for name in ("kind", "service", "servers")}
                | {
                    "figure": name,
                    "method": figure["method"],
                    "error": abs(figure["value"] / truth - 1),
                    "held": figure["low"] - noise <= truth <= figure["high"] + noise,
                    "width": (figure["high"] - figure["low"]) / truth,
                    "warned": bool(warned),
                    "seconds": seconds,
                }
            )
    return found


def score(path: str, *flags: str) -> None:
    rows = pl.read_csv(path, infer_schema_length=None).iter_rows(named=True)
    table = pl.DataFrame([each for row in rows for each in scores(row, "--moments" in flags)])
    error = pl.col("error")
    summary = {
        "figures": pl.len(),
        "median": error.median(),
        "90th": error.quantile(0.9, "linear"),
        "largest": error.max(),
        "silent": ((error > 0.2) & ~pl.col("warned")).sum(),
        "warned": pl.col("warned").mean(),
        "held": pl.col("held").mean(),
        "width": pl.col("width").median(),
        "seconds": pl.col("seconds").median(),
    }
    with pl.Config(
        tbl_rows=40, tbl_cols=12, tbl_width_chars=200, float_precision=4, fmt_str_lengths=80
    ):
        for key in ("figure", "method"):
            print(table.group_by(key, maintain_order=True).agg(**summary))
        print(table.sort("error").tail(8))


if __name__ == "__main__":
    {"draw": draw, "score": score}[sys.argv[1]](*sys.argv[2:])
