"""Finite chains in continuous time."""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks, seeds
from diffq.base.arrays import Floats, Ints
from diffq.base.seeds import Rng
from diffq.errors import InputError
from diffq.markov import _sampling, _transient
from diffq.markov._chain import require_rows
from diffq.markov._dtmc import DTMC
from diffq.markov._evolving import MAX_PATH, EvolvingChain
from diffq.markov._matrices import Matrix, read, stochastic, with_diagonal
from diffq.markov._states import States, Transitions, explore


class Path(NamedTuple):
    """The chain enters the state of index `states[n]` at `times[n]`. The first time is 0."""

    times: Floats
    states: Ints


class CTMC(EvolvingChain):
    """A chain that jumps from state i to j at the rate `generator[i, j]`, dense or sparse."""

    def __init__(self, generator: Matrix, states: Iterable[Hashable] | None = None) -> None:
        generator, rounding = read("generator", generator)
        super().__init__(with_diagonal(generator, 0.0), States(states, generator.shape[0]))
        totals = self._leaving + generator.diagonal()
        bad = np.abs(totals) > rounding * self._leaving
        require_rows("generator", self._moves, totals, bad, self._states)

    @classmethod
    def from_function(
        cls, transitions: Transitions, start: Hashable, *, max_states: int = 10**6
    ) -> "CTMC":
        """The chain on all that `start` leads to. `transitions(state)` is {next: rate}."""
        rates, states = explore(transitions, start, max_states)
        return cls(_balanced(with_diagonal(rates, 0.0)), states)

    @property
    def generator(self) -> Matrix:
        """A copy of the generator."""
        return _balanced(self._moves)

    def reversed(self) -> "CTMC":
        """The chain in its steady state, run backwards."""
        return CTMC(_balanced(self._reversed_moves()), self.states)

    def embedded(self) -> DTMC:
        """The chain of the states visited. An absorbing state repeats."""
        return DTMC(stochastic(with_diagonal(self._moves, 1.0 * (self._leaving == 0))), self.states)

    def uniformized(self, rate: float | None = None) -> DTMC:
        """I + Q / `rate`: the chain at the ticks of a Poisson clock, by default the slowest."""
        rate = (self._fastest or 1.0) if rate is None else checks.positive("rate", rate)
        if rate < self._fastest * (1 - 1e-12):
            raise InputError(
                f"rate is {rate:g}. Give at least {self._fastest:.15g}, the top rate of leaving."
            )
        return DTMC(self._uniformized(rate), self.states)

    def simulate(self, t: float, start: object, *, rng: Rng = None) -> Path:
        """One path up to time `t`."""
        t, random = self._time(t), seeds.generator(rng)
        return self._path(int(self._starts(start, 1, random)[0]), t, random)

    def _path(self, state: int, t: float, rng: np.random.Generator) -> Path:
        times, states, jumps = [np.zeros(1)], [np.array([state])], 0
        while times[-1][-1] <= t:
            if jumps > MAX_PATH:
                raise InputError(
                    f"the path has over {MAX_PATH:,} jumps. Give a t below {times[-1][-1]:.3g}."
                )
            steps = min(jumps + 256, 2**16)
            visited = _sampling.walk(self._jumps, states[-1][-1], steps, rng)
            with np.errstate(divide="ignore", over="ignore"):  # an absorbing state is held for ever
                held = rng.standard_exponential(steps) / self._leaving[visited[:-1]]
            times.append(times[-1][-1] + np.cumsum(held))
            states.append(visited[1:])
            jumps += steps
        entered = np.concatenate(times)
        kept = np.searchsorted(entered, t, side="right")
        return Path(entered[:kept], np.concatenate(states)[:kept])

    @cached_property
    def _jumps(self) -> _sampling.Jumps:
        return _sampling.tabulate(self.embedded().matrix)

    @property
    def _fastest(self) -> float:
        return float(self._leaving.max())

    def _times(self, t: ArrayLike) -> Floats:
        return checks.numbers("t", t, least=0)

    def _evolve(self, law: Floats, t: float) -> Floats:
        return _transient.after_time(law, self._moves, t)

    def _transition(self, t: float) -> Floats:
        return _transient.exponential(self._moves, t)

    def _gap(self) -> float:
        return float(-self._eigenvalues().real.max())

    def _first_time(self, excess: Callable[[float], float]) -> float:
        from scipy.optimize import brentq

        low, high = 0.0, 1 / self._fastest
        while excess(high) > 0:
            low, high = high, 4 * high
        return float(brentq(excess, low, high, xtol=1e-12 * high))

    def _batch_edges(self, t: float, batches: int) -> Floats:
        return np.linspace(0, checks.positive("t", t), batches + 1)

    def _earn(
        self, rewards: Floats, state: int, t: float, rng: np.random.Generator
    ) -> tuple[float, int]:
        times, states = self._path(state, t, rng)
        return float(rewards[states] @ np.diff(times, append=t)), int(states[-1])

    def _ends(self, states: Ints, t: float, rng: np.random.Generator) -> Ints:
        ticks = rng.poisson(self._fastest * t, states.size)
        return _sampling.advance(_sampling.tabulate(self.uniformized().matrix), states, ticks, rng)


def _balanced(moves: Matrix) -> Matrix:
    return with_diagonal(moves, -moves.sum(axis=1))
