"""The questions about a chain that involve time: laws at a time, mixing and simulated averages."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks, seeds
from diffq.base.arrays import Complexes, Floats, Ints
from diffq.base.seeds import Rng
from diffq.errors import InputError, warn_accuracy
from diffq.markov import _mixing, _sampling
from diffq.markov._chain import Chain
from diffq.markov._matrices import Matrix, with_diagonal

MAX_PATH = 10**8
_MAX_JUMPS = 10**10
_BATCHES = 32


@dataclass(frozen=True)
class Average:
    """A simulated mean.

    Attributes
    ----------
    estimate
        The mean.
    std_error
        Its standard error.

    Examples
    --------
    >>> weather = dq.markov.DTMC([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
    >>> wet = weather.ensemble_average([0, 1], 50, "dry", rng=1)
    >>> round(wet.estimate, 1), round(wet.std_error, 3)
    (0.2, 0.004)
    """

    estimate: float
    std_error: float


class EvolvingChain(Chain, ABC):
    """A chain with a clock, which counts steps or runs continuously."""

    def distribution(self, t: ArrayLike, start: object) -> Floats:
        """The probability of each state at a time.

        Parameters
        ----------
        t
            The time: a number of steps for a `DTMC`. Several times give a row each.
        start
            A state, a list of probabilities for all the states, or {state: probability}.

        Examples
        --------
        >>> weather = dq.markov.DTMC([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
        >>> weather.distribution(2, "dry").round(6).tolist()
        [0.86, 0.14]
        """
        times, law, now = self._times(t), self._states.law(start), 0.0
        checks.cells("the result", times.size * law.size, "Give fewer times.")
        laws = np.empty((times.size, law.size))
        for i in np.argsort(times, axis=None):
            laws[i] = law = self._evolve(law, float(times.flat[i]) - now)
            now = float(times.flat[i])
        return np.minimum(laws, 1.0).reshape(*times.shape, law.size)

    def distance(self, t: float, start: object = None) -> float:
        """The total variation distance from the steady state at a time.

        Parameters
        ----------
        t
            The time: a number of steps for a `DTMC`.
        start
            A state, a list of probabilities for all the states, or {state: probability}. Without
            it, the distance is that from the worst start.

        Examples
        --------
        >>> weather = dq.markov.DTMC([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
        >>> round(weather.distance(2), 4)
        0.1333
        """
        t, steady = self._time(t), self.stationary(start)
        laws = self._transition(t) if start is None else self.distribution(t, start)
        return min(1.0, float(np.abs(laws - steady).sum(axis=-1).max() / 2))

    def mixing_time(self, epsilon: float = 0.25, start: object = None) -> float:
        """The first time at which `distance` is at most `epsilon`, or inf if there is none.

        Parameters
        ----------
        epsilon
            The distance, from 1e-12 up.
        start
            A state, a list of probabilities for all the states, or {state: probability}. The
            default is the worst.

        Examples
        --------
        >>> weather = dq.markov.DTMC([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
        >>> weather.mixing_time(0.01)
        5
        """
        if (epsilon := checks.fraction("epsilon", epsilon)) < 1e-12:
            raise InputError(
                f"epsilon is {epsilon:g}, which is lost in rounding. Give 1e-12 or more."
            )
        if start is None:
            self._require_one_closed_class("Give a start.")
        if self.distance(0, start) <= epsilon:
            return 0
        return self._first_time(lambda t: self.distance(t, start) - epsilon)

    def relaxation_time(self) -> float:
        """One over the spectral gap: the time scale on which the start is forgotten.

        It is inf for a periodic chain, and for one with several closed classes.

        Examples
        --------
        >>> machine = dq.markov.CTMC([[-1, 1], [4, -4]], ["up", "down"])
        >>> round(machine.relaxation_time(), 6)
        0.2
        """
        if len(self._closed) > 1:
            return math.inf
        if self._states.size == 1:
            return 0.0
        gap = self._gap()
        return 1 / gap if gap > 0 else math.inf

    def time_average(self, values: object, t: float, start: object, *, rng: Rng = None) -> Average:
        """The mean of `values` along one path of length `t`, with an error from batch means.

        Parameters
        ----------
        values
            A number for each state, or a function of a state's name.
        t
            The time: a number of steps for a `DTMC`.
        start
            A state, a list of probabilities for all the states, or {state: probability}.
        rng
            A seed or a numpy generator. One seed gives one result.

        Returns
        -------
        Average
            With `estimate` and `std_error`.

        Warns
        -----
        AccuracyWarning
            If the path is too short for the error to hold.

        Examples
        --------
        >>> machine = dq.markov.CTMC([[-1, 1], [4, -4]], ["up", "down"])
        >>> round(machine.time_average([1, 0], 100_000, "up", rng=1).estimate, 2)
        0.8
        """
        rewards, t = self._states.values("values", values), self._time(t)
        self._require_jumps(t, 1)
        random, edges = seeds.generator(rng), self._batch_edges(t, _BATCHES)
        state, totals = int(self._starts(start, 1, random)[0]), np.zeros(_BATCHES)
        for batch, length in enumerate(np.diff(edges)):
            pieces = math.ceil(length * self._fastest / 2**20) or 1
            for piece in np.diff(self._batch_edges(length, pieces)):
                earned, state = self._earn(rewards, state, piece, random)
                totals[batch] += earned
        means = totals / np.diff(edges)
        if _correlated(means):
            warn_accuracy(
                f"t = {t:g} is too short for the standard error to hold. Give a longer t."
            )
        return Average(float(totals.sum() / t), _std_error(means))

    def ensemble_average(
        self, values: object, t: float, start: object, *, paths: int = 10_000, rng: Rng = None
    ) -> Average:
        """The mean of `values` at time `t` over independent paths.

        Parameters
        ----------
        values
            A number for each state, or a function of a state's name.
        t
            The time: a number of steps for a `DTMC`.
        start
            A state, a list of probabilities for all the states, or {state: probability}.
        paths
            How many.
        rng
            A seed or a numpy generator. One seed gives one result.

        Returns
        -------
        Average
            With `estimate` and `std_error`.

        Examples
        --------
        >>> machine = dq.markov.CTMC([[-1, 1], [4, -4]], ["up", "down"])
        >>> round(machine.ensemble_average([1, 0], 10, "up", rng=1).estimate, 1)
        0.8
        """
        rewards, t = self._states.values("values", values), self._time(t)
        paths, random = checks.count("paths", paths, least=2, most=MAX_PATH), seeds.generator(rng)
        self._require_jumps(t, paths)
        seen = rewards[self._ends(self._starts(start, paths, random), t, random)]
        return Average(float(seen.mean()), _std_error(seen))

    def perfect_sample(self, size: int, *, rng: Rng = None) -> Ints:
        """Indices of states drawn exactly from the steady state, by coupling from the past.

        Parameters
        ----------
        size
            The number of independent draws.
        rng
            A seed or a numpy generator. One seed gives one result.

        Examples
        --------
        >>> machine = dq.markov.CTMC([[-1, 1], [4, -4]], ["up", "down"])
        >>> round(float(machine.perfect_sample(10_000, rng=1).mean()), 1)
        0.2
        """
        size = checks.count("size", size, most=MAX_PATH)
        self._require_one_closed_class("Sample each class as a chain of its own.")
        # Pausing keeps the stationary law, and lets the paths of a periodic chain meet.
        rate = 1.25 * float(self._leaving.max()) or 1.0
        lazy = _sampling.tabulate(self._uniformized(rate))
        return _sampling.from_the_past(lazy, size, seeds.generator(rng))

    @cached_property
    def _leaving(self) -> Floats:
        return np.asarray(self._moves.sum(axis=1) + 0.0)  # −0.0 would give a holding time of −inf

    def _uniformized(self, rate: float) -> Matrix:
        return with_diagonal(self._moves, np.maximum(rate - self._leaving, 0)) / rate

    def _eigenvalues(self) -> Floats | Complexes:
        reversible = self.is_irreducible() and self.is_reversible()
        return _mixing.eigenvalues(self._moves, reversible=reversible)

    def _starts(self, start: object, size: int, rng: np.random.Generator) -> Ints:
        law = self._states.law(start)
        return np.full(size, law.argmax()) if law.max() == 1 else rng.choice(law.size, size, p=law)

    def _time(self, t: float) -> float:
        return float(self._times(checks.number("t", t)))

    def _require_jumps(self, t: float, paths: int) -> None:
        if (jumps := t * paths * self._fastest) > _MAX_JUMPS:
            raise InputError(
                f"this may take {jumps:.3g} jumps, and the limit is {_MAX_JUMPS:.0e}. "
                "Simulate less, or use distribution or stationary."
            )

    @property
    @abstractmethod
    def _fastest(self) -> float:
        """The most jumps per unit of time."""

    @abstractmethod
    def _times(self, t: ArrayLike) -> Floats:
        """`t`, checked."""

    @abstractmethod
    def _evolve(self, law: Floats, t: float) -> Floats:
        """The law `t` later."""

    @abstractmethod
    def _transition(self, t: float) -> Floats:
        """The law at `t` from each state."""

    @abstractmethod
    def _gap(self) -> float:
        """The spectral gap of a chain with one closed class."""

    @abstractmethod
    def _first_time(self, excess: Callable[[float], float]) -> float:
        """When a falling function, positive at first, gets down to 0."""

    @abstractmethod
    def _batch_edges(self, t: float, batches: int) -> Floats:
        """Times that cut 0 to `t` into equal parts."""

    @abstractmethod
    def _earn(
        self, rewards: Floats, state: int, t: float, rng: np.random.Generator
    ) -> tuple[float, int]:
        """The rewards along a path of length `t`, and the state at its end."""

    @abstractmethod
    def _ends(self, states: Ints, t: float, rng: np.random.Generator) -> Ints:
        """Where independent paths from `states` are at `t`."""


def _std_error(samples: Floats) -> float:
    return float(samples.std(ddof=1) / math.sqrt(samples.size))


def _correlated(means: Floats) -> bool:
    """Whether neighbouring batches are more alike than chance or rounding explains."""
    centred = means - means.mean()
    varied = np.ptp(means) > 1e-9 * np.abs(means).max()
    return bool(varied and centred[1:] @ centred[:-1] > 0.6 * centred @ centred)
