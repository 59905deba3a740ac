"""M/G/1 under the disciplines that look at a job's size or age, or that share the server.

Each function gives, for jobs of size x, the mean wait (the sojourn less x) and the probability
that it is positive. A job counts those of its own size as ahead of it only if they came first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diffq.base.arrays import Floats
from diffq.exact._sizes import integral, quadrature
from diffq.laws import Law
from diffq.model import Queue, Solution, fitted_laws


@dataclass(frozen=True)
class _Jobs:
    """The traffic, as jobs of the sizes `x` see it."""

    rate: float
    service: Law
    x: Floats

    @property
    def load(self) -> float:
        return self.rate * self.service.mean

    @cached_property
    def load_capped(self) -> Floats:
        """λ E min(S, x)."""
        capped = np.clip(self.service.mean - self.service.stop_loss(self.x), 0, self.x)
        return np.asarray(self.rate * capped)

    @cached_property
    def load_up_to(self) -> Floats:
        """λ E[S; S ≤ x]."""
        larger = self.rate * self.x * self.service.sf(self.x)
        return np.asarray(np.maximum(self.load_capped - larger, 0))

    @cached_property
    def load_below(self) -> Floats:
        """λ E[S; S < x]."""
        return np.maximum(self.load_capped - self.rate * self.x * self._at_least, 0)

    @property
    def residual_capped(self) -> Floats:
        """λ E min(S, x)² / 2."""
        return self.rate * integral(self.service, lambda t: t * self.service.sf(t), self.x)

    @property
    def residual_up_to(self) -> Floats:
        """λ E[S²; S ≤ x] / 2."""
        larger = self.rate * self.x * (self.x * self.service.sf(self.x)) / 2
        return np.asarray(np.maximum(self.residual_capped - larger, 0))

    @property
    def arrivals(self) -> Floats:
        """The mean number who bring work during a time x."""
        return self.rate * float(self.service.sf(0)) * self.x

    @property
    def smaller_arrivals(self) -> Floats:
        """Of those, the ones below x in size."""
        return np.maximum(self.arrivals - self.rate * self._at_least * self.x, 0)

    def until_first_served(self, residual: Floats | float) -> Floats:
        """The wait behind this residual work, in the order of size."""
        return residual / ((1 - self.load_below) * (1 - self.load_up_to))

    @cached_property
    def _at_least(self) -> Floats:
        return np.asarray(self.service.sf(np.nextafter(self.x, -1)))


def delayed(busy: Floats | float, interruptions: Floats) -> Floats:
    """P(work is ahead on arrival, or one of a Poisson number of interruptions comes)."""
    return np.asarray(busy - (1 - busy) * np.expm1(-interruptions))


def _stretch(load: Floats | float) -> Floats:
    """The time lost to this load, per unit of one's own service."""
    return np.asarray(load / (1 - load))


def _sjf(jobs: _Jobs) -> tuple[Floats, Floats]:
    residual = jobs.rate * jobs.service.moment(2) / 2
    return jobs.until_first_served(residual), np.full_like(jobs.x, jobs.load)


def _plcfs(jobs: _Jobs) -> tuple[Floats, Floats]:
    return jobs.x * _stretch(jobs.load), delayed(0.0, jobs.arrivals)


def _ps(jobs: _Jobs) -> tuple[Floats, Floats]:
    return jobs.x * _stretch(jobs.load), delayed(
        np.where(jobs.x > 0, jobs.load, 0.0), jobs.arrivals
    )


def _psjf(jobs: _Jobs) -> tuple[Floats, Floats]:
    mean = jobs.until_first_served(jobs.residual_up_to) + jobs.x * _stretch(jobs.load_below)
    return mean, delayed(jobs.load_up_to, jobs.smaller_arrivals)


def _srpt(jobs: _Jobs) -> tuple[Floats, Floats]:
    def lost(remaining: Floats) -> Floats:
        return _stretch(_Jobs(jobs.rate, jobs.service, remaining).load_up_to)

    mean = jobs.until_first_served(jobs.residual_capped) + integral(jobs.service, lost, jobs.x)
    return mean, delayed(jobs.load_capped, np.maximum(jobs.arrivals - jobs.load_capped, 0))


def _las(jobs: _Jobs) -> tuple[Floats, Floats]:
    load = jobs.load_capped
    mean = jobs.residual_capped / (1 - load) ** 2 + jobs.x * _stretch(load)
    return mean, delayed(load, jobs.arrivals)


BY_SIZE: dict[str, Callable[[_Jobs], tuple[Floats, Floats]]] = {
    "sjf": _sjf,
    "plcfs": _plcfs,
    "ps": _ps,
    "psjf": _psjf,
    "srpt": _srpt,
    "las": _las,
}


def wait_by_size(queue: Queue, sizes: Floats) -> tuple[Floats, Floats]:
    """The mean wait and `p_wait` of jobs of these sizes."""
    jobs = _Jobs(queue.arrival_rate, fitted_laws(queue)[1], sizes)
    with np.errstate(over="ignore"):
        return BY_SIZE[str(queue.discipline)](jobs)


def scheduled(queue: Queue) -> Solution:
    """The wait over jobs of all sizes."""
    service = fitted_laws(queue)[1]
    sizes, weights = quadrature(service)
    sizes, weights = (each[(weights > 0) & (sizes < 1e280)] for each in (sizes, weights))
    means, chances = wait_by_size(queue, sizes)
    mean = float(weights @ means)
    if queue.order.preemptive and service.scv == np.inf:
        # Jobs too large for a float can hold a share of the work, and each is slowed by 1 − ρ.
        mean += float(max(service.mean - float(weights @ sizes), 0) * _stretch(queue.load))
    return Solution(mean, min(float(weights @ chances), 1.0))
