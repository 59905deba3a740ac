"""The method `transient`: against the closed form, against the simulator, and its speed.

Run it as: python validation/transient_day.py bank_calls_5min.csv
"""

import logging
import sys
import time
import warnings

import numpy as np
from scipy import integrate, stats

import diffq as dq

AHT, INTERVAL = 300, 900


def random_day(rng: np.random.Generator) -> np.ndarray:
    """Eight quarter-hours around a load of 2 to 200 erlangs."""
    return 2 * 100 ** rng.random() * rng.uniform(0.4, 1.6, 8) * INTERVAL / AHT


def closed_form(rng: np.random.Generator) -> None:
    """With patience as long as the handle time, the number present is Poisson."""
    worst = 0.0
    for _ in range(30):
        calls, present = random_day(rng), 0.0
        agents = np.ceil(calls * AHT / INTERVAL * rng.uniform(0.7, 1.4, 8))
        plan = {"calls": calls, "agents": agents}
        found = dq.assess(plan, aht=AHT, interval=INTERVAL, patience=AHT, method="transient")
        for level, servers, p_wait in zip(
            calls * AHT / INTERVAL, agents, found["p_wait"], strict=True
        ):

            def full(t: float, m: float = servers, a: float = level, n: float = present) -> float:
                return float(stats.poisson.sf(m - 1, a + (n - a) * np.exp(-t / AHT)))

            worst = max(worst, abs(integrate.quad(full, 0, INTERVAL)[0] / INTERVAL - p_wait))
            present = level + (present - level) * np.exp(-INTERVAL / AHT)
    print(f"Closed form, 240 intervals: p_wait is off by at most {worst:.1e}")


def against_simulation(rng: np.random.Generator, spread: float) -> None:
    """Each interval's handle time is lognormal with this `spread`."""
    gaps, scores, warned = [], [], []
    for day in range(12):
        forecast = {"calls": random_day(rng), "aht": AHT * rng.lognormal(0, spread, 8)}
        options = {"interval": INTERVAL, "patience": 180 if day % 2 else None}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            plan = dq.staff(forecast, method="transient", **options)
        runs = [dq.assess(plan, method="simulation", rng=rng, **options) for _ in range(6)]
        levels = np.array([run["service_level"] for run in runs])
        gap = plan["service_level"].to_numpy() - levels.mean(axis=0)
        gaps.append(np.abs(gap).max())
        scores += list(gap / stats.sem(levels))
        warned.append(bool(caught))
    quiet = max((gap for gap, warns in zip(gaps, warned, strict=True) if not warns), default=0.0)
    covered = np.mean(np.abs(scores) < stats.t.ppf(0.975, 5))
    print(
        f"Handle times that vary by {spread:.0%}: the service level is within the simulator's 95% "
        f"interval in {covered:.0%} of 96 intervals, and off by at most {max(gaps):.3f}. "
        f"{sum(warned)} of 12 days warn; the others are off by at most {quiet:.3f}"
    )


def speed(path: str) -> None:
    forecast = dq.read_forecast(path)
    day = forecast.filter(forecast["start"].dt.date() == forecast["start"].dt.date()[0])
    seconds = {}
    for method, rng in (("transient", None), ("simulation", 1)):
        dq.staff(day.head(2), aht=240, method=method, rng=rng)  # compiles
        started = time.process_time()
        agents = dq.staff(day, aht=240, method=method, rng=rng)["agents"].sum()
        seconds[method] = time.process_time() - started
        print(f"{method}: {seconds[method]:.2f} s for {day.height} intervals; {agents:,} in all")
    print(f"Ratio: {seconds['transient'] / seconds['simulation']:.3f}")


if __name__ == "__main__":
    logging.getLogger("diffq").setLevel(logging.ERROR)
    speed(sys.argv[1])
    source = np.random.default_rng(2030)
    closed_form(source)
    for variation in (0.0, 0.05, 0.2):
        against_simulation(source, variation)
