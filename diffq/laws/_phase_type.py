"""Phase-type laws: the time until a finite Markov chain is absorbed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.errors import InputError
from diffq.laws._gamma import _GammaFamily, branch_means
from diffq.laws._law import Law, freeze

MAX_PHASES = 1000
_TERMS = 18  # of the series for exp(x) with x ≤ 1/2: the rest is below 1e-21


class _Chain(Law):
    """The working arrays of a phase-type law."""

    _start: Floats
    _rates: Floats
    _exits: Floats


@dataclass(frozen=True, init=False)
class PhaseType(_Chain):
    """The time until a Markov chain is absorbed. Queues of such laws are solved exactly.

    With α the initial law and T the generator, P(X > x) = α exp(Tx) 1.

    Parameters
    ----------
    initial
        The probability of starting in each phase, of which there may be 1,000.
    generator
        The rates among the phases, per unit of time. What a row lacks of summing to 0 is its rate
        of absorption.

    Examples
    --------
    >>> dq.PhaseType([1, 0], [[-2, 1], [0, -1]]).mean
    1.0
    """

    initial: tuple[float, ...]
    generator: tuple[tuple[float, ...], ...]

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        start = checks.probabilities("initial", initial)
        checks.count("the number of phases", start.size, most=MAX_PHASES)
        rates = _checked_generator(generator, start.size)
        used = reachable(rates > 0, start > 0)
        start, rates = start[used], rates[np.ix_(used, used)]
        exits = -rates.sum(axis=1)
        exits[exits < -1e-12 * rates.diagonal()] = 0.0
        if not (ends := reachable(rates.T > 0, exits > 0)).all():
            raise InputError(
                f"phase {np.flatnonzero(used)[np.argmin(ends)]} of generator is never absorbed. "
                "Make a row that it can reach sum to less than 0."
            )
        freeze(self, initial=tuple(start.tolist()), generator=tuple(map(tuple, rates.tolist())))
        freeze(self, _start=start, _rates=rates, _exits=exits)
        freeze(self, mean=self._moment(1), scv=self._moment(2) / self._moment(1) ** 2 - 1)

    def __repr__(self) -> str:
        if len(self.initial) > 4:
            size = f"<{len(self.initial):,} phases>"
            return f"PhaseType({size}, mean={self.mean:.6g}, scv={self.scv:.6g})"
        return f"PhaseType(initial={self.initial}, generator={self.generator})"

    @cached_property
    def tail_rate(self) -> float:
        return float(-np.linalg.eigvals(self._rates).real.max())

    @property
    def memoryless(self) -> bool:
        return bool(np.allclose(self._exits * self.mean, 1, rtol=1e-12, atol=0))

    def _moment(self, n: float) -> float:
        if n != int(n):
            values, weights = self.quadrature
            return float(weights @ values**n)
        power = np.linalg.matrix_power(np.linalg.inv(-self._rates), int(n))
        return float(special.gamma(n + 1) * (self._start @ power).sum())

    def _occupancy(self, x: Floats) -> Floats:
        """The chain's law at each time, absorption last.

        exp(Qx) is a uniformised series for the remainder of x, times a repeated square for each
        binary digit of x. Nothing is subtracted, so both tails keep their relative accuracy.
        """
        size = self._start.size
        speed = -self._rates.diagonal().min()
        jump = np.eye(size + 1)
        jump[:size] += np.column_stack([self._rates, self._exits]) / speed

        def series(rows: Floats, ticks: Floats | float) -> Floats:
            total = term = rows
            for k in range(1, _TERMS):
                term = term @ jump * (ticks / k)
                total = total + term
            return np.asarray(total * np.exp(-ticks))

        horizon = (1500 + 10 * size) / self.tail_rate  # nothing survives this long
        steps, rest = np.divmod(np.minimum(x, horizon) * speed, 0.5)
        rows = series(np.append(self._start, 0.0)[None, :], rest[:, None])
        square = series(np.eye(size + 1), 0.5)
        while steps.any():
            steps, odd = np.divmod(steps, 2)
            rows[odd > 0] = rows[odd > 0] @ square
            square /= square.sum(axis=1, keepdims=True)
            square = square @ square
        return rows

    def _project(self, x: Floats, onto: Floats) -> Floats:
        parts = np.array_split(x, 1 + x.size * onto.size // 2**22)
        return np.concatenate([self._occupancy(part) @ onto for part in parts])

    def _cdf(self, x: Floats) -> Floats:
        return self._project(x, np.append(np.zeros_like(self._start), 1.0))

    def _sf(self, x: Floats) -> Floats:
        return self._project(x, np.append(np.ones_like(self._start), 0.0))

    def _stop_loss(self, x: Floats) -> Floats:
        remaining = np.linalg.solve(-self._rates, np.ones_like(self._start))
        return self._project(x, np.append(remaining, 0.0))

    def _visits(self, s: complex) -> Any:
        """The time spent in each phase, discounted at rate s."""
        return np.linalg.solve(s * np.eye(self._start.size) - self._rates.T, self._start)

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        return np.array([self._visits(point) @ self._exits for point in s], dtype=s.dtype)

    def _log_mgf(self, theta: float) -> float:
        visits = self._visits(-theta)
        excess = theta * visits.sum()
        return math.log1p(excess) if excess > -0.5 else math.log(max(visits @ self._exits, 1e-308))

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        leaving = -self._rates.diagonal()
        onward = np.cumsum(np.maximum(self._rates, 0) / leaving[:, None], axis=1)
        phases = leaving.size
        # One sorted list serves every phase: the row of phase i is shifted up by i.
        ladder = (np.column_stack([onward, np.ones(phases)]) + np.arange(phases)[:, None]).ravel()
        times, alive = np.zeros(size), np.arange(size)
        phase = rng.choice(phases, size, p=self._start)
        while alive.size:
            times[alive] += rng.standard_exponential(alive.size) / leaving[phase]
            phase = np.searchsorted(ladder, phase + rng.random(alive.size)) % (phases + 1)
            alive, phase = alive[phase < phases], phase[phase < phases]
        return times

    def _scaled(self, factor: float) -> Law:
        return PhaseType(self._start, self._rates / factor)


class Coxian(PhaseType):
    """Exponential stages in a row, after each of which the time may end.

    Parameters
    ----------
    probabilities
        The probability of going on after each stage but the last.
    means
        The mean of each stage, in the queue's unit of time.

    Examples
    --------
    >>> dq.Coxian([0.5], [1, 4]).mean
    3.0
    """

    def __init__(self, probabilities: ArrayLike, means: ArrayLike) -> None:
        rates = 1 / branch_means(means)
        checks.count("the number of phases", rates.size, most=MAX_PHASES)
        onward = np.atleast_1d(checks.shares("probabilities", probabilities))
        if onward.shape != (rates.size - 1,):
            raise InputError(
                f"there are {onward.size} probabilities and {rates.size} means. Give a "
                "probability of going on for every stage but the last."
            )
        super().__init__(np.eye(rates.size)[0], np.diag(onward * rates[:-1], 1) - np.diag(rates))


def phase_count(law: Law) -> int | None:
    """How many phases `phases_of` would give, or None if the law is not known to be phase-type."""
    if law.memoryless:
        return 1
    if isinstance(law, PhaseType):
        return len(law.initial)
    if isinstance(law, _GammaFamily):
        whole = np.allclose(law._shapes, law._shapes.round(), rtol=1e-12, atol=0)
        return round(law._shapes.sum()) if whole and law._shapes.all() else None
    return None


def phases_of(law: Law) -> tuple[Floats, Floats, Floats]:
    """The initial law, generator and exit rates of a law that has a `phase_count`."""
    if isinstance(law, PhaseType) and not law.memoryless:
        return law._start, law._rates, law._exits
    if law.memoryless or not isinstance(law, _GammaFamily):
        return np.ones(1), np.array([[-1 / law.mean]]), np.array([1 / law.mean])
    lengths = law._shapes.round().astype(int)
    rates, ends = np.repeat(1 / law._scales, lengths), np.cumsum(lengths)
    start, exits = np.zeros((2, rates.size))
    start[ends - lengths], exits[ends - 1] = law._weights, rates[ends - 1]
    return start, np.diag((rates - exits)[:-1], 1) - np.diag(rates), exits


def _checked_generator(generator: ArrayLike, size: int) -> Floats:
    rates = checks.numbers("generator", generator)
    if rates.shape != (size, size):
        raise InputError(
            f"generator has shape {rates.shape} and initial has {size} phases. "
            f"Give a {size} by {size} matrix."
        )
    moves = rates - np.diag(rates.diagonal())
    bad = (moves < 0).any(axis=1) | (moves.sum(axis=1) > -rates.diagonal() * (1 + 1e-9))
    if bad.any():
        raise InputError(
            f"row {bad.argmax()} of generator is {checks.shown(rates[bad.argmax()].tolist())}. "
            "Give rates of 0 or more off the diagonal, in rows that sum to 0 or less."
        )
    return rates


def reachable(links: Bools, seen: Bools) -> Bools:
    """The states that `links` lead to from those `seen`, themselves included."""
    frontier = seen
    while frontier.any():
        frontier = links[frontier].any(axis=0) & ~seen
        seen = seen | frontier
    return seen
