"""What a job costs on a Dask cluster beyond its own work, from runs too short to matter.

python validation/cluster_overhead.py
"""

from functools import partial

from distributed import Client, LocalCluster
from speed import best_times

import diffq as dq

JOBS = 32  # of this run

if __name__ == "__main__":
    run = partial(dq.simulate, dq.Queue(dq.Poisson(0.5), dq.Exponential(1)), customers=1e6, rng=1)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
        assert run().equals(run(executor=client))
        local, far = best_times(partial(run, threads=1), partial(run, executor=client), rounds=10)
    print(f"a job takes {1e3 * local / JOBS:.2f} ms on a thread, {1e3 * far / JOBS:.2f} ms on Dask")
