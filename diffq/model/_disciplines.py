"""The one table of disciplines. Other code asks for a trait, so that a new row needs no edit."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from diffq.base import checks


@dataclass(frozen=True)
class RoundRobin:
    """The discipline that serves each customer in turn, for at most `quantum`.

    Parameters
    ----------
    quantum
        The longest turn, in the queue's unit of time. As it shrinks, the queue tends to
        processor sharing.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1), discipline=dq.RoundRobin(0.25))
    >>> round(dq.wait(queue).mean, 6)
    1.0
    """

    quantum: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantum", checks.positive("quantum", self.quantum))


@dataclass(frozen=True)
class Discipline:
    """An order of service, and what follows from it."""

    name: str
    favours: Literal[
        "earliest",
        "latest",
        "any",
        "shortest",
        "least left",
        "least served",
        "class",
        "all",
        "turn",
    ]
    """Who is served when not all can be."""
    _: KW_ONLY
    preemptive: bool = False
    """Whether a service may be interrupted or slowed."""
    in_networks: bool = False
    """Whether a station of a network may have it."""

    @property
    def in_order(self) -> bool:
        """First come, first served."""
        return self.favours == "earliest"

    @property
    def by_class(self) -> bool:
        """Whether service is a `Mixture` whose parts are classes, highest first."""
        return self.favours == "class"

    @property
    def blind(self) -> bool:
        """Whether the order is chosen without knowing how long a service will take."""
        return self.favours in ("earliest", "latest", "any", "least served", "all", "turn")

    @property
    def same_mean_as_fcfs(self) -> bool:
        """Blind and without preemption, which leaves the number present as it is under FCFS."""
        return self.blind and not self.preemptive

    @property
    def shares(self) -> bool:
        """Whether all who are present are served at once."""
        return self.favours == "all"

    @property
    def symmetric(self) -> bool:
        """Whether, on one server with Poisson arrivals, only the mean of service matters."""
        return self.shares or (self.preemptive and self.favours == "latest")

    @property
    def takes_turns(self) -> bool:
        """Whether it is a `RoundRobin`, which has a quantum."""
        return self.favours == "turn"


FCFS = Discipline("fcfs", "earliest", in_networks=True)
ROUND_ROBIN = Discipline("round-robin", "turn", preemptive=True)

DISCIPLINES = {
    row.name: row
    for row in (
        FCFS,
        Discipline("lcfs", "latest"),
        Discipline("random", "any"),
        Discipline("sjf", "shortest"),
        Discipline("priority", "class", in_networks=True),
        Discipline("plcfs", "latest", preemptive=True, in_networks=True),
        Discipline("ps", "all", preemptive=True, in_networks=True),
        Discipline("psjf", "shortest", preemptive=True),
        Discipline("srpt", "least left", preemptive=True),
        Discipline("las", "least served", preemptive=True),
        Discipline("preemptive-priority", "class", preemptive=True, in_networks=True),
    )
}
"""Those that a name alone describes."""


def discipline_of(given: str | RoundRobin) -> Discipline:
    """The row for a user's `discipline`."""
    if isinstance(given, RoundRobin):
        return ROUND_ROBIN
    return DISCIPLINES[checks.choice("discipline", given, tuple(DISCIPLINES))]
