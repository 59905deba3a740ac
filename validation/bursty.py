"""`bursty` against the replay of real traces, and against the simulation of Markovian arrivals.

    python validation/bursty.py [TRACE.csv ...] [--tune]

Each trace has the columns `arrival, service` in seconds, and is tried on the numbers of servers at
which 5 to 70% wait. `--tune` tries the method's constants: on the traces given, and on processes
from another seed than those that are scored.
"""

import argparse
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl
from traces import servers_for

import diffq as dq
from diffq.approx import _bursty, _offered, bursty, whitt

TUNING_SEED, SCORING_SEED = 1, 2
SHARES_WAITING = (0.08, 0.15, 0.25, 0.4, 0.55, 0.7)


def real_cases(paths):
    """A name, a queue and its customers' waits."""
    for path in paths:
        log = dq.read_log(path)
        for servers in servers_for(log, SHARES_WAITING):
            waits = dq.replay(log["arrival"], log["service"], servers)["wait"].to_numpy()
            yield path.stem, dq.Queue.from_log(log, servers), figures(waits)


def markovian_cases(seed, count=50):
    """Two phases that last 10 to 5,000 gaps, lognormal service, and 2% or more waiting."""
    rng = np.random.default_rng(seed)
    while count:
        servers, scv = int(rng.choice([1, 10, 50])), rng.choice([0.25, 1, 2, 8])
        up, down = 10 ** -rng.uniform(1, 3.7) * np.array([1, 10 ** rng.uniform(0, 1.3)])
        arrivals = dq.MMPP([[-up, up], [down, -down]], [1, rng.uniform(1.3, 5)])
        mean = rng.uniform(0.4, 0.9) * servers / arrivals.rate
        queue = dq.Queue(arrivals, dq.LogNormal(mean, scv=scv), servers)
        waits = dq.trace(queue, 1.5e6, rng=1)["wait"].to_numpy()
        if np.mean(waits > 0) > 0.02:
            count -= 1
            yield "MMPP", queue, figures(waits)


def figures(waits):
    """The mean, the share who wait, and the 90th percentile of those."""
    return waits.mean(), np.mean(waits > 0), np.quantile(waits[waits > 0], 0.9)


def ratios(queue, truth):
    mean, p_wait, quantile = truth
    found = bursty(queue)
    times = quantile * np.geomspace(0.01, 100, 400)
    gap, service = (dq.Moments(law.mean, scv=law.scv) for law in (queue.gap, queue.service))
    return {
        "mean": found.mean / mean,
        "p_wait": found.p_wait / p_wait,
        "quantile": np.interp(-found.p_wait / 10, -found.sf(times), times) / quantile,
        "whitt": whitt(dq.Queue(gap, service, queue.servers)).mean / mean,
    }


def tune(module, cases, **tried):
    for values in product(*tried.values()) if cases else ():
        constants = dict(zip(tried, values, strict=True))
        with patch.multiple(module, **constants):
            errors = np.log([list(ratios(*case[1:]).values())[:3] for case in cases])
        print(constants, f"rms log ratio {np.mean(errors**2) ** 0.5:.3f}")


def score(cases):
    rows = pl.DataFrame({"input": name, **ratios(*case)} for name, *case in cases)
    traces = rows.filter(pl.col("input") != "MMPP").with_columns(input=pl.lit("all traces"))
    return (
        pl.concat([rows, traces])
        .group_by("input", maintain_order=True)
        .agg(
            pl.len().alias("cases"),
            pl.min("mean").alias("lowest"),
            pl.median("mean").alias("median"),
            pl.max("mean").alias("highest"),
            pl.col("mean", "p_wait", "quantile", "whitt").is_between(0.5, 2).mean(),
        )
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", nargs="*", type=Path)
    parser.add_argument("--tune", action="store_true")
    options = parser.parse_args()
    real = list(real_cases(options.traces))
    if options.tune:
        tune(_offered, real, _CHANCES=(1.3, 1.5, 1.7), _STRETCH=(1.2, 1.4, 1.6))
        processes = list(markovian_cases(TUNING_SEED))
        tune(_bursty, processes, _BUILD_UP=(1, 1.25, 1.5), _MEMORY=(0.25, 0.5, 1))
    else:
        with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=120, float_precision=2):
            print("Ratios of the mean, then the share of each figure that is within a factor of 2")
            print(score([*real, *markovian_cases(SCORING_SEED)]))
