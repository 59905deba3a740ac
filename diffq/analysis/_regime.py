"""What every asymptotic regime has: a sequence of queues, scaled quantities and a path scale."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from diffq.analysis._measure import Measured
from diffq.approx import Limit
from diffq.base import checks
from diffq.errors import InputError
from diffq.model import MAX_SERVERS, Figure, Queue, at_utilization

_MAX_SIZES = 1000


class Scaled(NamedTuple):
    """One scaled quantity of one queue."""

    metric: str
    figure: Figure | None
    limit: Limit | None
    at: float | None = None


class PathScale(NamedTuple):
    """A path is (quantity − `centre`) / `space`, with time counted in units of `time`."""

    of_wait: bool  # otherwise of the number present
    time: float
    centre: float
    space: float


@dataclass
class Regime(ABC):
    """A sequence of queues that keep the service law of `queue`, and rescale its arrivals."""

    queue: Queue
    utilization: ArrayLike | None
    servers: ArrayLike | None
    beta: float | None
    at: ArrayLike | None = None

    options: ClassVar[tuple[str, ...]]
    labels: ClassVar[dict[str, str]]
    brownian: ClassVar = True
    """Whether the limit needs finite variances."""
    takes_patience: ClassVar = False

    @abstractmethod
    def queues(self) -> list[Queue]:
        """The sequence, from the farthest from the limit to the nearest."""

    @abstractmethod
    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        """The scaled quantities of one queue of the sequence."""

    @abstractmethod
    def path_scale(self, queue: Queue) -> PathScale:
        """The scaling under which that queue's paths have a limit."""

    def times(self, queue: Queue) -> list[float]:
        """The waits at which `scaled` needs the tail."""
        return []

    def _server_counts(self) -> list[int]:
        given = rising_values("servers", (10, 30, 100, 300, 1000), self.servers)
        return [checks.count("servers", count, most=MAX_SERVERS) for count in given]

    def _with_spare(self, power: float) -> list[Queue]:
        """Queues with load m − β m^power."""
        loads = {m: m - self._beta * m**power for m in self._server_counts()}
        if (load := min(loads.values())) <= 0:
            raise InputError(
                f"beta {self._beta:g} leaves a load of {load:g} on {min(loads)} servers. "
                "Use more servers, or a smaller beta."
            )
        return [at_utilization(self.queue, load / m, m) for m, load in loads.items()]

    @property
    def _beta(self) -> float:
        checked = checks.number if self.queue.patience else checks.positive
        return 1.0 if self.beta is None else checked("beta", self.beta)


def rising_values(name: str, default: ArrayLike, given: ArrayLike | None) -> list[float]:
    values = np.unique(checks.numbers(name, default if given is None else given))
    checks.count(f"the number of values of {name}", values.size, most=_MAX_SIZES)
    return list(values.tolist())


def one_value(name: str, default: float, given: ArrayLike | None) -> float:
    first, *others = rising_values(name, default, given)
    if others:
        raise InputError(f"{name} is {checks.shown(given)}, but is fixed in this regime. Give one.")
    return first
