"""The customers of a queue with `Observed` arrivals, and one pass of them through its servers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Bools, Floats, Ints
from diffq.laws import Law, Mixture
from diffq.model import (
    Logged,
    Queue,
    RoundRobin,
    discipline_of,
    fitted_laws,
    fitted_patience,
    observed_services,
)
from diffq.processes import Observed

_DIGITS = 13  # of the log's length; a wait is a difference of such times, and no more exact


class Outcome(NamedTuple):
    """What became of each customer who was admitted, and how many others were blocked."""

    arrivals: Floats
    waits: Floats
    sojourns: Floats
    abandoned: Bools
    blocked: Floats
    """When those arrived."""

    def between(self, start: float, end: float) -> "Outcome":
        """Of those who arrived in this time."""
        rows, lost = (slice(*t.searchsorted([start, end])) for t in (self.arrivals, self.blocked))
        return Outcome._make([*(column[rows] for column in self[:-1]), self.blocked[lost]])


@dataclass(frozen=True)
class Traffic:
    """All that a replay needs. A law stands where the customers have no times of their own."""

    arrivals: Floats
    duration: float
    services: Floats | Law
    patience: Floats | Law | None
    servers: float
    capacity: int | None
    discipline: str | RoundRobin

    @property
    def is_random(self) -> bool:
        """Whether two passes differ."""
        drawn = isinstance(self.services, Law) or isinstance(self.patience, Law)
        return drawn or discipline_of(self.discipline).favours == "any"

    def replay(
        self, random: np.random.Generator, who: Ints | None = None, when: Floats | None = None
    ) -> Outcome:
        """One pass from an empty start: of everybody, or of those `who` at the times `when`."""
        from diffq import simulation

        arrivals = self.arrivals if when is None else when

        def times(source: Floats | Law | None) -> Floats:
            if isinstance(source, Law):
                return source.sample(len(arrivals), random)
            return np.empty(0) if source is None else source if who is None else source[who]

        if discipline_of(self.discipline).by_class and isinstance(self.services, Mixture):
            services, classes = by_class(self.services, len(arrivals), random)
        else:
            services, classes = times(self.services), np.empty(0)
        customers = simulation.Customers(arrivals, services, times(self.patience), classes)
        waits, left, blocked = simulation.replay_customers(
            customers, self.servers, self.discipline, random, self.capacity
        )
        digits = _DIGITS - math.ceil(math.log10(self.duration))
        sojourns = np.round(waits + services * ~left, digits)
        kept = ~blocked if blocked.any() else slice(None)
        waits = np.round(waits, digits)[kept]
        return Outcome(arrivals[kept], waits, sojourns[kept], left[kept], arrivals[blocked])


def traffic_of(queue: Queue) -> Traffic:
    """The traffic of a queue whose arrivals are `Observed`."""
    log = queue.arrivals
    assert isinstance(log, Observed)
    own = isinstance(log, Logged) and log.patience_law and queue.patience == log.patience_law
    patience = log.patience if own and isinstance(log, Logged) else fitted_patience(queue)
    services = observed_services(queue) if queue.is_log else fitted_laws(queue)[1]
    return Traffic(
        *(log.arrival_times, log.duration, services, patience),
        *(queue.servers, queue.capacity, queue.discipline),
    )


def by_class(mixture: Mixture, size: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Service times, and the part of the mixture that each was drawn from."""
    classes, services = (
        random.choice(len(mixture.laws), size, p=mixture.probabilities),
        np.empty(size),
    )
    for index in np.unique(classes):
        members = classes == index
        services[members] = mixture.laws[index].sample(int(members.sum()), random)
    return services, classes.astype(float)
