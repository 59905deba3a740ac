"""What every arrival process offers."""

from abc import ABC, abstractmethod

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.laws import Law


class ArrivalProcess(ABC):
    """A stream of arrivals. One that is not renewal overrides everything that has a default."""

    rate: float
    """Arrivals per unit of time, in the long run."""

    @property
    @abstractmethod
    def gap(self) -> Law:
        """The law of the time from a typical arrival to the next."""

    @abstractmethod
    def scaled(self, factor: float) -> "ArrivalProcess":
        """The process with every time multiplied by `factor`."""

    @property
    def renewal(self) -> bool:
        """Whether the gaps are known to be independent, so that `gap` says everything."""
        return True

    @property
    def dispersion(self) -> float:
        """The variance of the count over its mean, in a long window."""
        return self.gap.scv

    @property
    def mixing_time(self) -> float:
        """The time over which a gap's influence on later ones fades by a factor e."""
        return 0.0

    def sample(self, size: int, rng: Rng = None) -> Floats:
        """Successive gaps, from a typical arrival on. Their running sum is the arrival times."""
        return self._sample(checks.count("size", size, least=0), generator(rng))

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self.gap.sample(size, rng)
