"""What an observer who comes at a random time sees of a renewal process."""

import math
from dataclasses import dataclass

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import MAX_PHASES, Discrete, Law, PhaseType, Uniform, freeze, phase_count, phases_of
from diffq.processes._renewal import as_process


def excess(arrivals: object) -> Law:
    """The law of the time from a random instant to the next arrival: density P(X > x) / E X.

    Its mean is E X (1 + c²) / 2, for gaps X with the scv c².

    Parameters
    ----------
    arrivals
        An arrival process, or the law of its independent gaps.

    Examples
    --------
    >>> round(dq.processes.excess(dq.Gamma(10, scv=3)).mean, 6)
    20.0
    """
    gap = _gap(arrivals)
    if gap.memoryless:
        return gap
    if gap.scv == 0:
        return Uniform(0, gap.mean)
    if 0 < (phase_count(gap) or 0) <= MAX_PHASES:
        start, rates, _ = phases_of(gap)
        return PhaseType(np.maximum(np.linalg.solve(-rates.T, start), 0) / gap.mean, rates)
    return Excess(gap)


def age(arrivals: object) -> Law:
    """The law of the time since the last arrival, which is that of the `excess`.

    Parameters
    ----------
    arrivals
        An arrival process, or the law of its independent gaps.

    Examples
    --------
    >>> dq.processes.age(dq.Deterministic(10)).mean
    5.0
    """
    return excess(arrivals)


def length_biased(arrivals: object) -> Law:
    """The law of the gap that a random instant falls in, where a gap of x has the weight x.

    Its mean is E X² / E X, which is the inspection paradox.

    Parameters
    ----------
    arrivals
        An arrival process, or the law of its independent gaps.

    Examples
    --------
    >>> round(dq.processes.length_biased(dq.Exponential(10)).mean, 6)
    20.0
    """
    gap = _gap(arrivals)
    if gap.atoms:
        values, weights = gap.atoms
        return Discrete(values, values * weights / gap.mean)
    return LengthBiased(gap)


def _gap(arrivals: object) -> Law:
    gap = as_process("arrivals", arrivals).gap
    if gap.scv == math.inf:
        raise InputError(
            "the gaps have infinite variance, so the gap that an observer meets has an infinite "
            "mean. Give a law with a finite variance."
        )
    return gap


@dataclass(frozen=True)
class _Seen(Law):
    """A law derived from that of the `gap`, with the same reach."""

    gap: Law

    def __post_init__(self) -> None:
        freeze(self, mean=self._moment(1), scv=self._moment(2) / self._moment(1) ** 2 - 1)

    @property
    def tail_rate(self) -> float:
        return self.gap.tail_rate


class Excess(_Seen):
    """The stationary excess of a gap."""

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, self.gap.support[1]

    def _moment(self, n: float) -> float:
        return self.gap.moment(n + 1) / ((n + 1) * self.gap.mean)

    def _sf(self, x: Floats) -> Floats:
        return np.asarray(self.gap.stop_loss(x) / self.gap.mean)


class LengthBiased(_Seen):
    """A gap, chosen in proportion to its length."""

    @property
    def support(self) -> tuple[float, float]:
        return self.gap.support

    def _moment(self, n: float) -> float:
        return self.gap.moment(n + 1) / self.gap.mean

    def _sf(self, x: Floats) -> Floats:
        return np.asarray((self.gap.stop_loss(x) + x * self.gap.sf(x)) / self.gap.mean)
