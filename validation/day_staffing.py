"""Staffing by simulation against the least plan, where that is known, and its cost in time.

When mean patience equals mean handle time, both exponential, everybody leaves at the same rate
whether served or waiting. The number present is then Poisson whatever the plan, and a call waits
just when that number is at least the agents.
"""

import time

import numpy as np
from scipy.stats import poisson

import diffq as dq
from diffq.base.arrays import Floats, Ints
from diffq.staffing._day import Day
from diffq.staffing._simulated import Case, simulate_days

AHT, INTERVAL, WITHIN = 300.0, 900.0, 20.0
PHASE = (np.arange(48) + 0.5) / 48
SHAPES = {
    "sinusoid": 1 + 0.6 * np.sin(4 * np.pi * PHASE),
    "sharp peak": np.where(np.abs(PHASE - 0.5) < 0.04, 5.0, 1.0),
}


def day_of(calls: Floats) -> Day:
    starts = np.arange(0.0, INTERVAL * len(calls), INTERVAL, dtype=np.float64)
    return Day(starts, INTERVAL, calls, np.full(len(calls), AHT), 1.0, 1.0, dq.Exponential(AHT))


def mean_present(calls: Floats) -> Floats:
    """A row for each interval, at 400 evenly spread moments."""
    decay = np.exp(-(np.arange(400) + 0.5) / 400 * INTERVAL / AHT)
    rows, present = [], 0.0
    for load in calls * AHT / INTERVAL:
        rows.append(load + (present - load) * decay)
        present = load + (present - load) * np.exp(-INTERVAL / AHT)
    return np.array(rows)


def exact_p_wait(present: Floats, agents: Ints) -> Floats:
    return np.asarray(np.mean(poisson.sf(agents[:, None] - 1, present), axis=1))


def least_plan(present: Floats, target: float) -> Ints:
    agents: Ints = np.maximum(poisson.isf(target, present.min(axis=1)), 1).astype(np.int64)
    while (short := exact_p_wait(present, agents) > target).any():
        agents += short
    return agents


def staffed(calls: Floats, target: float) -> tuple[Ints, float]:
    """The simulated plan, and the processor seconds that it took."""
    guess = np.ceil(calls * AHT / INTERVAL).astype(np.int64)
    began = time.process_time()
    case = Case(day_of(calls), guess, lambda c: c["p_wait"] <= target, WITHIN, 1)
    return simulate_days([case])[0]["agents"].astype(np.int64), time.process_time() - began


def main() -> None:
    staffed(np.full(2, 100.0), 0.2)  # compiles
    print("shape       calls  p_wait   least  simulated  excess  missed  seconds")
    for name, shape in SHAPES.items():
        for total, target in ((300, 0.05), (5_000, 0.2), (50_000, 0.5)):
            calls = total * shape / shape.sum()
            present = mean_present(calls)
            agents, seconds = staffed(calls, target)
            least, found = least_plan(present, target).sum(), agents.sum()
            missed = (exact_p_wait(present, agents) > target).sum()
            print(
                f"{name:10} {total:6} {target:7} {least:7} {found:10} "
                f"{found / least - 1:7.2%} {missed:7} {seconds:8.1f}"
            )
    for days in (1, 4):
        _, seconds = staffed(np.tile(5_000 / 48 * SHAPES["sinusoid"], days), 0.2)
        print(f"{days:2} x 5,000 calls: {seconds:.1f} s")


if __name__ == "__main__":
    main()
