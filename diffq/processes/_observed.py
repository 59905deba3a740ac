"""The arrivals of a log, as a process."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.errors import InputError
from diffq.laws import Empirical
from diffq.processes._process import PIECE, ArrivalProcess

_FEWEST_STARTS, _MOST_STARTS = 2**13, 2**18


class Observed(ArrivalProcess):
    """The arrivals of a log, as a process.

    `wait` replays them. Without `work`, each gets a service time drawn from the queue's law, and
    `simulate` repeats them without end, with one mean gap at the seam. For a log that has its own
    service times, `Queue.from_log` is shorter.

    Parameters
    ----------
    times
        When each customer arrived, in the queue's unit of time and in any order.
    work
        Each customer's service time, in any unit. It tells how long and short services cluster
        in time; the queue's service law still sets their mean and their distribution.

    Examples
    --------
    >>> arrivals = dq.processes.Observed([0, 1, 2, 7, 8])
    >>> arrivals.rate, arrivals.duration
    (0.5, 10.0)
    """

    def __init__(self, times: ArrayLike, *, work: ArrayLike | None = None) -> None:
        moments = checks.vector("times", times)
        sizes = np.ones(moments.size) if work is None else checks.vector("work", work, least=0)
        if sizes.size != moments.size:
            raise InputError(
                f"there are {moments.size:,} times and {sizes.size:,} values of work. "
                "Give one of each per arrival."
            )
        if not 0 < np.ptp(moments) < np.inf:
            raise InputError("times span no finite interval. Give two or more different times.")
        if not sizes.any():
            raise InputError("work is 0 for every arrival. Give service times, or leave it out.")
        order = np.argsort(moments, kind="stable")
        self._times, self._work = moments[order] - moments.min(), sizes[order]
        self.rate = (moments.size - 1) / float(self._times[-1])

    @property
    def arrival_times(self) -> Floats:
        """The arrivals in order, counted from the first."""
        return np.asarray(self._times)

    @property
    def work(self) -> Floats:
        """Each arrival's work, in that order: 1 if none was given."""
        return self._work

    @cached_property
    def gap(self) -> Empirical:
        """The law of the time between arrivals."""
        return Empirical(np.diff(self._times))

    @property
    def renewal(self) -> bool:
        return False

    @cached_property
    def dispersion(self) -> float:
        """The variance of the count over its mean, in a tenth of the log."""
        return float(Observed(self._times).work_dispersion(self.mixing_time))

    @property
    def mixing_time(self) -> float:
        """A tenth of the log: a longer memory cannot be measured from it."""
        return self.duration / 10

    @property
    def duration(self) -> float:
        """The time after which the arrivals repeat."""
        return float(self._times.size / self.rate)

    @cached_property
    def work_scv(self) -> float:
        """The scv of `work`: 0 if none was given."""
        return float(np.var(self._work / self._work.mean())) if np.ptp(self._work) else 0.0

    def scaled(self, factor: float) -> Observed:
        return Observed(self._times * checks.positive("factor", factor), work=self._work)

    def work_within(self, window: float) -> Floats:
        """The work that arrives in windows that start at even steps. An arrival's mean is 1.

        Parameters
        ----------
        window
            Their length, in the unit of the arrival times.

        Examples
        --------
        >>> evenly = dq.processes.Observed(np.arange(1000.0))
        >>> round(float(evenly.work_within(10).mean()))
        10
        """
        starts, before = self._starts
        return self._work_before(starts + checks.positive("window", window)) - before

    def work_dispersion(self, windows: ArrayLike) -> Broadcast:
        """The variance of `work_within` over its mean, for windows up to half the `duration`.

        Parameters
        ----------
        windows
            A length of time, or an array of them.

        Examples
        --------
        >>> at_random = dq.processes.Observed(dq.Poisson(1).times(100_000, rng=1))
        >>> round(at_random.work_dispersion(10), 1)
        1.0
        """
        lengths = checks.numbers("windows", windows, least=0, most=self.duration / 2)
        variances = np.vectorize(lambda length: self.work_within(length).var(), [float])(lengths)
        # The log's total is fixed, which takes this share of the variance from a long window.
        return unwrap(variances / (self.rate * lengths) / (1 - lengths / self.duration))

    def __repr__(self) -> str:
        return f"Observed({self._times.size:,} arrivals, rate={self.rate:.6g})"

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        gaps = np.diff(self._times, append=self.duration)
        return np.resize(np.roll(gaps, rng.integers(gaps.size)), size)

    def _stream(self, rng: np.random.Generator) -> Iterator[Floats]:
        laps = 1 + PIECE // self._times.size
        return itertools.repeat(self._sample(laps * self._times.size, rng))

    @cached_property
    def _starts(self) -> tuple[Floats, Floats]:
        # One more than a multiple of the arrivals, so as not to fall in step with regular ones.
        count = min(max(2 * self._times.size, _FEWEST_STARTS), _MOST_STARTS) + 1
        starts = (np.arange(count) + 0.5) * self.duration / count
        return starts, self._work_before(starts)

    @cached_property
    def _totals(self) -> Floats:
        return np.concatenate([[0], self._work.cumsum() / self._work.mean()])

    def _work_before(self, ends: Floats) -> Floats:
        laps, rest = np.divmod(ends, self.duration)
        return np.asarray(laps * self._totals[-1] + self._totals[self._times.searchsorted(rest)])
