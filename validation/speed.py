"""Customers per second of `simulate`, over a plain numba loop and three other simulators.

python validation/speed.py [--customers 1e8] [--peers]
"""

import argparse
import heapq
import math
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numba
import numpy as np

import diffq as dq
from diffq.simulation.variates._lanes import BLOCK, WIDTH, aligned
from diffq.simulation.variates._quantile_table import quantile_table
from diffq.simulation.variates._sources import draw, renewal

CASES = [  # servers, utilization, lognormal service (scv 2) or exponential
    (1, 0.9, False),
    (10, 0.9, False),
    (100, 0.95, False),
    (1000, 0.98, False),
    (1, 0.9, True),
    (10, 0.9, True),
    (100, 0.95, True),
    (1000, 0.98, True),
]
SIGMA = math.sqrt(math.log(3))


@numba.njit
def plain_loop(
    rng: np.random.Generator, servers: int, utilization: float, lognormal: bool, customers: int
) -> float:
    """The mean wait as a numba user would write it, with mean service 1."""
    gap, total = 1 / (servers * utilization), 0.0
    if servers == 1:
        wait = 0.0
        for _ in range(customers):
            service = rng.lognormal(-(SIGMA**2) / 2, SIGMA) if lognormal else rng.exponential(1.0)
            wait = max(wait + service - rng.exponential(gap), 0.0)
            total += wait
        return total / customers
    free, clock = [0.0] * servers, 0.0
    for _ in range(customers):
        clock += rng.exponential(gap)
        service = rng.lognormal(-(SIGMA**2) / 2, SIGMA) if lognormal else rng.exponential(1.0)
        start = max(free[0], clock)
        heapq.heapreplace(free, start + service)
        total += start - clock
    return total / customers


@numba.njit
def variates_alone(gaps: object, services: object, block: np.ndarray, customers: int) -> None:
    """The floor: the simulator's two variates for each customer, and nothing done with them."""
    for _ in range(customers // block[0].size):
        draw(gaps, block[0])
        draw(services, block[1])


def best_times(*jobs: Callable[[], object], rounds: int = 2) -> list[float]:
    """Each job's least time. They take turns, so that a drift in the machine's speed is shared."""
    times = np.empty((rounds, len(jobs)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[index]()
        times[turn, index] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=float, default=1e8)
    parser.add_argument("--peers", action="store_true", help="also time cimba, Ciw and SimPy")
    options = parser.parse_args()
    customers, rng = int(options.customers), np.random.default_rng(1)
    print("| Queue | `simulate` | Variates alone | Plain loop | Ratio | Two threads over one |")
    print("|---|---|---|---|---|---|")
    rates = {}
    for servers, utilization, lognormal in CASES:
        service = dq.LogNormal(1, scv=2) if lognormal else dq.Exponential(1)
        queue = dq.Queue(dq.Poisson(servers * utilization), service, servers)
        run = partial(dq.simulate, queue, rng=1)
        assert run(threads=1).equals(run(threads=2))
        plain_loop(rng, servers, utilization, lognormal, 1)
        seed, block = np.random.SeedSequence(1), aligned(2, BLOCK, WIDTH)
        sources = [renewal(quantile_table(law), seed) for law in (queue.gap, service)]
        variates_alone(*sources, block, 1)
        one, two, floor, plain = np.divide(
            best_times(
                partial(run, customers=customers, threads=1),
                partial(run, customers=customers, threads=2),
                partial(variates_alone, *sources, block, customers),
                # Its pace is steady, so a part of the run shows it.
                partial(plain_loop, rng, servers, utilization, lognormal, customers // 5),
                rounds=3,
            ),
            np.array([1, 1, 1, 1 / 5]) * customers * 1e-9,
        )
        rates[servers, utilization, lognormal] = 1e9 / one
        print(
            f"| M/{'LN' if lognormal else 'M'}/{servers} at {utilization} "
            f"| {one:.1f} | {floor:.1f} | {plain:.1f} | {plain / one:.1f}× | {one / two:.2f}× |",
            flush=True,
        )
    if options.peers:
        from peers import cimba_mmm, ciw_mmm, simpy_mmm

        print()
        for case in CASES[0], CASES[2]:
            for peer, size in (cimba_mmm, 5_000_000), (simpy_mmm, 200_000), (ciw_mmm, 100_000):
                # cimba cannot compile in a process in which numba has already run.
                with ProcessPoolExecutor(1, get_context("spawn")) as process:
                    rate, _ = process.submit(peer, *case[:2], size).result()
                print(
                    f"{peer.__name__} {case[:2]}: {rate:,.0f}/s; diffq {rates[case] / rate:,.0f}×"
                )


if __name__ == "__main__":
    main()
