"""Squared error × processor time for the mean wait at utilization 0.99, against the plain loop.

python validation/variance_reduction.py
"""

import time
from collections.abc import Callable

import numpy as np
from speed import plain_loop

import diffq as dq

SEEDS, CUSTOMERS, UTILIZATION = 20, 10**7, 0.99


def cost(estimate: Callable[[int], float], truth: float) -> tuple[float, float]:
    """The relative root-mean-square error, and the processor seconds of one run."""
    estimate(SEEDS)  # compiles
    start = time.process_time()
    errors = [estimate(seed) / truth - 1 for seed in range(SEEDS)]
    return float(np.sqrt(np.mean(np.square(errors)))), (time.process_time() - start) / SEEDS


def report(servers: int, lognormal: bool) -> None:
    service = dq.LogNormal(1, scv=2) if lognormal else dq.Exponential(1)
    queue = dq.Queue(dq.Poisson(servers * UTILIZATION), service, servers)
    truth = dq.wait(queue)
    assert truth.exact

    def plain(seed: int) -> float:
        return plain_loop(np.random.default_rng(seed), servers, UTILIZATION, lognormal, CUSTOMERS)

    def ours(seed: int) -> float:
        return dq.simulate(queue, customers=CUSTOMERS, rng=seed, threads=1)["estimate"][0]

    (error, seconds), (plain_error, plain_seconds) = cost(ours, truth.mean), cost(plain, truth.mean)
    gain = plain_error**2 * plain_seconds / (error**2 * seconds)
    print(
        f"| M/{'LN' if lognormal else 'M'}/{servers} | {error:.4%} in {seconds:.2f} s "
        f"| {plain_error:.1%} in {plain_seconds:.2f} s | {gain:,.0f}× |"
    )


if __name__ == "__main__":
    report(1, lognormal=False)
    report(1, lognormal=True)
    report(10, lognormal=False)
