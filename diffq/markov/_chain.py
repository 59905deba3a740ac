"""What discrete and continuous time share. P − I is a generator, so most questions are the same."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from diffq.base import checks
from diffq.base.arrays import Bools, Floats, Ints
from diffq.errors import InputError
from diffq.markov import _elimination, _graph
from diffq.markov._matrices import Matrix, block, divided
from diffq.markov._states import States


class Chain:
    """The classes, steady state and first passages of a finite chain."""

    def __init__(self, moves: Matrix, states: States) -> None:
        self._moves, self._states = moves, states  # moves has 0 on its diagonal

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on {self._states.size:,} states>"

    @property
    def states(self) -> Sequence[Hashable]:
        """The names of the states, in the order of every result."""
        return self._states.names

    def index(self, state: Hashable) -> int:
        """The place of a state in every result.

        Parameters
        ----------
        state
            Its name.

        Examples
        --------
        >>> weather = dq.markov.DTMC([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
        >>> weather.index("wet")
        1
        """
        return self._states.index("state", state)

    def classes(self) -> list[list[Hashable]]:
        """The communicating classes, in the order of their first states.

        Two states are in one class if each leads to the other. Each class is a list of names.

        Examples
        --------
        >>> ruin = dq.markov.DTMC([[1, 0, 0], [0.6, 0, 0.4], [0, 0, 1]])
        >>> ruin.classes()
        [[0], [1], [2]]
        """
        return [[self.states[i] for i in members] for members in self._classes[0]]

    def closed_classes(self) -> list[list[Hashable]]:
        """The classes that are never left. All other states are transient.

        Examples
        --------
        >>> ruin = dq.markov.DTMC([[1, 0, 0], [0.6, 0, 0.4], [0, 0, 1]])
        >>> ruin.closed_classes()
        [[0], [2]]
        """
        return [[self.states[i] for i in members] for members in self._closed]

    def is_irreducible(self) -> bool:
        """Whether every state leads to every other.

        Examples
        --------
        >>> weather = dq.markov.DTMC([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
        >>> weather.is_irreducible()
        True
        """
        return len(self._classes[0]) == 1

    def stationary(self, start: object = None) -> Floats:
        """The long-run share of time in each state, in the order of `states`.

        It is the π with π P = π in discrete time, and with π Q = 0 in continuous time.

        Parameters
        ----------
        start
            A state, a list of probabilities for all the states, or {state: probability}. It
            matters, and is needed, only if there are several closed classes.

        Examples
        --------
        >>> weather = dq.markov.DTMC([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
        >>> weather.stationary().round(4).tolist()
        [0.8333, 0.1667]
        """
        if start is None:
            self._require_one_closed_class("Give stationary a start.")
            return self._class_laws.copy()
        law, transient = self._states.law(start), self._transient
        if len(self._closed) == 1:
            return self._class_laws.copy()
        if law[transient].any():
            law += self._sojourns(transient).spent(law[transient]) @ self._moves[transient]
        shares = self._class_laws.copy()
        for members in self._closed:
            shares[members] *= law[members].sum()
        return shares / float(shares.sum())

    def hitting_times(self, target: object) -> Floats:
        """The mean time to reach `target` from each state: 0 in it, inf if it may be missed.

        Parameters
        ----------
        target
            A state, a list or set of states, a boolean mask, or a test of a state's name.

        Examples
        --------
        >>> weather = dq.markov.DTMC([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
        >>> weather.hitting_times("wet").round(6).tolist()
        [10.0, 0.0]
        """
        goal = self._states.subset(target)
        lost = ~_graph.reaching(self._moves, goal)
        at_risk = _graph.reaching(self._moves, lost, avoiding=goal)
        times = np.where(at_risk, math.inf, 0.0)
        if (sure := ~at_risk & ~goal).any():
            times[sure] = self._sojourns(sure).earned(np.ones(sure.sum()))
        return times

    def hitting_probabilities(self, target: object) -> Floats:
        """The probability of ever being in `target`, from each state.

        Parameters
        ----------
        target
            A state, a list or set of states, a boolean mask, or a test of a state's name.

        Examples
        --------
        >>> ruin = dq.markov.DTMC([[1, 0, 0], [0.6, 0, 0.4], [0, 0, 1]])
        >>> ruin.hitting_probabilities(2).round(6).tolist()
        [0.0, 0.4, 1.0]
        """
        goal = self._states.subset(target)
        return self._entering(goal.astype(float), _graph.reaching(self._moves, goal) & ~goal)

    def absorption_probabilities(self) -> Floats:
        """The probability of ending in each closed class (columns), from each state (rows).

        The columns are in the order of `closed_classes()`.

        Examples
        --------
        >>> ruin = dq.markov.DTMC([[1, 0, 0], [0.6, 0, 0.4], [0, 0, 1]])
        >>> ruin.absorption_probabilities()[1].round(6).tolist()
        [0.6, 0.4]
        """
        shape = self._states.size, len(self._closed)
        checks.cells("the result", math.prod(shape), "Use hitting_probabilities.", most=10**8)
        inside = np.zeros(shape)
        for column, members in enumerate(self._closed):
            inside[members, column] = 1.0
        return self._entering(inside, self._transient)

    def is_reversible(self) -> bool:
        """Whether π(i) q(i, j) = π(j) q(j, i) for all states, to a relative 1e-9.

        Examples
        --------
        >>> dq.markov.DTMC([[0, 1, 0], [0, 0, 1], [1, 0, 0]]).is_reversible()
        False
        """
        self._require_one_closed_class("Test each class as a chain of its own.")
        flows = sparse.diags_array(self._class_laws) @ self._moves
        return bool((abs(flows - flows.T) - 1e-9 * flows).max() < 1e-290)

    def _reversed_moves(self) -> Matrix:
        """π(j) q(j, i) / π(i)."""
        if not self.is_irreducible():
            raise InputError("the chain is not irreducible. Reverse one of its closed classes.")
        if (law := self._class_laws).min() > 1e-290:
            return divided((sparse.diags_array(law) @ self._moves).T, law)
        raise InputError(
            f"the stationary probability of {self._states.row(int(law.argmin()))} is below "
            "1e-290, too small to divide by. Cut off the states that are never visited."
        )

    @cached_property
    def _classes(self) -> tuple[list[Ints], list[Ints]]:
        return _graph.classes(self._moves)

    @property
    def _closed(self) -> list[Ints]:
        return self._classes[1]

    @property
    def _transient(self) -> Bools:
        transient = np.ones(self._states.size, dtype=bool)
        transient[np.concatenate(self._closed)] = False
        return transient

    @cached_property
    def _class_laws(self) -> Floats:
        """The stationary laws of the closed classes, side by side."""
        laws = np.zeros(self._states.size)
        for members in self._closed:
            alone = members.size == 1
            laws[members] = 1.0 if alone else _elimination.stationary(block(self._moves, members))
        return laws

    def _require_one_closed_class(self, remedy: str) -> None:
        if len(self._closed) > 1:
            raise InputError(
                f"the chain has {len(self._closed)} closed classes, "
                f"{checks.shown(self.closed_classes())}, so no single steady state. {remedy}"
            )

    def _sojourns(self, inside: Bools) -> _elimination.Sojourns:
        exits = (self._moves @ (1.0 - inside))[inside]
        return _elimination.Sojourns(block(self._moves, np.flatnonzero(inside)), exits)

    def _entering(self, goals: Floats, undecided: Bools) -> Floats:
        """Extend the indicators `goals` to the probabilities of entering them."""
        if undecided.any():
            goals[undecided] = self._sojourns(undecided).earned((self._moves @ goals)[undecided])
        return np.minimum(goals, 1.0)


def require_rows(name: str, moves: Matrix, totals: Floats, bad: Bools, states: States) -> None:
    """Refuse a negative entry of `moves`, or a row whose total is `bad`."""
    wanted = {
        "matrix": ("probabilities of 0 or more", "1"),
        "generator": (
            "rates of 0 or more off the diagonal",
            "0: the diagonal is minus the total rate of leaving",
        ),
    }[name]
    if moves.min() < 0:
        i, j = divmod(int(moves.argmin()), states.size)
        raise InputError(
            f"{states.row(i)} of the {name} has {moves[i, j]:g} in column {j}. Give {wanted[0]}."
        )
    if bad.any():
        raise InputError(
            f"{states.row(int(bad.argmax()))} of the {name} sums to {totals[bad.argmax()]:.12g}. "
            f"Give rows that sum to {wanted[1]}."
        )
