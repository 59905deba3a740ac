"""What a piece of work is, wherever it runs."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

Result_co = TypeVar("Result_co", covariant=True)


@dataclass
class Monitor:
    """What a running job shares with the thread that waits for it."""

    stop: threading.Event = field(default_factory=threading.Event)
    steps: int = 0

    def chunks(self, steps: int, most: int) -> Iterator[int]:
        """Split `steps` into chunks, counting each when it is done, until told to stop."""
        for done in range(0, steps, most):
            if self.stop.is_set():
                return
            yield (size := min(most, steps - done))
            self.steps += size


class Job(Protocol[Result_co]):
    """Work whose result depends on nothing but the job itself. It must pickle."""

    @property
    def steps(self) -> int:
        """What its monitor counts up to."""

    @property
    def work(self) -> float:
        """About how long it takes, in customers of a plain queue."""

    def run(self, monitor: Monitor) -> Result_co: ...


class Pool(Protocol):
    """Somewhere to run jobs, each known by a number."""

    @property
    def window(self) -> int:
        """The most jobs that should be out at once."""

    def submit(self, jobs: dict[int, Job[Any]]) -> None: ...

    def collect(self) -> dict[int, Any]:
        """The results that have come in, after a short wait for the first."""

    def progress(self) -> int:
        """The steps taken by jobs that are still out, as far as that can be seen."""

    def close(self) -> None:
        """Give up the jobs that are still out."""


def run_unwatched(job: Job[Result_co]) -> Result_co:
    """Run a job where no monitor can reach it."""
    return job.run(Monitor())
