"""How time and peak memory grow when a job is made ten times as large.

Run it on Linux: python validation/growth.py [words of a job's name]

Each size runs in a process of its own, after a small run has loaded the code. Time is the least
processor time of three runs. Memory is the first run's peak resident size above its start.
"""

import logging
import multiprocessing
import re
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import polars as pl

import diffq as dq

Work: TypeAlias = Callable[[], object]
Job: TypeAlias = Callable[[int, Path], Work]

SERVICE = dq.LogNormal(1.0, scv=2.0)


def queue(service: dq.Law, servers: int) -> dq.Queue:
    """Smooth arrivals, at a load that makes a fair share of them wait at any size."""
    utilization = 1 - 0.2 / servers**0.5
    return dq.Queue(dq.Gamma(service.mean / servers / utilization, scv=0.7), service, servers)


def forecast(rows: int) -> pl.DataFrame:
    rng, quarter = np.random.default_rng(1), np.arange(rows)
    calls = rng.poisson(310 - 290 * np.cos(2 * np.pi * quarter / 96))
    start = np.datetime64("2030-01-01", "us") + quarter * np.timedelta64(15, "m")
    return pl.DataFrame({"start": start, "calls": calls, "aht": rng.uniform(230, 250, rows)})


def simulate_customers(size: int, folder: Path) -> Work:
    return partial(dq.simulate, queue(SERVICE, 10), customers=size, rng=1, threads=1)


def simulate_servers(size: int, folder: Path) -> Work:
    return partial(dq.simulate, queue(SERVICE, size), customers=10**7, rng=1, threads=1)


def replay(size: int, folder: Path) -> Work:
    rng = np.random.default_rng(1)
    return partial(dq.replay, rng.exponential(1, size).cumsum(), rng.exponential(9, size), 10)


def staff(size: int, folder: Path, patience: float | None = None) -> Work:
    return partial(dq.staff, forecast(size), service_level=0.8, within=20, patience=patience)


def wait_servers(size: int, folder: Path, service: dq.Law = SERVICE) -> Work:
    return lambda: dq.wait(queue(service, size)).ppf(0.95)


def wait_samples(size: int, folder: Path, servers: int = 1) -> Work:
    samples = SERVICE.sample(size, rng=1)
    return lambda: dq.wait(queue(dq.Empirical(samples), servers)).ppf(0.95)


def read_forecast(size: int, folder: Path) -> Work:
    path = folder / f"{size}.csv"
    forecast(size).write_csv(path, datetime_format="%Y-%m-%d %H:%M", float_precision=1)
    return partial(dq.read_forecast, path)


def read_log(size: int, folder: Path) -> Work:
    rng, path = np.random.default_rng(1), folder / f"{size}.csv"
    arrival = np.datetime64("2030-01-01", "ms") + rng.integers(1, 2000, size).cumsum()
    log = pl.DataFrame({"arrival": arrival, "service": rng.exponential(9, size)})
    log.write_csv(path, float_precision=2)
    return partial(dq.read_log, path)


def wait_log(size: int, folder: Path, method: str = "replay") -> Work:
    rng = np.random.default_rng(1)
    log = {"arrival": rng.exponential(1, size).cumsum(), "service": rng.exponential(8, size)}
    warnings.simplefilter("ignore", dq.AccuracyWarning)  # the first, small run is too short
    return lambda: dq.wait(dq.Queue.from_log(log, 10), method)


def log_to_forecast(size: int, folder: Path) -> Work:
    return partial(dq.log_to_forecast, read_log(size, folder).args[0], "30m")


def calibrate(size: int, folder: Path) -> Work:
    agents = (pl.col("calls") * 240 / 900 * 1.3).ceil() + 1
    history = forecast(size).with_columns(agents=agents, mean_wait=10.0, p_abandon=0.05)
    return partial(dq.calibrate, history)


JOBS: dict[str, tuple[Job, int]] = {
    "`simulate`, customers": (simulate_customers, 10**7),
    "`simulate`, servers": (simulate_servers, 100),
    "`replay`, customers": (replay, 10**6),
    "`staff`, rows": (staff, 35_040),
    "`staff` with patience, rows": (partial(staff, patience=120), 3504),
    "`wait`, lognormal servers": (wait_servers, 100),
    "`wait`, exponential servers": (partial(wait_servers, service=dq.Exponential(1)), 1000),
    "`wait`, samples, one server": (wait_samples, 10**5),
    "`wait`, samples, ten servers": (partial(wait_samples, servers=10), 10**5),
    "`read_forecast`, rows": (read_forecast, 35_040),
    "`read_log`, rows": (read_log, 10**5),
    "`wait` for a short log, rows": (wait_log, 10**4),
    "`wait` for a long log, rows": (wait_log, 2 * 10**5),
    "`bursty` for a log, rows": (partial(wait_log, method="bursty"), 10**5),
    "`log_to_forecast`, rows": (log_to_forecast, 10**5),
    "`calibrate`, rows of a log's history": (calibrate, 3504),
}


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def seconds(work: Work) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def measure(name: str, size: int) -> tuple[float, float]:
    """Seconds and megabytes."""
    logging.getLogger("diffq").setLevel(logging.ERROR)
    job, usual = JOBS[name]
    with tempfile.TemporaryDirectory() as folder:
        job(max(usual // 10, 30), Path(folder))()
        work = job(size, Path(folder))
        Path("/proc/self/clear_refs").write_text("5")  # forgets this process's peak so far
        before = megabytes("VmRSS")
        first = seconds(work)
        peak = megabytes("VmHWM") - before
        return min(first, seconds(work), seconds(work)), max(peak, 0)


def main(words: str) -> None:
    print("| Job | Usual size | Seconds | At 10× | Ratio | MB | At 10× |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, (_, usual) in JOBS.items():
            if words not in name:
                continue
            (short, small), (long, large) = (
                pool.apply(measure, (name, size)) for size in (usual, 10 * usual)
            )
            print(
                f"| {name} | {usual:,} | {short:.3f} | {long:.3f} | {long / short:.1f} "
                f"| {small:.0f} | {large:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(" ".join(sys.argv[1:]))
