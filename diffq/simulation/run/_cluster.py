"""Jobs on a Dask cluster, which may be empty, out of date or gone.

Jobs and results travel as bytes, inside a function that is sent by value. So the scheduler needs
no diffq, and a worker without it gives an answer instead of shutting down.
"""

import hashlib
import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from diffq.errors import InputError
from diffq.simulation.run._jobs import Job, run_unwatched

TASK_WORK = 2.0**24
"""Smaller jobs travel together, as this many customers take ten times what a task costs Dask."""

PATIENCE = 30.0
"""Seconds for which a cluster may have no worker."""

_LOOK_EVERY = 2.0  # seconds without a result
_SLOW_ANSWER = 10.0  # seconds
_SAME_CODE = "Install the same diffq on every worker, and restart them."


class ClusterError(OSError, InputError):
    """The cluster cannot go on with a run. As an `OSError`, it ends a command with status 1."""


@cache
def code_digest() -> str:
    """What tells this diffq from any other."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def run_packed(payload: bytes) -> bytes:
    """On a worker: the results of some pickled jobs, or the bad input that one of them met."""
    try:
        jobs = pickle.loads(payload)
    except (ImportError, AttributeError) as error:
        remedy = "Install the module that defines your law or process on every worker."
        return pickle.dumps(ClusterError(f"a worker cannot read its job: {error}. {remedy}"))
    try:
        return pickle.dumps([run_unwatched(job) for job in jobs])
    except InputError as error:
        return pickle.dumps(error)


def _task(digest: str) -> Callable[[bytes], bytes | str]:
    """The function for workers to run. It gives text where the worker is unfit."""

    def diffq_jobs(payload: bytes) -> bytes | str:
        try:
            import_module("diffq")
        except Exception as error:
            return f"cannot import diffq ({error})"
        try:
            from diffq.simulation.run._cluster import code_digest, run_packed
        except Exception as error:
            return f"has another diffq, or lacks what it needs ({error})"
        if code_digest() != digest:
            return "has other diffq code, and could give another answer"
        return run_packed(payload)

    return diffq_jobs


class Cluster:
    """A user's `distributed.Client`, and the options for each task, such as `resources`."""

    def __init__(self, client: Any, **options: Any) -> None:
        self.client, self.options = client, options | {"pure": False}

    @contextmanager
    def reached(self) -> Iterator[None]:
        """Turn the many ways in which Dask says that it is gone into one."""
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise ClusterError(
                f"workers keep dying on one job, the last at {error.last_worker.address}. "
                "See their logs, and give them more memory."
            ) from None
        except Exception as error:
            lost = isinstance(error, OSError | CancelledError) or self.client.status != "running"
            if isinstance(error, InputError) or not lost:
                raise
            raise ClusterError(
                "the scheduler has stopped, or dropped the work. Start it again, and connect anew."
            ) from None

    def threads(self) -> int:
        """Of all the workers that are there now."""
        with suppress(TimeoutError):
            return int(sum(self.client.nthreads(callback_timeout=_SLOW_ANSWER).values()))
        # It may only be busy, and Dask itself ends the wait if the connection is lost.
        note = f"Waiting for the scheduler at {self.client.scheduler.address}, which is silent."
        logging.getLogger("diffq").warning(note)
        return int(sum(self.client.nthreads().values()))

    @cached_property
    def task(self) -> Callable[[bytes], bytes | str]:
        """The function to send, once the present workers are known to be fit for it."""
        task = _task(code_digest())
        if self.options.keys() & {"workers", "resources"}:  # the other workers need no diffq
            return task
        # A worker that dies meanwhile is Dask's to replace, and each task checks its own again.
        for address, reply in self.client.run(task, pickle.dumps([]), on_error="ignore").items():
            if isinstance(reply, str):
                raise ClusterError(f"the worker at {address} {reply}. {_SAME_CODE}")
        return task


class ClusterPool:
    """The jobs of one run that are out on a cluster."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._client = cluster, cluster.client
        self._running: dict[Any, list[int]] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()
        with cluster.reached():
            self._threads = cluster.threads()
        self.window = max(1024, 8 * self._threads)
        self._looked = self._staffed = time.monotonic()
        self._said = False

    def submit(self, jobs: dict[int, Job[Any]]) -> None:
        import cloudpickle

        if not jobs:
            return
        groups = list(_grouped(jobs, 2 * self._threads))
        payloads = [cloudpickle.dumps([jobs[index] for index in group]) for group in groups]
        with self._cluster.reached():
            futures = self._client.map(self._cluster.task, payloads, **self._cluster.options)
        self._running.update(zip(futures, groups, strict=True))
        for future in futures:
            future.add_done_callback(self._finished.put)

    def collect(self) -> dict[int, Any]:
        futures = []
        results: dict[int, Any] = {}
        with suppress(Empty):
            futures.append(self._finished.get(timeout=0.1))
            while len(futures) < 256:
                futures.append(self._finished.get_nowait())
        with self._cluster.reached():
            if time.monotonic() > self._looked + _LOOK_EVERY:
                self._require_workers()
            for future, reply in zip(futures, self._replies(futures), strict=True):
                if isinstance(reply, str):
                    raise ClusterError(f"a worker {reply}. {_SAME_CODE}")
                if isinstance(outcome := pickle.loads(reply), InputError):
                    raise outcome
                results.update(zip(self._running.pop(future), outcome, strict=True))
        return results

    def _replies(self, futures: list[Any]) -> list[bytes | str]:
        """A result that died with its worker is made again, which takes a worker."""
        if not futures:
            return []
        gather = partial(self._client.gather, futures, asynchronous=True)
        while True:
            with suppress(TimeoutError):
                return list(self._client.sync(gather, callback_timeout=PATIENCE))
            self._require_workers()

    def _require_workers(self) -> None:
        if self._client.status != "running":
            raise ConnectionError
        self._looked = time.monotonic()
        if self._cluster.threads():
            self._staffed, self._said = self._looked, False
            return
        address = self._client.scheduler.address
        if self._looked > self._staffed + PATIENCE:
            raise ClusterError(
                f"the cluster at {address} has had no worker for {PATIENCE:g} s. Start one with "
                f"`dask worker {address}`, or let client.wait_for_workers(1) return first."
            )
        if not self._said:
            self._said = True
            note = f"Waiting up to {PATIENCE:g} s for a worker to join the cluster at {address}."
            logging.getLogger("diffq").warning(note)

    def progress(self) -> int:
        return 0

    def close(self) -> None:
        if self._running and self._client.status == "running":
            with suppress(ClusterError), self._cluster.reached():
                self._client.cancel(list(self._running))  # one by one takes seconds


def _grouped(jobs: dict[int, Job[Any]], fewest: int) -> Iterator[list[int]]:
    """Runs of short jobs, but enough runs to keep every worker busy."""
    most = min(TASK_WORK, sum(job.work for job in jobs.values()) / max(fewest, 1))
    group, work = [], 0.0
    for index, job in jobs.items():
        group.append(index)
        work += job.work
        if work >= most:
            yield group
            group, work = [], 0.0
    if group:
        yield group
