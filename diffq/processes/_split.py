"""One stream of arrivals, shared out at random."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import MAX_PHASES, Law, PhaseType, phase_count, phases_of
from diffq.processes._gaps import Unsettled, estimated
from diffq.processes._markovian import MAP
from diffq.processes._merge import Merged, is_poisson, merge
from diffq.processes._poisson import Poisson
from diffq.processes._process import SAMPLE, ArrivalProcess, Streamed
from diffq.processes._renewal import LEAST_PROBABILITY, Bernoulli, Renewal, as_process
from diffq.processes._time_varying import TimeVaryingPoisson

_LEAST_SHARE = 1e-3  # where every arrival must be drawn, kept or not


def split(arrivals: object, probabilities: ArrayLike) -> tuple[ArrivalProcess, ...]:
    """The stream on each branch, when every arrival takes a branch at random.

    Each describes its branch alone: only those of a Poisson process are independent. A branch with
    the share p has the dispersion 1 − p + p × that of the whole.

    Parameters
    ----------
    arrivals
        An arrival process, or the law of its independent gaps.
    probabilities
        The share of each branch. They sum to 1.

    Examples
    --------
    >>> dq.processes.split(dq.Poisson(4), [0.25, 0.75])
    (Poisson(rate=1.0), Poisson(rate=3.0))
    """
    process = as_process("arrivals", arrivals)
    shares = checks.probabilities("probabilities", probabilities)
    checks.positive("the least of probabilities", shares.min())
    return tuple(_thinned(process, p) for p in shares.tolist())


def _thinned(process: ArrivalProcess, p: float) -> ArrivalProcess:
    if p == 1:
        return process
    if is_poisson(process):
        return Poisson(p * process.rate)
    if isinstance(process, MAP):
        return MAP(process.d0 + (1 - p) * process.d1, p * process.d1)
    if isinstance(process, TimeVaryingPoisson):
        return process._changed(1.0, p)
    if isinstance(process, Merged):
        return merge(*(_thinned(part, p) for part in process.parts))
    if isinstance(process, Thinned):
        return _thinned(process.arrivals, process.share * p)
    if isinstance(process, Bernoulli) and p * process.p >= LEAST_PROBABILITY:
        return Bernoulli(p * process.p, process.slot)
    if process.renewal and process.gap.scv == 0:
        return Bernoulli(p, process.gap.mean)
    if process.renewal and 0 < (phase_count(process.gap) or 0) <= MAX_PHASES:
        start, rates, exits = phases_of(process.gap)
        return Renewal(PhaseType(start, rates + (1 - p) * np.outer(exits, start)))
    if p < _LEAST_SHARE:
        raise InputError(
            f"a branch has probability {p:g}. Give {_LEAST_SHARE:g} or more, or describe so rare "
            "a branch as Poisson."
        )
    return Thinned(process, p)


@dataclass(frozen=True)
class Thinned(Streamed):
    """Each of the `arrivals`, kept with probability `share`."""

    arrivals: ArrivalProcess
    share: float

    @property
    def parts(self) -> tuple[ArrivalProcess, ...]:
        return (self.arrivals,)

    @property
    def rate(self) -> float:  # type: ignore[override]
        return self.share * self.arrivals.rate

    @cached_property
    def gap(self) -> Law:
        """An estimate with the true mean. No formula may rest on it, so `renewal` is false."""
        return estimated(self.sample(SAMPLE, 0), 1 / self.rate) if self.settles else Unsettled()

    @property
    def dispersion(self) -> float:
        return self.share * self.arrivals.dispersion + 1 - self.share

    @property
    def mixing_time(self) -> float:
        return self.arrivals.mixing_time

    def scaled(self, factor: float) -> Thinned:
        return Thinned(self.arrivals.scaled(factor), self.share)

    def _stream(self, rng: np.random.Generator) -> Iterator[Floats]:
        since = 0.0  # the last arrival that was kept
        for gaps in self.arrivals._stream(rng):
            times = np.append(0.0, since + gaps.cumsum())
            kept = times[np.append(True, rng.random(gaps.size) < self.share)]
            since = times[-1] - kept[-1] if gaps.size else since
            yield np.diff(kept)
