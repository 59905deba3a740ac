"""The speed of `simulate`, as a ratio to a good plain numba loop timed in the same run.

python validation/speed.py [--customers 1e8] [--only queues|tail|sweep|peers]
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numba
import numpy as np

import diffq as dq
from diffq.simulation import Draws

SIZES = [(1, 0.9), (10, 0.9), (100, 0.95), (1000, 0.98), (10_000, 0.99)]  # servers, utilization
SIGMA = math.sqrt(math.log(3))  # of a lognormal with scv 2
RNG = np.random.default_rng(1)


@numba.njit(inline="always")
def service_time(rng: np.random.Generator, lognormal: bool) -> float:
    return rng.lognormal(-(SIGMA**2) / 2, SIGMA) if lognormal else rng.standard_exponential()


@numba.njit
def plain_loop(
    rng: np.random.Generator, servers: int, utilization: float, lognormal: bool, customers: int
) -> float:
    """The mean wait as a skilled numba user would write it, with a heap sifted in place."""
    gap, total = 1 / (servers * utilization), 0.0
    if servers == 1:
        wait = 0.0
        for _ in range(customers):
            wait = max(wait + service_time(rng, lognormal) - gap * rng.standard_exponential(), 0.0)
            total += wait
        return total / customers
    heap, clock = np.zeros(servers), 0.0
    for _ in range(customers):
        clock += gap * rng.standard_exponential()
        begins = max(heap[0], clock)
        total += begins - clock
        ends, hole, below = begins + service_time(rng, lognormal), 0, 1
        while below < servers:
            if below + 1 < servers and heap[below + 1] < heap[below]:
                below += 1
            if ends <= heap[below]:
                break
            heap[hole], hole, below = heap[below], below, 2 * below + 1
        heap[hole] = ends
    return total / customers


def best_times(*jobs: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each job's least time. They take turns, so that a drift in the machine's speed is shared."""
    times = np.empty((rounds, len(jobs)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[index]()
        times[turn, index] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def queue_of(servers: int, utilization: float, lognormal: bool = False, **more: object) -> dq.Queue:
    service = dq.LogNormal(1, scv=2) if lognormal else dq.Exponential(1)
    return dq.Queue(dq.Poisson(servers * utilization), service, servers, **more)


def queues(customers: int) -> None:
    print(
        "| Queue | `simulate` | Plain loop | Ratio | Two threads over one |\n|---|---|---|---|---|"
    )
    cases = [(*size, lognormal, None) for lognormal in (False, True) for size in SIZES]
    for servers, utilization, lognormal, patience in *cases, (100, 0.95, False, dq.Exponential(1)):
        count = customers // 5 if servers > 1000 else customers
        queue = queue_of(servers, utilization, lognormal, patience=patience)
        run = partial(dq.simulate, queue, customers=count, rng=1)
        # Its pace is steady, so a part of the run shows it.
        loop = partial(plain_loop, RNG, servers, utilization, lognormal, customers // 50)
        one, two, plain = best_times(partial(run, threads=1), partial(run, threads=2), loop)
        pace, plain = one / count * 1e9, plain / (customers // 50) * 1e9
        print(
            f"| M/{'LN' if lognormal else 'M'}/{servers:,}{'+M' if patience else ''} at "
            f"{utilization} | {pace:.1f} | {plain:.1f} | {plain / pace:.1f}× | {one / two:.2f}× |",
            flush=True,
        )
    draws = Draws(dq.Exponential(1), np.random.SeedSequence(1))
    (floor,) = best_times(partial(draws.take, 2**16), rounds=200)
    print(f"The floor, two variates and nothing done with them: {2 * floor / 2**16 * 1e9:.1f}")


def tail(customers: int, runs: int = 40) -> None:
    """Squared error × time of the 99% wait, against plain averages at the loop's speed."""
    for lognormal in False, True:
        queue, count = queue_of(10, 0.95, lognormal), customers // 10
        run = partial(dq.simulate, queue, customers=count, quantiles=[0.99], threads=1)
        sharp, plain = (
            np.array([run(rng=seed, variance_reduction=on)["estimate"][2] for seed in range(runs)])
            for on in (True, False)
        )
        truth = plain.mean() if lognormal else dq.wait(queue).ppf(0.99)
        errors = (
            (plain.var(), sharp.var()) if lognormal else ((x - truth) ** 2 for x in (plain, sharp))
        )
        gain = np.divide(*map(np.mean, errors))
        own, loop = best_times(run, partial(plain_loop, RNG, 10, 0.95, lognormal, count))
        print(
            f"The 99% wait of M/{'LN' if lognormal else 'M'}/10 at 0.95: {gain:.1f}× less squared "
            f"error, {loop / own:.1f}× as fast, {gain * loop / own:.0f}× in all"
        )


def sweep(_: int) -> None:
    """100 different queues of 10⁵ customers, in one call on two threads."""
    for name, sizes in (
        ("one server", [(1, rho) for rho in np.linspace(0.5, 0.9, 100)]),
        ("1 to 20 servers", [(m, rho) for m in range(1, 21) for rho in np.linspace(0.7, 0.9, 5)]),
    ):
        many = [queue_of(*size) for size in sizes]
        own, loop = best_times(
            partial(dq.simulate, many, customers=1e5, rng=1, threads=2),
            lambda sizes=sizes: [plain_loop(RNG, *size, False, 10**5) for size in sizes],
        )
        print(f"100 queues on {name}: {own * 1e3:.0f} ms, {loop / own:.2f}× the loop")


def peers(customers: int) -> None:
    from peers import cimba_mmm, ciw_mmm, simpy_mmm

    for size in SIZES[0], SIZES[2]:
        (own,) = best_times(partial(dq.simulate, queue_of(*size), customers=customers, threads=1))
        for peer, count in (cimba_mmm, 5_000_000), (simpy_mmm, 200_000), (ciw_mmm, 100_000):
            # cimba cannot compile in a process in which numba has already run.
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                rate, _ = process.submit(peer, *size, count).result()
            print(f"{peer.__name__} {size}: {rate:,.0f}/s; diffq {customers / own / rate:,.0f}×")


def main() -> None:
    parts = {part.__name__: part for part in (queues, tail, sweep, peers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=float, default=1e8)
    parser.add_argument("--only", choices=parts, help="peers needs cimba, Ciw and SimPy")
    options = parser.parse_args()
    warnings.simplefilter("ignore", dq.AccuracyWarning)
    for name in [options.only] if options.only else ["queues", "tail", "sweep"]:
        parts[name](int(options.customers))


if __name__ == "__main__":
    main()
