"""Time diffq's chains against QuantEcon's in one run: python validation/markov_speed.py"""

import time
from collections.abc import Callable

import numpy as np
import quantecon
from scipy import sparse

from diffq.base.arrays import Floats
from diffq.markov import CTMC, DTMC


def seconds(task: Callable[[], object]) -> float:
    """The best of five runs, after one that compiles."""
    times = []
    for _ in range(6):
        started = time.perf_counter()
        task()
        times.append(time.perf_counter() - started)
    return min(times[1:])


def report(task: str, ours: Callable[[], object], theirs: Callable[[], object]) -> None:
    mine, peer = seconds(ours), seconds(theirs)
    print(
        f"{task:34} diffq {mine * 1e3:8.2f} ms, QuantEcon {peer * 1e3:8.2f} ms: {peer / mine:.1f}x"
    )


def race(matrix: Floats) -> None:
    """Each time includes building the chain."""
    report(
        f"stationary, {len(matrix)} states",
        lambda: DTMC(matrix).stationary(),
        lambda: quantecon.MarkovChain(matrix).stationary_distributions,
    )
    report(
        f"a million steps, {len(matrix)} states",
        lambda: DTMC(matrix).simulate(10**6, 0, rng=1),
        lambda: quantecon.MarkovChain(matrix).simulate(10**6, init=0, random_state=1),
    )


def grid(side: int) -> None:
    """Two independent finite queues, whose joint law is a product."""
    queue = sparse.diags_array([np.ones(side - 1), np.full(side - 1, 0.9)], offsets=[-1, 1])
    queue = queue - sparse.diags_array(queue.sum(axis=1))
    generator = sparse.kronsum(queue, queue)

    def solve() -> Floats:
        return CTMC(generator).stationary()

    law = 0.9 ** np.arange(side) * 0.1 / (1 - 0.9**side)
    error = np.abs(solve() / np.kron(law, law) - 1).max()
    print(f"sparse grid of {side**2:,} states: {seconds(solve):.2f} s, relative error {error:.0e}")


if __name__ == "__main__":
    for size in 3, 10, 100, 1000:
        race(np.random.default_rng(size).dirichlet(np.ones(size), size))
    grid(317)
