"""How tight the bounds are on simulated queues, and whether exactly solved ones break them.

    python validation/bounds.py usual.csv hard.csv [--queues 10000]

The tables are drawn by `wait_accuracy.py` and `hard_queues.py`.
Each solved queue is held against the best of every side, from its laws and from two moments alone.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from queues import row_queue
from scipy import sparse
from scipy.sparse.linalg import spsolve

import diffq as dq
from diffq import notation
from diffq.analysis import proven, waits
from diffq.base.arrays import Floats
from diffq.processes import MMPP

SLACK = 2e-6  # the accuracy of the exact methods
Truth = tuple[float, Callable[[Floats], Floats]]


def from_moments(queue: dq.Queue) -> dq.Queue:
    gap, service = (dq.Moments(law.mean, scv=law.scv) for law in (queue.gap, queue.service))
    return replace(queue, arrivals=gap, service=service)


def tightness(plain: Path, hard: Path) -> None:
    means = [(row_queue(row), row["mean_wait"]) for row in pl.read_csv(plain).iter_rows(named=True)]
    tails = [
        (
            dq.Queue(*(notation.law(n, row[n]) for n in ("arrivals", "service")), row["servers"]),
            row["q99"],
        )
        for row in pl.read_csv(hard).iter_rows(named=True)
        if row["patience"] is None and row["capacity"] is None and row["p_wait"] > 0.03
    ]
    for name, known in ("laws", lambda queue: queue), ("two moments", from_moments):
        ratios = [proven(known(queue)).most.mean / mean for queue, mean in means]
        bounds = np.array([best(known(queue), [q99])[1][1] for queue, q99 in tails])
        print(
            f"From {name}: the mean's upper bound is {np.median(ratios):.2f} times the truth in "
            f"the median, and {np.quantile(ratios, 0.9):.1f} at the 90th percentile. At the 99% "
            f"point the tail's is below 1 for {(bounds < 1).sum()} of {bounds.size} queues, and "
            f"{np.median(bounds):.2f} in the median."
        )


def best(queue: dq.Queue, times: Any) -> list[Floats]:
    """The lower and the upper bounds on the mean and on the tail."""
    return [np.append(side.mean, side.sf(np.array(times))) for side in proven(queue) if side.sf]


def two_point_wait(queue: dq.Queue) -> Truth | None:
    """The Markov chain of the servers' sorted workloads, for laws on small whole numbers."""
    gaps, services = (list(zip(*law.atoms, strict=True)) for law in (queue.gap, queue.service))  # type: ignore[misc, union-attr]
    ceiling, moves = 12 * services[-1][0], []
    states = [(0.0,) * int(queue.servers)]
    index = {states[0]: 0}
    for here, work in enumerate(states):
        for service, p in services:
            for gap, q in gaps:
                after = (min(work[0] + service, ceiling), *work[1:])
                state = tuple(sorted(max(each - gap, 0.0) for each in after))
                if state not in index:
                    index[state] = len(states)
                    states.append(state)
                moves.append((p * q, index[state], here))
        if len(states) > 2500:
            return None
    shares, to, start = np.array(moves).T
    size = len(states)
    balance = sparse.eye(size) - sparse.csc_array((shares, (to, start)), shape=(size, size))
    mass = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    mass, wait = mass / mass.sum(), np.array(states)[:, 0]
    if mass[wait > ceiling * 0.8].sum() > 1e-8:
        return None
    return float(mass @ wait), lambda t: mass @ (wait[:, None] > t)


def draw(rng: np.random.Generator) -> tuple[str, dq.Queue]:
    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** rng.random())

    def one_of(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    def whole(least: int, most: int) -> dq.Law:
        p = between(0.02, 0.9)
        return dq.Discrete(np.sort(rng.choice(range(least, most), 2, replace=False)), [1 - p, p])

    def phases() -> dq.Law:
        p = between(0.005, 0.5)
        mixed = dq.HyperExponential([1 - p, p], [1, between(2, 100)])
        return one_of(mixed, dq.Erlang(1, phases=int(rng.integers(1, 4))))  # type: ignore[no-any-return]

    if (kind := rng.integers(6)) == 0:
        return "two-point laws, 1 to 4 servers", dq.Queue(
            whole(0, 7), whole(0, 6), rng.integers(1, 5)
        )
    one, rare, few = dq.Exponential(1), between(1e-3, 0.9), int(rng.integers(1, 7))
    two_point = dq.Discrete([rng.choice([0, rng.random()]), between(1.1, 100)], [1 - rare, rare])
    smooth = one_of(dq.Gamma, dq.LogNormal, dq.Weibull)(1, scv=between(0.05, 20))
    on, off = between(0.01, 3), between(0.01, 3)
    name, arrivals, service, servers = [
        ("GI/M/m, two-point gaps", two_point, one, round(between(1, 2000))),
        (
            "GI/M/m, other gaps",
            one_of(smooth, one, dq.Deterministic(1)),
            one,
            round(between(1, 2000)),
        ),
        ("PH/PH/m", phases(), phases(), few),
        ("MMPP/PH/m", MMPP([[-on, on], [off, -off]], [rng.random(), 5]), phases(), few),
        (
            "M/G/1 and M/D/m",
            one,
            *one_of((dq.Gamma(1, scv=between(0.05, 20)), 1), (dq.Deterministic(1), few**2)),
        ),
    ][kind - 1]
    queue = dq.Queue(arrivals, service, servers)
    rho = one_of(rng.uniform(0.02, 0.99), 1 - between(0.01, 0.9) / servers**0.5)
    return name, replace(queue, arrivals=arrivals.scaled(queue.utilization / rho))


def try_to_break(count: int) -> None:
    rng, tried, broken = np.random.default_rng(1), Counter[str](), Counter[str]()
    warnings.simplefilter("error", dq.AccuracyWarning)
    while tried.total() < count:
        name, queue = draw(rng)
        if queue.utilization >= 0.9999 or (truth := solve(queue)) is None:
            continue
        mean, sf = truth
        times = (mean / max(sf(np.zeros(1))[0], 1e-300) or 1) * np.array([0, 0.31, 1.1, 4.7, 11])
        values, unit = np.append(mean, sf(times)), np.append(mean + 1e-3, np.ones(times.size))
        tried[name] += 1
        for known in [queue] + [from_moments(queue)] * queue.renewal:
            lower, upper = best(known, times)
            if not ((lower - SLACK * unit <= values) & (values <= upper + SLACK * unit)).all():
                broken[name] += 1
                print(f"broken: {known}\n{lower}\n{values}\n{upper}", flush=True)
    print("| Queues | Tried | Broken |\n|---|---|---|")
    for name, number in sorted(tried.items()):
        print(f"| {name} | {number:,} | {broken[name]} |")


def solve(queue: dq.Queue) -> Truth | None:
    """The exact mean and tail, unless the method has doubts or the chain is too large."""
    if queue.renewal and queue.gap.atoms and queue.service.atoms:  # type: ignore[union-attr]
        return two_point_wait(queue)
    try:
        found = next(waits(queue, exact_only=True), None)
        return found and (found.mean, found.sf)
    except dq.AccuracyWarning:
        return None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("references", type=Path, nargs=2)
    parser.add_argument("--queues", type=int, default=10_000)
    options = parser.parse_args()
    tightness(*options.references)
    try_to_break(options.queues)
