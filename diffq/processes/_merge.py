"""Independent streams of arrivals, joined into one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.laws import Law, phase_count, phases_of
from diffq.processes._gaps import FromTail, Unsettled, estimated
from diffq.processes._markovian import MAP
from diffq.processes._poisson import Poisson
from diffq.processes._process import SAMPLE, ArrivalProcess, Streamed
from diffq.processes._renewal import as_process

_MOST_PARTS = 1000
_MOST_PHASES = 256  # of a merged MAP, whose phases multiply
_HEAD_START = 1000  # mean gaps


def merge(*arrivals: object) -> ArrivalProcess:
    """All the arrivals of independent processes, or of renewal processes given by their laws.

    Poisson processes give a Poisson process, and phase-type or Markovian ones a MAP.

    Parameters
    ----------
    *arrivals
        The processes or laws, up to 1,000.

    Examples
    --------
    >>> dq.processes.merge(dq.Poisson(1), dq.Poisson(2))
    Poisson(rate=3.0)
    """
    checks.count("the number of processes", len(arrivals), most=_MOST_PARTS)
    given = [as_process(f"arrivals[{i}]", part) for i, part in enumerate(arrivals)]
    parts = [part for part in given if not is_poisson(part)]
    if rates := [part.rate for part in given if is_poisson(part)]:
        parts.append(Poisson(math.fsum(rates)))
    if len(parts) == 1:
        return parts[0]
    if math.prod(_phases(part) for part in parts) <= _MOST_PHASES:
        d0, d1 = zip(*map(_matrices, parts), strict=True)
        return MAP(reduce(_kronecker_sum, d0), reduce(_kronecker_sum, d1))
    return Merged(tuple(parts))


def is_poisson(process: ArrivalProcess) -> bool:
    """Whether it is a Poisson process, under whatever name."""
    return process.renewal and process.gap.memoryless


def _phases(process: ArrivalProcess) -> float:
    if isinstance(process, MAP):
        return len(process.d0)
    return (process.renewal and phase_count(process.gap)) or math.inf


def _matrices(process: ArrivalProcess) -> tuple[Floats, Floats]:
    if isinstance(process, MAP):
        return process.d0, process.d1
    start, rates, exits = phases_of(process.gap)
    return rates, np.outer(exits, start)


def _kronecker_sum(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.kron(a, np.eye(len(b))) + np.kron(np.eye(len(a)), b), float)


@dataclass(frozen=True)
class Merged(Streamed):
    """Independent processes together. Each is met at a random point, unless it is `clocked`."""

    processes: tuple[ArrivalProcess, ...]

    @property
    def parts(self) -> tuple[ArrivalProcess, ...]:
        return self.processes

    @property
    def rate(self) -> float:  # type: ignore[override]
        return math.fsum(part.rate for part in self.parts)

    @cached_property
    def gap(self) -> Law:
        if not self.settles:
            return Unsettled()
        if sum(part.clocked for part in self.parts) > 1:  # their peaks are not independent
            return estimated(self.sample(SAMPLE, 0), 1 / self.rate)
        return FromTail(1 / self.rate, self._tail)

    @property
    def dispersion(self) -> float:
        return sum(part.rate * part.dispersion for part in self.parts) / self.rate

    @property
    def mixing_time(self) -> float:
        return max(max(part.mixing_time, 1 / part.rate) for part in self.parts)

    def scaled(self, factor: float) -> "Merged":
        return Merged(tuple(part.scaled(factor) for part in self.parts))

    def _tail(self, x: Floats) -> Floats:
        """A gap outlasts x if that of the part that arrived does, and every other's excess."""
        ending, silent = np.zeros_like(x), np.ones_like(x)
        for part in self.parts:
            excess = part.rate * part.gap.stop_loss(x)
            ending = ending * excess + silent * part.rate * part.gap.sf(x)
            silent = silent * excess
        return ending / self.rate

    def _stream(self, rng: np.random.Generator) -> Iterator[Floats]:
        streams = [_times(part, rng) for part in self.parts]
        pending, last = [next(stream) for stream in streams], 0.0
        while True:
            known = min(times[-1] for times in pending)  # no part has more to come before this
            joined = np.sort(np.concatenate([times[times <= known] for times in pending]))
            yield np.diff(joined, prepend=last)
            last = known
            pending = [
                times[times > known] if times[-1] > known else next(stream)
                for times, stream in zip(pending, streams, strict=True)
            ]


def _times(process: ArrivalProcess, rng: np.random.Generator) -> Iterator[Floats]:
    """Arrival times after 0, in pieces that are not empty."""
    now = 0.0 if process.clocked else -_HEAD_START * (1 + rng.random()) / process.rate
    for gaps in process._stream(rng):
        times = now + gaps.cumsum()
        now = times[-1] if times.size else now
        if times.size and now >= 0:
            yield times[times >= 0]
