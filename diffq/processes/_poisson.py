"""The Poisson process."""

from dataclasses import dataclass
from functools import cached_property

from diffq.base import checks
from diffq.laws import Exponential
from diffq.processes._process import ArrivalProcess


@dataclass(frozen=True)
class Poisson(ArrivalProcess):
    """Arrivals at random: the gaps are independent and exponential.

    Parameters
    ----------
    rate
        Arrivals per unit of time.

    Examples
    --------
    >>> dq.Poisson(rate=4).gap
    Exponential(mean=0.25)
    """

    rate: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", checks.positive("rate", self.rate))

    @cached_property
    def gap(self) -> Exponential:
        """The law of the time between arrivals."""
        return Exponential(1 / self.rate)

    def scaled(self, factor: float) -> "Poisson":
        return Poisson(self.rate / checks.positive("factor", factor))
