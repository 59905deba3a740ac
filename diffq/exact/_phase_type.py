"""MAP/PH/m, as a quasi-birth-death chain.

The level is the number present. The phase is that of the arrivals (D₀, D₁), with the number of
servers in each phase of service. While all are busy, those counts move at the rates S₁ with a
departure and S₀ without. The age x of the first in line, with the phase in which its arrival left
the arrival process, has the density

    π(m) (D₁ ⊗ I) exp(Tx),    T = I ⊗ S₀ + N (D₁ ⊗ S₁),

where N is the chain's `sojourns`. A wait is the age at which a departure comes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import phase_count, phases_of
from diffq.markov import QBD
from diffq.model import NO_WAIT, Queue, Solution, fitted_laws
from diffq.processes import MAP

# Work is counted in cubed block sizes. The limit is about half a second on one core.
_MOST_WORK = 1.5e9
_REDUCTION = 30  # cyclic reduction costs as much as this many levels
_PER_ENTRY = 200  # of building and checking a block
_OVERHEAD = 6e5  # of a level, however small
_MOST_STAGES = 1000  # of the wait behind a given number
_TERMS = 18  # of the series for exp(x) with x ≤ 1/2


def phase_type_obstacle(queue: Queue) -> str | None:
    """Why `phase_type` cannot solve a queue whose laws are given, on finite servers, or None."""
    gap, service = fitted_laws(queue)
    arriving = len(queue.arrivals.d0) if isinstance(queue.arrivals, MAP) else phase_count(gap)
    if arriving is None or not (queue.renewal or isinstance(queue.arrivals, MAP)):
        return "needs phase-type or Markovian arrivals"
    if (serving := phase_count(service)) is None:
        return "needs phase-type service"
    work, size = 0.0, arriving
    for busy in range(1, int(queue.servers) + 1):
        size = size * (busy + serving - 1) // busy
        work += size**3 + _PER_ENTRY * size**2 + _OVERHEAD
        if work + _REDUCTION * size**3 > _MOST_WORK:
            most = f"at most {busy - 1:,} server{'s' * (busy > 2)}" if busy > 1 else "fewer phases"
            return (
                f"the chain has too many states: {arriving:,} arrival and {serving:,} service "
                f"phases make {size:,} in level {busy:,} alone, so it needs {most}"
            )
    return None


def phase_type(queue: Queue) -> Solution:
    """The distribution of the wait."""
    model = PhaseChain(queue)
    chain, unit = model.chain, queue.service.mean
    joining = chain.stationary(model.servers) @ model.up / queue.load
    ageing = _kron(np.eye(len(model.d1)), model.s0) + chain.sojourns @ _kron(model.d1, model.s1)
    served = np.linalg.solve(-ageing, model.down.sum(axis=1))
    mean = float(joining @ np.linalg.solve(-ageing, served)) * unit
    if mean <= 0:
        return NO_WAIT
    tail = _Tail(joining, ageing / unit, served)
    return Solution(mean, min(float(joining @ served), 1.0), tail, moment=tail.moment)


class PhaseChain:
    """The chain of a queue that `phase_type` solves, with time in mean services."""

    def __init__(self, queue: Queue) -> None:
        gap, service = fitted_laws(queue)
        unit, self.servers = service.mean, int(queue.servers)
        if isinstance(queue.arrivals, MAP):
            d0, d1 = queue.arrivals.d0 * unit, queue.arrivals.d1 * unit
        else:
            start, d0, exits = phases_of(gap.scaled(1 / unit))
            d1 = np.outer(exits, start)
        busy = list(islice(_busy_phases(*phases_of(service.scaled(1 / unit))), self.servers + 1))
        self.d1, self.s0, self.s1 = d1, busy[-1].moves, busy[-1].finish @ busy[-2].start
        same = np.eye(len(d0))

        def level(finish: Floats, moves: Floats, start: Floats) -> tuple[Floats | None, ...]:
            local = _kron(d0, np.eye(len(moves))) + _kron(same, moves)
            return _kron(same, finish) if finish.size else None, local, _kron(d1, start)

        busy[-1] = busy[-1]._replace(start=np.eye(len(self.s0)))
        boundary: list[Any] = [level(*each) for each in busy]
        _, local, self.up = boundary[-1]
        self.down = _kron(same, self.s1)
        self.chain = QBD(self.down, local, self.up, boundary=boundary)

    def levels(self, most: int) -> Floats:
        """Rows for the share of time at each level, and for the rate of arrivals who find it."""
        rates = self.d1.sum(axis=1)

        def totals(laws: Floats) -> Floats:
            by_phase = laws.reshape(len(laws), rates.size, -1).sum(axis=2)
            return np.array([by_phase.sum(axis=1), by_phase @ rates])

        parts = [totals(self.chain.stationary(n)[None]) for n in range(self.servers)]
        laws, leap = self.chain.stationary(self.servers)[None], self.chain.r
        while len(laws) < 1024:
            laws, leap = np.vstack([laws, laws @ leap]), leap @ leap
        for _ in range(most // len(laws)):
            parts.append(totals(laws))
            if laws.sum() < 1e-30:
                return np.hstack(parts)
            laws = laws @ leap
        raise InputError(
            f"the number present ranges over more than {most:,} values, which is the limit. "
            "Lower the load, or use dq.wait."
        )

    def wait_behind(self, ahead: int, unit: float) -> Solution | None:
        """The time to `ahead` + 1 departures, or None if its chain is too long or too rare."""
        found = self.chain.stationary(self.servers + ahead) @ self.up
        if (ahead + 1) * len(self.s0) > _MOST_STAGES or found.sum() < 1e-140:
            return None
        phases = found.reshape(len(self.d1), -1).sum(axis=0) / found.sum()
        rates = _kron(np.eye(ahead + 1), self.s0) + _kron(np.eye(ahead + 1, k=1), self.s1)
        start = np.append(phases, np.zeros(ahead * phases.size))
        tail = _Tail(start, rates / unit, np.ones(start.size))
        return Solution(tail.moment(1), 1.0, tail, moment=tail.moment)


class _BusyPhases(NamedTuple):
    """Rates among the ways in which some number of busy servers can share the phases."""

    finish: Floats  # to one server fewer
    moves: Floats
    start: Floats  # the probabilities of going to each way for one server more


def _busy_phases(initial: Floats, generator: Floats, exits: Floats) -> Iterator[_BusyPhases]:
    """For 0, 1, 2, ... busy servers. Each way is a way of the number before, plus one server."""
    phases = range(initial.size)
    ways, finish, moves = [(0,) * initial.size], np.zeros((1, 0)), np.zeros((1, 1))
    while True:
        index: dict[tuple[int, ...], int] = {}
        grown = [(*way[:i], way[i] + 1, *way[i + 1 :]) for way in ways for i in phases]
        plus = np.reshape([index.setdefault(way, len(index)) for way in grown], (len(ways), -1))
        rows, counts = np.arange(len(ways))[:, None], np.add(ways, 1)
        start = np.zeros((len(ways), len(index)))
        start[rows, plus] = initial
        yield _BusyPhases(finish, moves, start)

        ways = list(index)
        finish, moves = np.zeros(start.shape[::-1]), np.zeros((len(ways), len(ways)))
        finish[plus, rows] = counts * exits
        np.add.at(moves, (plus[:, :, None], plus[:, None, :]), counts[:, :, None] * generator)


def _kron(a: Floats, b: Floats) -> Floats:
    """`np.kron`, whose overhead would exceed the work of a small level."""
    return (a[:, None, :, None] * b[:, None, :]).reshape(len(a) * len(b), -1)


@dataclass(frozen=True, eq=False)
class _Tail:
    """t ↦ left · exp(rates × t) · right, where only the diagonal of `rates` is negative."""

    left: Floats
    rates: Floats
    right: Floats

    def __call__(self, t: Floats) -> Floats:
        parts = np.array_split(t, 1 + t.size * self.left.size // 2**22)
        return np.concatenate([self._rows(part) @ self.right for part in parts])

    def moment(self, n: int) -> float:
        """The nth moment of the time that has this tail."""
        column = self.right
        for order in range(1, n + 1):
            column = order * np.linalg.solve(-self.rates, column)
        return float(self.left @ column)

    @cached_property
    def _step(self) -> float:
        return float(0.5 / np.abs(self.rates).sum(axis=1).max())

    @cached_property
    def _squares(self) -> list[Floats]:
        """exp(rates × step × 2ᵏ) for each k until nothing is left, kept for the next call."""
        square = self._series(np.eye(self.left.size), self._step)
        squares: list[Floats] = []
        while square.any() and len(squares) < 200:
            squares.append(square)
            square = square @ square
            square[square < 1e-150] = 0.0
        return squares

    def _series(self, rows: Floats, t: Floats | float) -> Floats:
        total = term = rows
        for k in range(1, _TERMS):
            term = term @ self.rates * (t / k)
            total = total + term
        return total

    def _rows(self, t: Floats) -> Floats:
        horizon = math.ldexp(self._step, len(self._squares) + 1)
        steps, rest = np.divmod(np.minimum(t, horizon), self._step)
        rows = self._series(self.left[None, :], rest[:, None])
        for square in self._squares:
            steps, odd = np.divmod(steps, 2)
            rows[odd > 0] = rows[odd > 0] @ square
        rows[steps > 0] = 0.0
        return rows
