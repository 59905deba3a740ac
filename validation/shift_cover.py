"""`shifts` against pyworkforce on the first week of a bank's calls, in quarter-hours.

Run it with the extra `validation` installed: python validation/shift_cover.py bank_calls_5min.csv
"""

import logging
import sys
import time
from datetime import datetime, timedelta

import numpy as np
import polars as pl
from pyworkforce.scheduling import MinRequiredResources  # type: ignore[import-not-found]

import diffq as dq

# Lengths and breaks, in quarter-hours from the start.
PROBLEMS = {
    "4 h and 8 h": {16: [], 32: []},
    "4 h, 6 h and 8.5 h, with breaks": {16: [8], 24: [11, 12], 34: [8, 16, 17, 26]},
}


def week(path: str) -> pl.DataFrame:
    calls = dq.read_forecast(path).group_by_dynamic("start", every="15m").agg(pl.sum("calls"))
    first = calls.filter(
        pl.col("start") < calls["start"][0] + timedelta(days=6), pl.col("start").dt.hour() < 21
    )
    return dq.staff(first, aht=240, shrinkage=0.3)


def ours(plan: pl.DataFrame, kinds: dict[int, list[int]]) -> float:
    if not any(kinds.values()):
        found = dq.shifts(plan, [900 * length for length in kinds])
    else:
        named = {
            "length": [f"{15 * length}m" for length in kinds],
            "breaks": ["; ".join(f"{15 * q}m-{15 * q + 15}m" for q in qs) for qs in kinds.values()],
        }
        found = dq.shifts(plan, named=named)
    return float(((found["end"] - found["start"]).dt.total_minutes() / 60 * found["people"]).sum())


def theirs(plan: pl.DataFrame, kinds: dict[int, list[int]]) -> float:
    need = plan["scheduled"].to_numpy().reshape(plan["start"].dt.date().n_unique(), -1)
    days, periods = need.shape
    coverage, costs = {}, {}
    for length, breaks in kinds.items():
        for start in range(periods - length + 1):
            duty = [
                int(0 <= q - start < length and q - start not in breaks) for q in range(periods)
            ]
            coverage[f"{length} from {start}"], costs[f"{length} from {start}"] = duty, length
    solver = MinRequiredResources(days, periods, coverage, need.tolist(), 10**4, 10**3, costs, 30.0)
    return float(solver.solve()["cost"]) / 4


def round_the_clock() -> pl.DataFrame:
    """A made-up week that never closes, and so does not fall apart into days."""
    quarter = np.arange(7 * 96)
    calls = (310 - 280 * np.cos(2 * np.pi * quarter / 96)) * (1 + 0.1 * np.sin(quarter))
    start = np.datetime64(datetime(2030, 1, 7)) + quarter * np.timedelta64(15, "m")
    return dq.staff({"start": start, "calls": calls}, aht=240, shrinkage=0.3)


if __name__ == "__main__":
    logging.getLogger("diffq").setLevel(logging.ERROR)
    bank, made_up = week(sys.argv[1]), round_the_clock()
    runs = ("diffq", ours, bank), ("pyworkforce", theirs, bank), ("diffq, all week", ours, made_up)
    for problem, offered in PROBLEMS.items():
        for name, solve, table in runs:
            started = time.process_time()
            hours = solve(table, offered)
            print(f"{problem}; {name}: {hours:,.2f} h in {time.process_time() - started:.2f} s")
