"""The states of a chain: their names, and finding them from a function of transitions."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.errors import InputError
from diffq.markov._matrices import MAX_STATES, Matrix

Transitions: TypeAlias = Callable[[Any], Mapping[Any, float]]
"""state -> {next state: probability or rate}."""


class States:
    """Turns what a user says about states into indices and vectors."""

    def __init__(self, names: Iterable[Hashable] | None, size: int) -> None:
        self.size = size
        self.names: Sequence[Hashable] = range(size)
        self._index: dict[Hashable, int] = {}
        if names is None:
            return
        try:
            self.names = tuple(names.tolist() if isinstance(names, np.ndarray) else names)
            self._index = {name: i for i, name in enumerate(self.names)}
        except TypeError:
            raise InputError(
                f"states is {checks.shown(names)}. Give a list of names: text, numbers or tuples."
            ) from None
        if len(self.names) != size or isinstance(names, set | frozenset):
            raise InputError(f"states is {checks.shown(names)}. Give a list of {size} names.")
        if len(self._index) < size:
            twice = checks.shown(Counter(self.names).most_common(1)[0][0])
            raise InputError(f"states has {twice} more than once. Give each state its own name.")

    def index(self, argument: str, state: object) -> int:
        """The index of a name. An integer is an index too, unless some index is another's name."""
        if self._is_name(state):
            return self._index[state]
        clash = bool(self._index) and any(self._index.get(i, i) != i for i in range(self.size))
        whole = isinstance(state, Integral) and not isinstance(state, bool)
        if whole and not clash and 0 <= (index := int(state)) < self.size:  # type: ignore[call-overload]
            return int(index)
        options = [f"one of {checks.shown(self.names)}"] if self._index else []
        options += [] if clash else [f"an index from 0 to {self.size - 1}"]
        raise InputError(f"{argument} is {checks.shown(state)}. Give {' or '.join(options)}.")

    def law(self, start: object) -> Floats:
        """A law from one state, a list of probabilities, or {state: probability}."""
        law = np.zeros(self.size)
        if isinstance(start, Mapping):
            shares = checks.probabilities("the shares in start", list(start.values()))
            np.add.at(law, [self.index("start", state) for state in start], shares)
        elif isinstance(start, list | np.ndarray):
            law = checks.probabilities("the shares in start", self.values("start", start))
        else:
            law[self.index("start", start)] = 1.0
        return law

    def subset(self, target: object) -> Bools:
        """A mask from one state, a collection of them, a mask, or a test of a state's name."""
        if callable(target) and not self._is_name(target):
            mask = np.array([bool(target(name)) for name in self.names])
        elif isinstance(target, np.ndarray) and target.dtype == bool:
            mask = self.values("target", target) > 0
        else:
            several = isinstance(target, list | set | frozenset | range | np.ndarray)
            states: Any = target if several and not self._is_name(target) else [target]
            mask = np.zeros(self.size, dtype=bool)
            mask[[self.index("target", state) for state in states]] = True
        if not mask.any():
            raise InputError("target holds no state. Give one state or more.")
        return mask

    def values(self, argument: str, given: object) -> Floats:
        """A number for each state, from a list or a function of the state's name."""
        listed = [given(name) for name in self.names] if callable(given) else given
        values = checks.vector(argument, listed)
        if values.size != self.size:
            raise InputError(
                f"{argument} has {values.size} numbers. Give {self.size}, one a state."
            )
        return values

    def row(self, index: int) -> str:
        """A row of the matrix, as a message names it."""
        name = f" (state {checks.shown(self.names[index])})" if self._index else ""
        return f"row {index}{name}"

    def _is_name(self, state: object) -> bool:
        try:
            return state in self._index
        except TypeError:
            return False


def explore(transitions: Transitions, start: Hashable, most: int) -> tuple[Matrix, list[Any]]:
    """The moves among the states that `start` leads to, and those states, sorted if they can be."""
    most = checks.count("max_states", most, most=MAX_STATES)
    if not callable(transitions):
        raise InputError(f"transitions is {checks.shown(transitions)}. Give a function of a state.")
    try:
        index = {start: 0}
    except TypeError:
        raise InputError(
            f"start is {checks.shown(start)}. Give text, a number or a tuple."
        ) from None
    states: list[Any] = [start]
    rows, columns, weights = [], [], []
    for row, state in enumerate(states):
        for following, weight in _moves(transitions, state):
            if following not in index:
                index[following] = len(states)
                states.append(following)
            rows.append(row)
            columns.append(index[following])
            weights.append(weight)
        if len(states) > most:
            raise InputError(
                f"more than {most:,} states can be reached from {checks.shown(start)}. "
                "Cut the chain off in the function, or raise max_states."
            )
    with suppress(TypeError):
        states = sorted(states)
    place = np.argsort([index[state] for state in states])
    entries = np.array(weights, dtype=float), (place[rows], place[columns])
    return sparse.csr_array(entries, shape=(len(states), len(states))), states


def _moves(transitions: Transitions, state: Hashable) -> Iterable[tuple[Hashable, float]]:
    moves = transitions(state)
    if not isinstance(moves, Mapping):
        raise InputError(
            f"transitions({checks.shown(state)}) is {checks.shown(moves)}. "
            "Return a dict from each next state to its probability or rate."
        )
    for following, weight in moves.items():
        if not (isinstance(weight, float) or type(weight) is int) or not 0 <= weight < 1e308:
            move = f"the move from {checks.shown(state)} to {checks.shown(following)}"
            weight = checks.nonnegative(move, weight)
        if weight:
            yield following, weight
