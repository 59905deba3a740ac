"""Tasks on a pool of threads, with progress, stopping promptly on Ctrl-C."""

import os
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait

from diffq.base import checks
from diffq.base.progress import progress
from diffq.simulation._tally import Tally
from diffq.simulation._task import Monitor, Task, run_task


def thread_count(threads: int | None) -> int:
    """The threads asked for, or one for each core that this process may use."""
    if threads is not None:
        return checks.count("threads", threads, most=4096)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tasks(tasks: Sequence[Task], threads: int) -> Iterator[Tally]:
    """The tasks' tallies, in order."""
    stop = threading.Event()
    monitors = [Monitor(stop) for _ in tasks]
    steps = sum(task.warm_up + task.length for task in tasks)
    with ThreadPoolExecutor(threads) as pool, progress("Simulating") as report:
        try:
            running: deque[Future[Tally]] = deque(
                pool.submit(run_task, *job) for job in zip(tasks, monitors, strict=True)
            )
            while running:
                if wait([running[0]], timeout=0.1).done:
                    yield running.popleft().result()
                report(sum(monitor.steps for monitor in monitors) / steps)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
