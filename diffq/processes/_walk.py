"""Gaps of a Markovian arrival process, by walking its hidden chain."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import kernel, piece
from diffq.errors import InputError
from diffq.markov import off_diagonal
from diffq.processes._process import PIECE

_MOST_STEPS = 1000  # of the chain, for each arrival
_CHUNK = 1 << 16  # arrivals between looks at Ctrl-C


class Chain(Protocol):
    """What the walk reads of a `MAP`."""

    d0: Floats
    d1: Floats
    _shares: Floats

    @property
    def rate(self) -> float: ...

    @property
    def initial(self) -> Floats: ...


class Steps(NamedTuple):
    """For each phase: its mean stay, and the cdf of its next move, arrivals first."""

    stays: Floats
    moves: Floats


def steps(process: Chain) -> Steps:
    """The tables that `walk` reads."""
    totals = np.cumsum(np.hstack([process.d1, off_diagonal(process.d0)]), axis=1)
    leaving = totals[:, -1]
    if (each := process._shares @ leaving / process.rate) > _MOST_STEPS:
        raise InputError(
            f"the arrival process changes phase {each:.3g} times for each arrival, and at most "
            f"{_MOST_STEPS:,} can be simulated. Merge the phases that alternate fast, or use wait."
        )
    return Steps(1 / leaving, totals / leaving[:, None])


@piece
def walk(table: Steps, phase: int, rng: np.random.Generator, gaps: Floats) -> int:
    """Fill `gaps`, starting in `phase`. Returns the phase after the last arrival."""
    stays, moves = table
    for n in range(len(gaps)):
        gap, move = 0.0, len(stays)
        while move >= len(stays):
            gap += stays[phase] * rng.standard_exponential()
            u, move = rng.random(), 0
            while moves[phase, move] <= u:  # each row ends in exactly 1
                move += 1
            phase = move if move < len(stays) else move - len(stays)
        gaps[n] = gap
    return phase


@kernel
def _fill(table: Steps, phase: int, rng: np.random.Generator, gaps: Floats) -> int:
    return walk(table, phase, rng, gaps)


def sample_gaps(process: Chain, size: int, rng: np.random.Generator) -> Floats:
    """Successive gaps, from a typical arrival on."""
    table, gaps = steps(process), np.empty(size)
    phase = int(rng.choice(len(table.stays), p=process.initial))
    for start in range(0, size, _CHUNK):
        phase = _fill(table, phase, rng, gaps[start : start + _CHUNK])
    return gaps


def stream_gaps(process: Chain, rng: np.random.Generator) -> Iterator[Floats]:
    """The same without end, in pieces."""
    table = steps(process)
    phase = int(rng.choice(len(table.stays), p=process.initial))
    while True:
        gaps = np.empty(PIECE)
        phase = _fill(table, phase, rng, gaps)
        yield gaps
