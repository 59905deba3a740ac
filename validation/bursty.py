"""`bursty` against the replay of made-up logs, and of the Azure LLM trace if its path is given.

    python validation/bursty.py [azure_llm_requests.csv] [--tune]

`--tune` tries the method's two constants on input from another seed than those that are scored.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl
from bursty_logs import draw_logs

import diffq as dq
from diffq.approx import _bursty
from diffq.base.arrays import Floats

TUNING_SEED, SCORING_SEED = 1, 2


def ratios(log: pl.DataFrame, servers: int, waits: Floats) -> dict[str, float]:
    """Each formula over the replay. The quantile is the 90th percentile of those who wait."""
    queue = dq.Queue.from_log(log, servers)
    gap, service = (dq.Moments(law.mean, scv=law.scv) for law in (queue.gap, queue.service))
    whitt, bursty = dq.wait(dq.Queue(gap, service, servers), "whitt"), dq.wait(queue, "bursty")
    return {
        "whitt": whitt.mean / waits.mean(),
        "bursty": bursty.mean / waits.mean(),
        "p_wait": bursty.p_wait / float(np.mean(waits > 0)),
        "quantile": float(bursty.ppf(1 - bursty.p_wait / 10) / np.quantile(waits[waits > 0], 0.9)),
    }


def summary(frame: pl.DataFrame) -> pl.DataFrame:
    """Median ratios for each kind of log, and how often the mean is within a factor of 2."""
    both = pl.concat([frame, frame.with_columns(kind=pl.lit("all"))])
    return both.group_by("kind", maintain_order=True).agg(
        pl.len().alias("logs"),
        pl.col("whitt", "bursty", "p_wait", "quantile").median(),
        pl.col("bursty").min().alias("lowest"),
        pl.col("bursty").max().alias("highest"),
        pl.col("whitt", "bursty").is_between(0.5, 2).mean().name.suffix(" within 2"),
    )


def tune() -> None:
    logs = [
        (dq.Queue.from_log(log, servers), float(waits.mean()))
        for _, log, servers, waits in draw_logs(TUNING_SEED, repeats=2)
    ]
    models = list(draw_models(TUNING_SEED, count=20))
    for build_up, separation in product((0.75, 1, 1.25), (16, 64)):
        with patch.multiple(_bursty, _BUILD_UP=build_up, _SEPARATION=separation):
            errors = np.log([dq.wait(queue, "bursty").mean / mean for queue, mean in logs + models])
        print(f"{build_up=}, {separation=}: rms log ratio {np.mean(errors**2) ** 0.5:.3f}")


def azure(path: Path) -> pl.DataFrame:
    log = dq.read_log(path, service_column="GeneratedTokens", service_scale=0.03)
    rows = []
    for servers in range(38, 49):
        waits = dq.replay(log["arrival"], log["service"], servers)["wait"].to_numpy()
        rows.append({"servers": servers, "replay": waits.mean(), **ratios(log, servers, waits)})
    return pl.DataFrame(rows)


def draw_models(seed: int, count: int) -> Iterator[tuple[dq.Queue, float]]:
    """Queues with two-phase MMPP arrivals and gamma service, and their simulated mean waits."""
    rng = np.random.default_rng(seed)
    for servers in rng.choice([1, 10, 50], count).tolist():
        up, down = 10 ** -rng.uniform(1, 3) * np.array([1, rng.uniform(1, 5)])
        arrivals = dq.processes.MMPP([[-up, up], [down, -down]], [1, rng.uniform(1.3, 4)])
        mean = rng.uniform(0.6, 0.9) * servers / arrivals.rate
        queue = dq.Queue(arrivals, dq.Gamma(mean, scv=rng.choice([0.25, 2])), servers)
        simulated = dq.simulate(queue, customers=1e7, rng=rng).filter(metric="mean_wait")
        yield queue, simulated["estimate"].item()


def score_models() -> str:
    models = draw_models(SCORING_SEED, count=30)
    found = pl.Series([dq.wait(queue, "bursty").mean / mean for queue, mean in models])
    lowest, median, highest = np.quantile(found, [0, 0.5, 1])
    return (
        f"MMPP models: median {median:.2f}, from {lowest:.2f} to {highest:.2f}, "
        f"{found.is_between(0.5, 2).sum()} of {found.len()} within 2"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("azure", nargs="?", type=Path)
    parser.add_argument("--tune", action="store_true")
    options = parser.parse_args()
    if options.tune:
        tune()
        return
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=140, float_precision=2):
        if options.azure:
            print(azure(options.azure))
        logs = draw_logs(SCORING_SEED, repeats=6)
        print(summary(pl.DataFrame([{"kind": case[0], **ratios(*case[1:])} for case in logs])))
        print(score_models())


if __name__ == "__main__":
    main()
