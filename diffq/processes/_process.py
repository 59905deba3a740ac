"""What every arrival process offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.laws import Law
from diffq.numerics import running_total

_ROUNDING = 1 + 1e-13  # an arrival that is due at the end may seem to be this late
PIECE = 2**12
"""About how many gaps a stream makes at once."""

SAMPLE = 2**16
"""How many gaps stand for a law that has no formula."""


class ArrivalProcess(ABC):
    """A stream of arrivals, as a `Queue` or a `Network` takes it.

    A subclass gives `rate`, `gap` and `scaled`. One whose gaps are not independent also overrides
    everything that has a default.

    Examples
    --------
    >>> process = dq.MMPP([[-0.1, 0.1], [0.1, -0.1]], rates=[1, 3])
    >>> process.rate, process.renewal, round(process.dispersion, 6)
    (2.0, False, 6.0)
    """

    rate: float
    """Arrivals per unit of time, in the long run."""

    @property
    @abstractmethod
    def gap(self) -> Law:
        """The law of the time from a typical arrival to the next."""

    @abstractmethod
    def scaled(self, factor: float) -> "ArrivalProcess":
        """The process with every time multiplied by `factor`.

        Parameters
        ----------
        factor
            Above 1 it slows the process down, and below 1 it speeds it up.

        Examples
        --------
        >>> dq.Poisson(6).scaled(2).rate
        3.0
        """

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

    @property
    def parts(self) -> tuple["ArrivalProcess", ...]:
        """The processes that this one is built from."""
        return ()

    @property
    def settles(self) -> bool:
        """Whether it has a long run, and so a `rate` and a `gap`."""
        return all(part.settles for part in self.parts)

    @property
    def clocked(self) -> bool:
        """Whether its rate follows the clock, so that its samples start at time 0."""
        return any(part.clocked for part in self.parts)

    def sample(self, size: int, rng: Rng = None) -> Floats:
        """Successive gaps, from a typical arrival on. Their running sum is the arrival times.

        Parameters
        ----------
        size
            How many.
        rng
            A seed or a numpy generator. One seed gives one result.

        Examples
        --------
        >>> round(float(dq.Poisson(2).sample(100_000, rng=1).mean()), 2)
        0.5
        """
        return self._sample(checks.count("size", size, least=0), generator(rng))

    def times(self, until: float, rng: Rng = None) -> Floats:
        """The arrival times of one sample, from time 0.

        Parameters
        ----------
        until
            The end, which is included.
        rng
            A seed or a numpy generator. One seed gives one result.

        Examples
        --------
        >>> dq.processes.Renewal(dq.Deterministic(2)).times(6).tolist()
        [2.0, 4.0, 6.0]
        """
        end, pieces, now, drawn = checks.nonnegative("until", until), [], 0.0, 0
        remedy = "Give an earlier until."
        checks.cells("the times", end * self.rate if self.settles else 0, remedy, most=10**8)
        for gaps in self._stream(generator(rng)):
            pieces.append(now + running_total(gaps))
            now, drawn = pieces[-1].max(initial=now), drawn + gaps.size
            if now > end * _ROUNDING:
                break
            checks.cells("the times", drawn, remedy, most=10**8)
        times = np.concatenate(pieces)
        return np.minimum(times[times <= end * _ROUNDING], end)

    def _stream(self, rng: np.random.Generator) -> Iterator[Floats]:
        """The gaps of one endless sample, in pieces of any size."""
        while True:
            yield self._sample(PIECE, rng)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self.gap.sample(size, rng)


class Streamed(ArrivalProcess):
    """A process that is sampled through its `_stream`."""

    @property
    def renewal(self) -> bool:
        return False

    @abstractmethod
    def _stream(self, rng: np.random.Generator) -> Iterator[Floats]: ...

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return Reader(self._stream(rng)).take(size)


class Reader:
    """Hands out the gaps of a stream in pieces of the sizes that are asked for."""

    def __init__(self, stream: Iterator[Floats]) -> None:
        self._stream, self._rest = stream, np.empty(0)

    def take(self, size: int) -> Floats:
        """The next `size` gaps."""
        pieces, held = [self._rest], self._rest.size
        while held < size:
            pieces.append(next(self._stream))
            held += pieces[-1].size
        gaps, self._rest = np.split(np.concatenate(pieces), [size])
        return gaps
