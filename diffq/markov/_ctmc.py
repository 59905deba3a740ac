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
    """One path of a `CTMC`.

    Attributes
    ----------
    times
        The times at which it enters a state. The first is 0.
    states
        The index of the state that it enters at each.

    Examples
    --------
    >>> machine = dq.markov.CTMC([[-1, 1], [4, -4]], ["up", "down"])
    >>> times, states = machine.simulate(100, "up", rng=1)
    >>> float(times[0]), states[:4].tolist()
    (0.0, [0, 1, 0, 1])
    """

    times: Floats
    states: Ints


class CTMC(EvolvingChain):
    """A Markov chain in continuous time, on finitely many states.

    Parameters
    ----------
    generator
        A square matrix, dense or sparse. The chain jumps from state i to j at the rate
        `generator[i, j]`, and each row sums to 0.
    states
        Their names, which may be anything hashable. The default is 0, 1, 2, ...

    Examples
    --------
    >>> machine = dq.markov.CTMC([[-1, 1], [4, -4]], ["up", "down"])
    >>> machine.stationary().round(6).tolist()
    [0.8, 0.2]
    """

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
        """The chain on all the states that one state leads to.

        Parameters
        ----------
        transitions
            A function from a state to {next state: rate}.
        start
            The first state. States may be anything hashable.
        max_states
            A limit, which stops a chain that has no end.

        Examples
        --------
        >>> def moves(n):  # M/M/1/3
        ...     return {to: rate for to, rate in [(n + 1, 1), (n - 1, 2)] if 0 <= to <= 3}
        >>> dq.markov.CTMC.from_function(moves, 0).stationary().round(3).tolist()
        [0.533, 0.267, 0.133, 0.067]
        """
        rates, states = explore(transitions, start, max_states)
        return cls(_balanced(with_diagonal(rates, 0.0)), states)

    @property
    def generator(self) -> Matrix:
        """A copy of the generator."""
        return _balanced(self._moves)

    def reversed(self) -> "CTMC":
        """The chain in its steady state, run backwards.

        Its rate from i to j is π(j) q(j, i) / π(i).

        Examples
        --------
        >>> cycle = dq.markov.CTMC([[-1, 1, 0], [0, -1, 1], [1, 0, -1]])
        >>> cycle.reversed().generator[0].round(6).tolist()
        [-1.0, 0.0, 1.0]
        """
        return CTMC(_balanced(self._reversed_moves()), self.states)

    def embedded(self) -> DTMC:
        """The chain of the states visited. An absorbing state repeats.

        Examples
        --------
        >>> machine = dq.markov.CTMC([[-1, 1], [4, -4]], ["up", "down"])
        >>> machine.embedded().matrix.tolist()
        [[0.0, 1.0], [1.0, 0.0]]
        """
        return DTMC(stochastic(with_diagonal(self._moves, 1.0 * (self._leaving == 0))), self.states)

    def uniformized(self, rate: float | None = None) -> DTMC:
        """The chain at the ticks of a Poisson clock, whose matrix is I + Q / `rate`.

        Parameters
        ----------
        rate
            The clock's. The default is the least possible: the top rate of leaving a state.

        Examples
        --------
        >>> machine = dq.markov.CTMC([[-1, 1], [4, -4]], ["up", "down"])
        >>> machine.uniformized().matrix.tolist()
        [[0.75, 0.25], [1.0, 0.0]]
        """
        rate = (self._fastest or 1.0) if rate is None else checks.positive("rate", rate)
        if rate < self._fastest * (1 - 1e-12):
            raise InputError(
                f"rate is {rate:g}. Give at least {self._fastest:.15g}, the top rate of leaving."
            )
        return DTMC(self._uniformized(rate), self.states)

    def simulate(self, t: float, start: object, *, rng: Rng = None) -> Path:
        """One path from time 0.

        Parameters
        ----------
        t
            The time at which it ends.
        start
            A state, a list of probabilities for all the states, or {state: probability}.
        rng
            A seed or a numpy generator. One seed gives one result.

        Returns
        -------
        Path
            The `times` of the jumps, and the indices of the `states` entered.

        Examples
        --------
        >>> machine = dq.markov.CTMC([[-1, 1], [4, -4]], ["up", "down"])
        >>> machine.simulate(100, "down", rng=1).states[:3].tolist()
        [1, 0, 1]
        """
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
