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
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.laws import phase_count, phases_of
from diffq.markov import QBD
from diffq.model import NO_WAIT, Queue, Solution, fitted_laws
from diffq.processes import MAP

# Work is counted in cubed block sizes. The limit is about half a second on one core.
_MOST_WORK = 1.5e9
_REDUCTION = 30  # cyclic reduction costs as much as this many levels
_PER_ENTRY = 200  # of building and checking a block
_OVERHEAD = 6e5  # of a level, however small
_TERMS = 18  # of the series for exp(x) with x ≤ 1/2


def phase_type_obstacle(queue: Queue) -> str | None:
    """Why `phase_type` cannot solve a queue with whole laws and finite servers, or None."""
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
    """The whole law of the wait."""
    gap, service = fitted_laws(queue)
    unit, servers = service.mean, int(queue.servers)
    if isinstance(queue.arrivals, MAP):
        d0, d1 = queue.arrivals.d0 * unit, queue.arrivals.d1 * unit
    else:
        start, d0, exits = phases_of(gap.scaled(1 / unit))
        d1 = np.outer(exits, start)
    crews = list(islice(_crews(*phases_of(service.scaled(1 / unit))), servers + 1))
    s0, s1 = crews[-1].moves, crews[-1].finish @ crews[-2].start
    same_arrivals, same_crew = np.eye(len(d0)), np.eye(len(s0))

    def level(finish: Floats, moves: Floats, start: Floats) -> tuple[Floats | None, Floats, Floats]:
        local = _kron(d0, np.eye(len(moves))) + _kron(same_arrivals, moves)
        return _kron(same_arrivals, finish) if finish.size else None, local, _kron(d1, start)

    crews[-1] = crews[-1]._replace(start=same_crew)
    boundary = [level(*crew) for crew in crews]
    _, local, up = boundary[-1]
    down = _kron(same_arrivals, s1)
    chain = QBD(down, local, up, boundary=boundary)

    joining = chain.stationary(servers) @ up / queue.load
    ageing = _kron(same_arrivals, s0) + chain.sojourns @ _kron(d1, s1)
    served = np.linalg.solve(-ageing, down.sum(axis=1))
    mean = float(joining @ np.linalg.solve(-ageing, served)) * unit
    if mean <= 0:
        return NO_WAIT
    return Solution(mean, min(float(joining @ served), 1.0), _Tail(joining, ageing / unit, served))


class _Crew(NamedTuple):
    """Rates among the ways in which some number of busy servers can share the phases."""

    finish: Floats  # to one server fewer
    moves: Floats
    start: Floats  # the probabilities of going to each way for one server more


def _crews(initial: Floats, generator: Floats, exits: Floats) -> Iterator[_Crew]:
    """The crews of 0, 1, 2, ... servers. Each way is a way of the crew before, plus one server."""
    phases = range(initial.size)
    ways, finish, moves = [(0,) * initial.size], np.zeros((1, 0)), np.zeros((1, 1))
    while True:
        index: dict[tuple[int, ...], int] = {}
        grown = [(*way[:i], way[i] + 1, *way[i + 1 :]) for way in ways for i in phases]
        plus = np.reshape([index.setdefault(way, len(index)) for way in grown], (len(ways), -1))
        rows, counts = np.arange(len(ways))[:, None], np.add(ways, 1)
        start = np.zeros((len(ways), len(index)))
        start[rows, plus] = initial
        yield _Crew(finish, moves, start)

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
