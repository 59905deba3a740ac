"""Finite chains in discrete time."""

import math
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks, seeds
from diffq.base.arrays import Floats, Ints
from diffq.base.seeds import Rng
from diffq.errors import InputError
from diffq.markov import _graph, _sampling, _transient
from diffq.markov._chain import require_rows
from diffq.markov._evolving import MAX_PATH, EvolvingChain
from diffq.markov._matrices import Matrix, block, divided, read, with_diagonal
from diffq.markov._states import States, Transitions, explore

_MAX_STEPS = 2**53  # the whole numbers that a float holds


class DTMC(EvolvingChain):
    """A Markov chain in discrete time, on finitely many states.

    Parameters
    ----------
    matrix
        A square matrix, dense or sparse. The chain steps from state i to j with probability
        `matrix[i, j]`, and each row sums to 1.
    states
        Their names, which may be anything hashable. The default is 0, 1, 2, ...

    Examples
    --------
    >>> weather = dq.markov.DTMC([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
    >>> weather.distribution(1, "wet").tolist()
    [0.5, 0.5]
    """

    def __init__(self, matrix: Matrix, states: Iterable[Hashable] | None = None) -> None:
        matrix, rounding = read("matrix", matrix)
        named, totals = States(states, matrix.shape[0]), matrix.sum(axis=1)
        require_rows("matrix", matrix, totals, np.abs(totals - 1) > rounding, named)
        self._matrix = divided(matrix, totals)
        super().__init__(with_diagonal(self._matrix, 0.0), named)

    @classmethod
    def from_function(
        cls, transitions: Transitions, start: Hashable, *, max_states: int = 10**6
    ) -> "DTMC":
        """The chain on all the states that one state leads to.

        Parameters
        ----------
        transitions
            A function from a state to {next state: probability}.
        start
            The first state. States may be anything hashable.
        max_states
            A limit, which stops a chain that has no end.

        Examples
        --------
        >>> dq.markov.DTMC.from_function(lambda n: {(n + 1) % 5: 0.5, (n - 1) % 5: 0.5}, 0)
        <DTMC on 5 states>
        """
        return cls(*explore(transitions, start, max_states))

    @property
    def matrix(self) -> Matrix:
        """A copy of the transition matrix."""
        return self._matrix.copy()

    def periods(self) -> list[int]:
        """The period of each of `classes()`: 0 for a state that cannot return.

        Examples
        --------
        >>> ruin = dq.markov.DTMC([[1, 0, 0], [0.6, 0, 0.4], [0, 0, 1]])
        >>> ruin.periods()
        [1, 0, 1]
        """
        return self._periods(self._classes[0])

    def period(self) -> int:
        """The period of the long run: the least common multiple over the closed classes.

        Examples
        --------
        >>> dq.markov.DTMC([[0, 1], [1, 0]]).period()
        2
        """
        return self._period

    def reversed(self) -> "DTMC":
        """The chain in its steady state, run backwards.

        It steps from i to j with probability π(j) p(j, i) / π(i).

        Examples
        --------
        >>> cycle = dq.markov.DTMC([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
        >>> cycle.reversed().matrix[0].round(6).tolist()
        [0.0, 0.0, 1.0]
        """
        return DTMC(with_diagonal(self._reversed_moves(), self._matrix.diagonal()), self.states)

    def time_shares(self, holding_times: object) -> Floats:
        """The long-run shares of time of a semi-Markov process that makes these steps.

        They are in proportion to π(i) times the mean length of a visit to i.

        Parameters
        ----------
        holding_times
            That mean for each state, or a function of a state's name.

        Examples
        --------
        >>> dq.markov.DTMC([[0, 1], [1, 0]]).time_shares([3, 1]).tolist()
        [0.75, 0.25]
        """
        means = self._states.values("holding_times", holding_times)
        weights = self.stationary() * checks.numbers("holding_times", means, least=0)
        if not weights.any():
            raise InputError("holding_times is 0 in every recurrent state. Give a time above 0.")
        return weights / float(weights.sum())

    def simulate(self, t: int, start: object, *, rng: Rng = None) -> Ints:
        """The indices of the states at the times 0, 1, ..., `t`.

        Parameters
        ----------
        t
            The number of steps.
        start
            A state, a list of probabilities for all the states, or {state: probability}.
        rng
            A seed or a numpy generator. One seed gives one result.

        Examples
        --------
        >>> dq.markov.DTMC([[0, 1], [1, 0]]).simulate(3, 0, rng=1).tolist()
        [0, 1, 0, 1]
        """
        steps, random = checks.count("t", t, least=0, most=MAX_PATH), seeds.generator(rng)
        return _sampling.walk(self._jumps, int(self._starts(start, 1, random)[0]), steps, random)

    @cached_property
    def _jumps(self) -> _sampling.Jumps:
        return _sampling.tabulate(self._matrix)

    @cached_property
    def _period(self) -> int:
        return math.lcm(*self._periods(self._closed))

    def _periods(self, classes: list[Ints]) -> list[int]:
        loops = self._matrix.diagonal() > 0
        return [
            int(loops[members].any())
            or (_graph.period(block(self._moves, members)) if members.size > 1 else 0)
            for members in classes
        ]

    @property
    def _fastest(self) -> float:
        return 1.0

    def _times(self, t: ArrayLike) -> Floats:
        times = checks.numbers("t", t, least=0, most=_MAX_STEPS)
        if (times % 1).any():
            raise InputError(f"t is {checks.shown(t)}. Give a whole number of steps.")
        return times

    def _evolve(self, law: Floats, t: float) -> Floats:
        return _transient.after_steps(law, self._matrix, int(t), self._period)

    def _transition(self, t: float) -> Floats:
        return _transient.power(self._matrix, int(t))

    def _gap(self) -> float:
        if self._period > 1:
            return 0.0
        # 1 − |1 + z|, in a form that keeps the digits of a small z
        z = self._eigenvalues()
        return float(((-2 * z.real - np.abs(z) ** 2) / (1 + np.abs(1 + z))).min())

    def _first_time(self, excess: Callable[[float], float]) -> float:
        if self._period > 1 and excess(_MAX_STEPS) > 0:
            return math.inf
        high = 1
        while excess(high) > 0:
            if (high := 2 * high) > _MAX_STEPS:
                raise InputError("the mixing time is above 2⁵³ steps. Give a larger epsilon.")
        return bisect_left(range(high), True, lo=high // 2, key=lambda t: excess(t) <= 0)

    def _batch_edges(self, t: float, batches: int) -> Floats:
        checks.count("t", t, least=batches, most=_MAX_STEPS)
        return np.linspace(0, t, batches + 1).round()

    def _earn(
        self, rewards: Floats, state: int, t: float, rng: np.random.Generator
    ) -> tuple[float, int]:
        path = _sampling.walk(self._jumps, state, int(t), rng)
        return float(rewards[path[:-1]].sum()), int(path[-1])

    def _ends(self, states: Ints, t: float, rng: np.random.Generator) -> Ints:
        return _sampling.advance(self._jumps, states, np.full(states.size, int(t)), rng)
