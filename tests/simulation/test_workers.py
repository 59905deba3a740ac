import os
import pickle
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster

import diffq as dq
from diffq.cli import main

QUEUE = dq.Queue(dq.Poisson(0.9), dq.LogNormal(1, scv=2))
OPTIONS = {"customers": 1e6, "quantiles": [0.9], "rng": 1}


@pytest.fixture(scope="module")
def client():
    dq.simulate(QUEUE, **OPTIONS)  # so that the workers find the kernel compiled
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        yield client


def test_a_process_pool_gives_the_local_frame():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert dq.simulate(QUEUE, executor=pool, **OPTIONS).equals(dq.simulate(QUEUE, **OPTIONS))


def test_only_seeds_and_summaries_travel():
    sizes = []

    class Measuring(ThreadPoolExecutor):
        def submit(self, function, job):
            sizes.extend(len(pickle.dumps(each)) for each in (job, function(job)))
            return super().submit(function, job)

    with Measuring(1) as pool:
        dq.simulate(QUEUE, customers=1e6, rng=1, executor=pool)
    assert 0 < max(sizes) < 3000


@pytest.mark.xdist_group("cluster")
def test_the_command_line_runs_on_a_cluster(client, capsys):
    line = "simulate --arrivals poisson:rate=0.5 --service exponential:mean=1 --seed 1 --format csv"
    printed = []
    for more in [], ["--scheduler", client.scheduler.address]:
        with pytest.raises(SystemExit, match="0"):
            main([*line.split(), *more])
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1] != ""


@pytest.mark.xdist_group("cluster")
def test_a_killed_worker_changes_nothing(client):
    options = OPTIONS | {"customers": 1.5e8}
    address, victim = next(iter(client.run(os.getpid).items()))
    killed = threading.Event()

    def kill_when_busy():
        for _ in range(3000):
            if client.processing().get(address):
                os.kill(victim, signal.SIGKILL)
                return killed.set()
            time.sleep(0.01)
        return None

    killer = threading.Thread(target=kill_when_busy)
    killer.start()
    frame = dq.simulate(QUEUE, executor=client, **options)
    killer.join()
    assert killed.is_set()
    assert frame.equals(dq.simulate(QUEUE, **options))


def test_bad_executors_are_refused():
    with pytest.raises(dq.InputError, match="executor is 'many'"):
        dq.simulate(QUEUE, executor="many")
    with ThreadPoolExecutor(1) as pool, pytest.raises(dq.InputError, match="no effect"):
        dq.simulate(QUEUE, executor=pool, threads=2)
