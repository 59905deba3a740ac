"""Staffing a year of quarter-hours: against pyworkforce, with patience or error, and ten times it.

Run it with the extra `validation` installed: python validation/staffing_speed.py
"""

import logging
import time
import tracemalloc
from collections.abc import Callable
from datetime import datetime
from functools import partial

import numpy as np
import polars as pl
from pyworkforce.queuing import ErlangC  # type: ignore[import-not-found]

import diffq as dq

YEAR = 35_040


def forecast(rows: int) -> pl.DataFrame:
    """A daily wave of 20 to 600 calls, each row with its own handle time."""
    rng, quarter = np.random.default_rng(1), np.arange(rows)
    calls = (310 - 290 * np.cos(2 * np.pi * quarter / 96)) * rng.uniform(0.95, 1.05, rows)
    start = np.datetime64(datetime(2030, 1, 1)) + quarter * np.timedelta64(15, "m")
    return pl.DataFrame({"start": start, "calls": calls, "aht": rng.uniform(230, 250, rows)})


def peer_agents(table: pl.DataFrame) -> list[int]:
    queues = (
        ErlangC(transactions=calls, aht=aht / 60, asa=20 / 60, interval=15)
        for calls, aht in table.select("calls", "aht").rows()
    )
    return [queue.required_positions(service_level=0.8)["raw_positions"] for queue in queues]


def seconds(work: Callable[[], object], repeats: int = 9) -> float:
    """The least processor time of several runs."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def peak_bytes(table: pl.DataFrame) -> int:
    """Of Python and numpy; what polars allocates is not traced."""
    tracemalloc.start()
    dq.staff(table)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def main() -> None:
    logging.getLogger("diffq").setLevel(logging.ERROR)
    year, decade, theirs = forecast(YEAR), forecast(10 * YEAR), list[int]()
    peer = seconds(lambda: theirs.extend(peer_agents(year)), repeats=1)
    ours = seconds(lambda: dq.staff(year))
    same = (dq.staff(year)["agents"] == pl.Series(theirs)).sum()
    print(f"Erlang C: {ours:.4f} s; pyworkforce: {peer:.2f} s, {peer / ours:.0f} times as long")
    print(f"The same agents in {same:,} of {YEAR:,} rows")
    impatient = seconds(lambda: dq.staff(year, patience=180))
    print(f"Erlang A: {impatient / ours:.1f} times Erlang C")
    for name, patience, known in (("Erlang C", None, ours), ("Erlang A", 180, impatient)):
        unsure = seconds(partial(dq.staff, year, patience=patience, forecast_error=0.1), repeats=3)
        print(f"{name} with a forecast error of 10%: {unsure / known:.1f} times as long as without")
    longer, larger = seconds(lambda: dq.staff(decade)) / ours, peak_bytes(decade) / peak_bytes(year)
    print(f"Ten times the rows: {longer:.1f} times the time, {larger:.1f} times the memory")


if __name__ == "__main__":
    main()
