"""What every asymptotic regime has: a sequence of queues, scaled quantities and a path scale."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from diffq.analysis._convergence._measure import Measured
from diffq.approx import Limit
from diffq.base import checks
from diffq.base.seeds import Rng
from diffq.errors import InputError
from diffq.laws import Law
from diffq.model import Figure, Queue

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
    precision: float = 0.01
    """With `rng`, for a limit that has no closed form."""
    rng: Rng = 0
    may_solve: bool = True
    """Whether default sizes may go further where an exact method makes that cheap."""

    options: ClassVar[tuple[str, ...]]
    labels: ClassVar[dict[str, str]]
    brownian: ClassVar = True
    """Whether the limit needs finite variances."""
    takes_patience: ClassVar = False
    has_second_order: ClassVar = False

    @abstractmethod
    def queues(self) -> list[Queue]:
        """The sequence, from the farthest from the limit to the nearest."""

    @abstractmethod
    def settles_from(self) -> float:
        """The servers, or the utilization, from which the error can be expected to fall steadily.

        Before that it may stand still or turn, and so look as if the limit were wrong.
        """

    @abstractmethod
    def scaled(self, queue: Queue, measured: Measured) -> Iterator[Scaled]:
        """The scaled quantities of one queue of the sequence."""

    @abstractmethod
    def path_scale(self, queue: Queue) -> PathScale:
        """The scaling under which that queue's paths have a limit."""

    def times(self, queue: Queue) -> list[float]:
        """The waits at which `scaled` needs the tail."""
        return []


def require_variances(queue: Queue) -> None:
    for role, law in ("the time between arrivals", queue.gap), ("service", queue.service):
        if law.scv == math.inf:
            raise InputError(
                f"{role} has an infinite variance, so the Brownian limit fails. Only M/G/1 under "
                "fcfs in heavy-traffic has another here. Use simulate, with at= or quantiles=."
            )


def long_time(law: Law) -> float:
    """In units of the mean, the time beyond which lies a tenth of E X², or 1e12 if farther."""
    if law.scv == math.inf:
        return 1e12
    values, weights = law.quadrature
    x = np.minimum(values / law.mean, 1e12)
    reached = np.cumsum(weights * x * x) >= 0.9 * (1 + law.scv)
    return float(x[reached.argmax()]) if reached.any() else 1e12


def round_down(x: float) -> float:
    """The greatest number up to `x` that is 1, 2 or 5 times a power of ten."""
    unit = 10.0 ** math.floor(math.log10(max(x, 1e-100)) + 1e-9)
    return unit * max(digit for digit in (1, 2, 5) if digit == 1 or digit * unit <= x * (1 + 1e-9))


def rising_values(name: str, default: ArrayLike, given: ArrayLike | None) -> list[float]:
    values = np.unique(checks.numbers(name, default if given is None else given))
    checks.count(f"the number of values of {name}", values.size, most=_MAX_SIZES)
    return list(values.tolist())


def one_value(name: str, default: float, given: ArrayLike | None) -> float:
    first, *others = rising_values(name, default, given)
    if others:
        raise InputError(f"{name} is {checks.shown(given)}, but is fixed in this regime. Give one.")
    return first
