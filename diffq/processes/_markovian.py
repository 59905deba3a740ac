"""Markovian arrival processes: arrivals are marked transitions of a hidden chain."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import MAX_PHASES, Law, PhaseType, reachable
from diffq.markov import balanced, gth, rate_matrix, require_balance
from diffq.processes._process import ArrivalProcess


class MAP(ArrivalProcess):
    """A Markovian arrival process: arrivals are the marked moves of a hidden Markov chain.

    Parameters
    ----------
    d0
        The matrix of the rates of moves without an arrival. Its diagonal makes the rows of `d0 +
        d1` sum to 0.
    d1
        The rates of moves with an arrival, which may leave the phase as it is.

    Examples
    --------
    An arrival at every second move gives Erlang gaps.

    >>> process = dq.MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]])
    >>> process.rate, round(process.gap.scv, 6)
    (1.0, 0.5)
    """

    d0: Floats
    d1: Floats
    _shares: Floats  # of time, in each phase

    def __init__(self, d0: ArrayLike, d1: ArrayLike) -> None:
        silent, marked = rate_matrix("d0", d0, diagonal=True), rate_matrix("d1", d1)
        if silent.shape != marked.shape:
            raise InputError(
                f"d0 has shape {silent.shape} and d1 {marked.shape}. Give both the same shape."
            )
        checks.count("the number of phases", len(silent), most=MAX_PHASES)
        require_balance("d0 + d1", silent, marked.sum(axis=1))
        _require_irreducible(silent + marked)
        if not marked.any():
            raise InputError("every arrival rate is 0. Give at least one above 0.")
        silent = balanced(silent, marked.sum(axis=1))
        silent.flags.writeable = False
        shares = gth(silent + marked)
        rate = float(shares @ marked.sum(axis=1))
        vars(self).update(d0=silent, d1=marked, _shares=shares, rate=rate)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot assign to {name!r}: a process does not change")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MAP) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"MAP(d0={self.d0.tolist()}, d1={self.d1.tolist()})"

    def _key(self) -> tuple[float, ...]:
        return (*self.d0.flat, *self.d1.flat)

    @property
    def initial(self) -> Floats:
        """The law of the phase just after a typical arrival."""
        return self._shares @ self.d1 / self.rate

    @cached_property
    def gap(self) -> Law:
        return PhaseType(self.initial, self.d0)

    @cached_property
    def renewal(self) -> bool:
        rates = self.d1.sum(axis=1)
        poisson = np.allclose(rates, self.rate, rtol=1e-12, atol=0)
        return poisson or np.allclose(self.d1, np.outer(rates, self.initial), rtol=1e-12, atol=0)

    @cached_property
    def dispersion(self) -> float:
        return float(1 + 2 * self.initial @ surplus(self))

    @cached_property
    def mixing_time(self) -> float:
        if self.renewal:
            return 0.0
        decays = np.sort(np.abs(np.linalg.eigvals(balanced(self.d0 + self.d1)).real))
        return float(1 / max(decays[1], 1e-16 * decays[-1]))

    def scaled(self, factor: float) -> MAP:
        factor = checks.positive("factor", factor)
        return MAP(self.d0 / factor, self.d1 / factor)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        from diffq.processes._walk import sample_gaps

        return sample_gaps(self, size, rng)

    def _stream(self, rng: np.random.Generator) -> Iterator[Floats]:
        from diffq.processes._walk import stream_gaps

        return stream_gaps(self, rng)


class MMPP(MAP):
    """A Markov-modulated Poisson process: the rate of arrivals follows a hidden Markov chain.

    Parameters
    ----------
    generator
        The chain's matrix of rates, whose rows sum to 0.
    rates
        The rate of arrivals in each phase.

    Examples
    --------
    Bursts at five times the usual rate, which last 10 and come every 100:

    >>> bursts = dq.MMPP([[-1 / 90, 1 / 90], [0.1, -0.1]], rates=[1, 5])
    >>> round(bursts.rate, 6), round(bursts.dispersion, 1)
    (1.4, 19.5)
    """

    def __init__(self, generator: ArrayLike, rates: ArrayLike) -> None:
        switches = rate_matrix("generator", generator, diagonal=True)
        levels = checks.vector("rates", rates, least=0)
        if levels.size != len(switches):
            raise InputError(
                f"there are {levels.size} rates and generator has {len(switches)} phases. "
                "Give a rate for each phase."
            )
        require_balance("generator", switches)
        super().__init__(balanced(switches, levels), np.diag(levels))

    def __repr__(self) -> str:
        return f"MMPP(generator={balanced(self.d0).tolist()}, rates={self.d1.diagonal().tolist()})"

    def scaled(self, factor: float) -> MMPP:
        factor = checks.positive("factor", factor)
        return MMPP(balanced(self.d0) / factor, self.d1.diagonal() / factor)


def surplus(process: MAP) -> Floats:
    """From each phase, the arrivals to come beyond those of the steady state."""
    generator = balanced(process.d0 + process.d1)
    speed, above = np.abs(generator).max() or 1.0, process.d1.sum(axis=1) - process.rate
    return np.asarray(np.linalg.solve(speed * process._shares - generator, above), np.float64)


def _require_irreducible(generator: Floats) -> None:
    first = np.arange(len(generator)) == 0
    linked = reachable(generator > 0, first) & reachable(generator.T > 0, first)
    if not linked.all():
        raise InputError(
            f"phases 0 and {linked.argmin()} do not both lead to each other. "
            "Give a chain in which every phase can reach every other."
        )
