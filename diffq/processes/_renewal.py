"""Processes whose gaps are independent."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diffq.base import checks
from diffq.errors import InputError
from diffq.laws import Discrete, Law, as_law, freeze
from diffq.processes._poisson import Poisson
from diffq.processes._process import ArrivalProcess

LEAST_PROBABILITY = 1e-5  # the geometric law is a table of 42 / p values


@dataclass(frozen=True, init=False)
class Renewal(ArrivalProcess):
    """Arrivals whose gaps are independent. A `Queue` also takes the law itself.

    Parameters
    ----------
    law
        That of the time between arrivals.

    Examples
    --------
    >>> process = dq.processes.Renewal(dq.Gamma(0.5, scv=3))
    >>> process.rate, process.dispersion
    (2.0, 3.0)
    """

    law: Law

    def __init__(self, law: object) -> None:
        gap = as_law("law", law)
        vars(self).update(law=gap, rate=1 / checks.positive("the mean of law", gap.mean))

    @property
    def gap(self) -> Law:
        return self.law

    def scaled(self, factor: float) -> "Renewal":
        return Renewal(self.law.scaled(factor))


@dataclass(frozen=True)
class Bernoulli(ArrivalProcess):
    """Arrivals in slotted time: at the end of each slot there is one or none.

    Parameters
    ----------
    p
        The probability of an arrival, from 1e-5 to 1.
    slot
        The length of a slot.

    Examples
    --------
    >>> process = dq.processes.Bernoulli(0.25, slot=0.5)
    >>> process.rate, round(process.dispersion, 6)
    (0.5, 0.75)
    """

    p: float
    slot: float = 1.0

    def __post_init__(self) -> None:
        p = checks.number("p", checks.spelled_share(self.p))
        slot = checks.positive("slot", self.slot)
        if not LEAST_PROBABILITY <= p <= 1:
            raise InputError(
                f"p is {p:g}. Give a probability from {LEAST_PROBABILITY:g} to 1, or use Poisson."
            )
        freeze(self, p=p, slot=slot, rate=p / slot)

    @cached_property
    def gap(self) -> Law:
        """The geometric law, as far as its tail is above 1e-18."""
        misses = np.arange(1 if self.p == 1 else math.ceil(-42 / math.log1p(-self.p)))
        return Discrete((misses + 1) * self.slot, self.p * (1 - self.p) ** misses)

    def scaled(self, factor: float) -> "Bernoulli":
        return Bernoulli(self.p, self.slot * checks.positive("factor", factor))


def as_process(name: str, given: object) -> ArrivalProcess:
    """The process that the argument describes: itself, or independent gaps from a law."""
    if isinstance(given, ArrivalProcess):
        return given
    law = as_law(name, given)
    return Poisson(1 / law.mean) if law.memoryless else Renewal(law)
