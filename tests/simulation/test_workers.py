import asyncio
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import cloudpickle
import pytest
from distributed import Client, LocalCluster, get_task_stream

import diffq as dq
from diffq.cli import main
from diffq.simulation.run import _cluster, plan_run

QUEUE = dq.Queue(dq.Poisson(0.9), dq.LogNormal(1, scv=2))
OPTIONS = {"customers": 1e6, "quantiles": [0.9], "rng": 1}


@pytest.fixture(scope="module")
def client():
    dq.simulate(QUEUE, **OPTIONS)  # so that the workers find the kernel compiled
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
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


@pytest.mark.xdist_group("cluster")
def test_a_sweep_and_a_rare_tail_on_a_cluster(client):
    sweep = [dq.Queue(dq.Poisson(rate), dq.Exponential(1)) for rate in (0.3, 0.5, 0.7)]
    for call in partial(dq.simulate, sweep, precision=0.01), partial(dq.rare_tail, sweep, 30):
        assert call(rng=1, executor=client).equals(call(rng=1))


@pytest.mark.xdist_group("cluster")
def test_a_worker_with_other_code_is_refused_and_lives(client, monkeypatch, tmp_path):
    client.wait_for_workers(2)
    before = client.run(os.getpid)
    monkeypatch.setattr(_cluster, "code_digest", lambda: "of another version")
    with pytest.raises(dq.InputError, match=r"other diffq code.*repeat the same call to resume"):
        dq.simulate(QUEUE, executor=client, checkpoint=tmp_path, **OPTIONS)
    assert client.run(os.getpid) == before


@pytest.mark.xdist_group("cluster")
def test_a_clients_executor_is_checked_too_and_keeps_its_choice_of_workers(client, monkeypatch):
    client.wait_for_workers(2)
    chosen = min(client.nthreads())
    with get_task_stream(client) as stream:
        frame = dq.simulate(QUEUE, executor=client.get_executor(workers=[chosen]), **OPTIONS)
    assert frame.equals(dq.simulate(QUEUE, **OPTIONS))
    assert {task["worker"] for task in stream.data} == {chosen}
    monkeypatch.setattr(_cluster, "code_digest", lambda: "of another version")
    for options in {}, {"workers": [chosen]}:
        with pytest.raises(dq.InputError, match="other diffq code"):
            dq.simulate(QUEUE, executor=client.get_executor(**options), **OPTIONS)


@pytest.mark.xdist_group("cluster")
def test_a_cluster_in_trouble_is_not_bad_input(client, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(_cluster, "code_digest", lambda: "of another version")
    line = f"converge qed --service lognormal:mean=1,scv=2 --scheduler {client.scheduler.address}"
    with pytest.raises(SystemExit, match="1"):
        main([*line.split(), "--plot", str(tmp_path / "a.png")])
    assert "other diffq code" in capsys.readouterr().err


@pytest.mark.xdist_group("cluster")
def test_a_silent_scheduler_is_named_and_waited_for(client, monkeypatch, caplog):
    async def slow(**_):
        await asyncio.sleep(0.2)
        return {"a worker": 2}

    monkeypatch.setattr(_cluster, "_SLOW_ANSWER", 0.01)
    monkeypatch.setitem(client.cluster.scheduler.handlers, "ncores", slow)
    assert dq.simulate(QUEUE, executor=client, **OPTIONS).equals(dq.simulate(QUEUE, **OPTIONS))
    assert "Waiting for the scheduler" in caplog.text


def test_a_worker_without_diffq_answers():
    task = cloudpickle.dumps(_cluster._task(""))
    script = (
        "import pickle, sys; sys.modules['diffq'] = None; print(pickle.load(sys.stdin.buffer)(b''))"
    )
    assert b"cannot import" in subprocess.check_output([sys.executable, "-c", script], input=task)


@pytest.mark.parametrize("stops", [False, True])
def test_a_cluster_without_workers_says_so_and_ends(monkeypatch, caplog, stops):
    monkeypatch.setattr(_cluster, "PATIENCE", 30.0 if stops else 0.3)
    monkeypatch.setattr(_cluster, "_LOOK_EVERY", 0.0)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 0}
    with LocalCluster(**local) as cluster, Client(cluster, timeout=2) as client:
        if stops:
            threading.Timer(0.5, cluster.close).start()
        with pytest.raises(dq.InputError, match="has stopped" if stops else "has had no worker"):
            dq.simulate(QUEUE, executor=client, **OPTIONS)
    assert "Waiting" in caplog.text


def test_a_long_run_has_jobs_for_many_workers_unless_its_warm_up_forbids():
    assert plan_run(2_000, 1e9).jobs == 256
    slow = plan_run(2e5, 1e9)
    assert slow.jobs * 8 * slow.warm_up < 0.05 * slow.customers


def test_a_short_run_is_not_dwarfed_by_its_warm_up():
    queue, planned = dq.Queue(dq.Poisson(900), dq.Pareto(1, shape=1.2), 1000), []

    class Counting(ThreadPoolExecutor):
        def submit(self, function, job):
            planned.append(8 * job.steps * job.plan.jobs)
            raise TimeoutError

    with Counting(1) as pool, pytest.raises(TimeoutError):
        dq.simulate(queue, customers=1e4, executor=pool)
    assert planned[0] < 3e8
