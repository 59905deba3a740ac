"""Score `analyze` against long simulations, on families of networks that strain its formulas.

python validation/network_choice.py --each 10 --seed 7
"""

import argparse
import time
import warnings

import numpy as np
import polars as pl
from network_families import FAMILIES

import diffq as dq
from diffq import networks
from diffq.networks import Network

SLIGHT = 0.01  # a wait below this share of the service time is measured against that much
ROUGHEST_TRUTH = 0.04  # standard error, past which a station is not scored


def true_waits(network: Network, visits: float, rng: np.random.Generator) -> pl.DataFrame:
    """Each station's simulated wait, and the time that its errors are shares of."""
    inflow = network.outside_rates.sum()
    customers = visits / (network.open_rates.sum() / inflow if inflow else len(network.stations))
    with warnings.catch_warnings(action="ignore", category=dq.AccuracyWarning):
        run = networks.simulate(network, customers=round(customers), rng=rng).drop_nulls("station")
    waits, stays = run.filter(metric="mean_wait"), run.filter(metric="mean_sojourn")["estimate"]
    floor = SLIGHT * (stays - waits["estimate"])
    return waits.select("estimate", "std_error", scale=pl.max_horizontal("estimate", floor))


def answered(network: Network, method: str, truth: pl.DataFrame) -> pl.DataFrame:
    """A row for each station that can be scored."""
    start = time.process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        frame = networks.analyze(network, method)
    return truth.with_columns(
        error=(frame["mean_wait"] - pl.col("estimate")).abs() / pl.col("scale"),
        simulated=frame["method"] == "simulation",
        warned=bool(caught),
        seconds=time.process_time() - start,
    ).filter(pl.col("std_error") < ROUGHEST_TRUTH * pl.col("scale"))


def scores(frame: pl.DataFrame, *by: str) -> pl.DataFrame:
    """Errors in the stations' mean waits."""
    error = pl.col("error")
    return frame.group_by(by, maintain_order=True).agg(
        stations=pl.len(),
        median=error.median(),
        p90=error.quantile(0.9),
        worst=error.max(),
        off_by_20=(error > 0.2).sum(),
        of_those_unwarned=((error > 0.2) & ~pl.col("warned")).sum(),
        warned=pl.col("warned").mean(),
        simulated=pl.col("simulated").mean(),
        cpu_seconds=pl.col("seconds").median(),
    )


def main() -> None:
    """Print the scores of the default, and of the first formula that applies."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=10, help="networks of each family")
    parser.add_argument("--visits", type=float, default=2e7, help="in each long simulation")
    parser.add_argument("--seed", type=int, default=7)
    options = parser.parse_args()
    rng, frames = np.random.default_rng(options.seed), []
    for family in FAMILIES:
        for network in [family(rng) for _ in range(options.each)]:
            truth = true_waits(network, options.visits, rng)
            formula = networks.methods(network).filter("applies")["method"][0]
            for label, method in {"auto": "auto", "formula": formula}.items():
                rows = answered(network, method, truth)
                frames.append(rows.with_columns(family=pl.lit(family.__name__), by=pl.lit(label)))
    frame = pl.concat(frames).sort("by", maintain_order=True)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3):
        print(scores(frame, "by", "family"))
        print(scores(frame, "by"))


if __name__ == "__main__":
    main()
