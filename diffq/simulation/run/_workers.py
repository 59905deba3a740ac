"""Jobs on local threads, an executor or a cluster, with progress, stopping promptly on Ctrl-C."""

import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from diffq.base import checks
from diffq.base.progress import progress
from diffq.errors import InputError
from diffq.simulation.run._cluster import TASK_WORK, Cluster, ClusterPool
from diffq.simulation.run._jobs import Job, Monitor, Pool, run_unwatched

Workers: TypeAlias = int | Executor | Cluster
Item = TypeVar("Item")
Result = TypeVar("Result")

_BRIEF = 1e5  # customers, who take about as long as setting up their job


class Store(Protocol[Result]):
    """Where the results of some jobs, known by their places, outlive a run."""

    def holds(self, index: int) -> bool: ...

    def load(self, index: int) -> Result | None:
        """None if it turns out to be damaged."""

    def save(self, index: int, result: Result) -> None: ...


def choose_workers(threads: int | None, executor: Any) -> Workers:
    """The user's executor, or else a number of threads: by default one for each core."""
    if executor is None:
        if threads is not None:
            return checks.count("threads", threads, most=4096)
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if threads is not None:
        raise InputError("threads has no effect with an executor, which has its own. Give one.")
    if (dask := sys.modules.get("distributed")) and isinstance(executor, dask.Client):
        return Cluster(executor)
    if dask and isinstance(executor, dask.cfexecutor.ClientExecutor):  # from client.get_executor()
        return Cluster(executor._client, **executor._kwargs)
    if not isinstance(executor, Executor | Cluster):
        raise InputError(
            f"executor is {checks.shown(executor)}. "
            "Give a concurrent.futures executor, or a distributed.Client."
        )
    return executor


def parallel_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: Workers,
    label: str = "Simulating",
) -> Iterator[Result]:
    """`function` of each item, in order. Both must pickle, and neither may rely on the worker."""
    return run_jobs([_Call(function, item) for item in items], workers, label=label)


@dataclass(frozen=True)
class _Call(Generic[Item, Result]):
    function: Callable[[Item], Result]
    item: Item
    steps: int = 1
    work: float = TASK_WORK

    def run(self, monitor: Monitor) -> Result:
        return self.function(self.item)


def run_jobs(
    jobs: Sequence[Job[Result]],
    workers: Workers,
    store: Store[Result] | None = None,
    label: str = "Simulating",
) -> Generator[Result, None, None]:
    """The jobs' results, in order. Each is stored as soon as it is done."""
    ready: dict[int, Result] = {}
    stored = {index for index in range(len(jobs)) if store is not None and store.holds(index)}
    total, done, sent = sum(job.steps for job in jobs), 0, 0
    with progress(label) as report, closing(_pool(workers, jobs)) as pool:
        for turn, job in enumerate(jobs):
            if sent <= turn + pool.window // 2:
                coming = range(sent, sent := min(turn + pool.window, len(jobs)))
                pool.submit({index: jobs[index] for index in coming if index not in stored})
            if store and turn in stored:
                if (result := store.load(turn)) is None:
                    pool.submit({turn: job})
                else:
                    ready[turn], done = result, done + job.steps
            while turn not in ready:
                for index, result in pool.collect().items():
                    ready[index], done = result, done + jobs[index].steps
                    if store:
                        store.save(index, result)
                report((done + pool.progress()) / max(total, 1))
            yield ready.pop(turn)


def _pool(workers: Workers, jobs: Sequence[Job[Any]]) -> Pool:
    if isinstance(workers, Cluster):
        return ClusterPool(workers)
    if isinstance(workers, int) and _are_brief([job.work for job in jobs]):
        return _InTurn()
    return _ExecutorPool(workers)


def _are_brief(works: list[float]) -> bool:
    return sum(works) < _BRIEF * len(works) and max(works) < 100 * _BRIEF


class _InTurn:
    """The calling thread, for jobs so brief that threads would only fight over the interpreter."""

    window = 2

    def __init__(self) -> None:
        self._jobs: dict[int, Job[Any]] = {}

    def submit(self, jobs: dict[int, Job[Any]]) -> None:
        self._jobs |= jobs

    def collect(self) -> dict[int, Any]:
        first = min(self._jobs)
        return {first: run_unwatched(self._jobs.pop(first))}

    def progress(self) -> int:
        return 0

    def close(self) -> None:
        self._jobs.clear()


class _ExecutorPool:
    """Threads of its own, which can be watched and stopped, or a user's executor."""

    def __init__(self, workers: int | Executor) -> None:
        self._own = isinstance(workers, int)
        self._executor = ThreadPoolExecutor(workers) if isinstance(workers, int) else workers
        self.window = max(256, 4 * workers) if isinstance(workers, int) else 4096
        self._stop = threading.Event()
        self._running: dict[Future[Any], tuple[int, Monitor]] = {}
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()

    def submit(self, jobs: dict[int, Job[Any]]) -> None:
        for index, job in jobs.items():
            monitor, start = Monitor(self._stop), self._executor.submit
            future = start(job.run, monitor) if self._own else start(run_unwatched, job)
            self._running[future] = index, monitor
            future.add_done_callback(self._finished.put)

    def collect(self) -> dict[int, Any]:
        with suppress(Empty):
            future = self._finished.get(timeout=0.1)
            return {self._running.pop(future)[0]: future.result()}
        return {}

    def progress(self) -> int:
        return sum(monitor.steps for _, monitor in self._running.values()) if self._own else 0

    def close(self) -> None:
        self._stop.set()
        for future in self._running:
            future.cancel()
        if self._own:
            self._executor.shutdown()
