"""A local Dask cluster beside threads, and from that what 1,000 cores would give.

python validation/cluster_overhead.py
"""

import math
import warnings
from functools import partial

import numpy as np
from distributed import Client, LocalCluster
from speed import best_times, queue_of

import diffq as dq
from diffq import simulation
from diffq.simulation.run import plan_run

TASKS, CORES = 1000, 1000
POOL = queue_of(100, 0.95)
RUNS = {
    "10⁹ customers of M/M/100": (POOL, 1e9),
    "40 queues of 10⁷ customers": ([queue_of(10, rho) for rho in np.linspace(0.7, 0.9, 40)], 1e7),
    "40 queues of 10⁵ customers": ([queue_of(10, rho) for rho in np.linspace(0.7, 0.9, 40)], 1e5),
}


def measure(client: Client) -> float:
    """Print each run's times, and return the seconds that a task costs beyond its work."""
    for name, (queues, customers) in RUNS.items():
        run = partial(dq.simulate, queues, customers=customers, rng=1)
        assert run(threads=2).equals(run(executor=client))
        local, far = best_times(partial(run, threads=2), partial(run, executor=client))
        print(f"| {name} | {local:.2f} s | {far:.2f} s | {far / local:.2f} |")
    cluster = simulation.choose_workers(None, client)
    (empty,) = best_times(lambda: list(simulation.parallel_map(abs, range(TASKS), cluster)))
    return empty / TASKS


def estimate(task: float) -> None:
    """The slower of two paces: rounds of jobs on the cores, and the client handing them out."""
    (second,) = best_times(partial(dq.simulate, POOL, customers=1e8, threads=1))
    pace, (warm_up,) = second / 1e8, simulation.shared_warm_ups([POOL])
    print(f"a task costs {task * 1e3:.1f} ms, and a customer {pace * 1e9:.1f} ns")
    for customers in 1e9, 1e12, 1e14:
        plan = plan_run(warm_up, customers)
        job = 8 * (plan.warm_up + plan.length) * pace
        working, handing = math.ceil(plan.jobs / CORES) * job, plan.jobs * task
        print(
            f"| {customers:.0e} | {plan.jobs:,} | {plan.jobs * job:,.1f} s on one core | "
            f"{working:,.2f} s of work, {handing:.2f} s of handing out |"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", dq.AccuracyWarning)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        task = measure(client)
    estimate(task)
