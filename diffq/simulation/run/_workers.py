"""Jobs on local threads or on a user's executor, with progress, stopping promptly on Ctrl-C."""

import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Protocol

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.progress import progress
from diffq.errors import InputError


@dataclass
class Monitor:
    """What a running job shares with the thread that waits for it."""

    stop: threading.Event
    steps: int = 0


class Summary(NamedTuple):
    """All that comes back from a job, however long it ran."""

    sums: Floats
    histogram: Floats


class Job(Protocol):
    """Work whose summary depends on nothing but the job itself. It must pickle."""

    @property
    def name(self) -> str:
        """What tells it from the other jobs on its queue."""

    @property
    def steps(self) -> int:
        """What its monitor counts up to."""

    def run(self, monitor: Monitor) -> Summary: ...


class Store(Protocol):
    """Where summaries outlive a run."""

    def load(self, name: str) -> Summary | None: ...

    def save(self, name: str, summary: Summary) -> None: ...


def choose_workers(threads: int | None, executor: Any) -> Executor | int:
    """The user's executor, or else a number of threads: by default one for each core."""
    if executor is None:
        if threads is not None:
            return checks.count("threads", threads, most=4096)
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if threads is not None:
        raise InputError("threads has no effect with an executor, which has its own. Give one.")
    if hasattr(executor, "get_executor"):  # Dask's Client
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise InputError(
            f"executor is {checks.shown(executor)}. "
            "Give a concurrent.futures executor, or a distributed.Client."
        )
    return executor


def run_jobs(
    jobs: Sequence[Job], workers: Executor | int, store: Store | None = None
) -> Iterator[Summary]:
    """The jobs' summaries, in order. Each is stored as soon as it is done."""
    stop = threading.Event()
    monitors = [Monitor(stop) for _ in jobs]
    ready: dict[int, Summary] = {}
    running: dict[Future[Summary], int] = {}
    finished: SimpleQueue[Future[Summary]] = SimpleQueue()

    def abandon() -> None:
        stop.set()
        for future in running:
            future.cancel()

    def accept(index: int, summary: Summary) -> None:
        ready[index], monitors[index].steps = summary, jobs[index].steps

    with ExitStack() as stack:
        local = isinstance(workers, int)
        pool = (
            stack.enter_context(ThreadPoolExecutor(workers))
            if isinstance(workers, int)
            else workers
        )
        report = stack.enter_context(progress("Simulating"))
        stack.callback(abandon)
        for index, job in enumerate(jobs):
            if store and (stored := store.load(job.name)):
                accept(index, stored)
                continue
            future = pool.submit(job.run, monitors[index]) if local else pool.submit(_run_far, job)
            running[future] = index
            future.add_done_callback(finished.put)
        steps = sum(job.steps for job in jobs)
        for turn in range(len(jobs)):
            while turn not in ready:
                with suppress(Empty):
                    future = finished.get(timeout=0.1)
                    accept(index := running.pop(future), future.result())
                    if store:
                        store.save(jobs[index].name, ready[index])
                report(sum(monitor.steps for monitor in monitors) / steps)
            yield ready.pop(turn)


def _run_far(job: Job) -> Summary:
    """Run a job where no monitor can reach it."""
    return job.run(Monitor(threading.Event()))
