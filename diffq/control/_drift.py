"""The Foster-Lyapunov criterion, checked on a finite region of a chain's states."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.errors import InputError
from diffq.markov import CTMC, DTMC, Transitions

MAX_REGION = 10**6


@dataclass(frozen=True)
class Drift:
    """What the drift does on the region. It proves stability only if it goes on so outside.

    Attributes
    ----------
    holds
        Whether the drift is negative all along the region's edge. It is also the truth of the
        result.
    exceptions
        The states where it is not negative: Foster's finite set.
    drifts
        The drift in each state of the region, in the order given.
    constant, slope
        On the region, drift ≤ `constant` − `slope` × queue.

    Examples
    --------
    >>> def moves(n):
    ...     return {n + 1: 0.4, max(n - 1, 0): 0.6}
    >>> drift = dq.control.drift_check(moves, lambda n: n**2, range(100))
    >>> drift.holds, drift.exceptions
    (True, [0, 1, 2])
    """

    holds: bool
    exceptions: list[Hashable] = field(repr=False)
    drifts: Floats = field(repr=False)
    constant: float | None = None
    slope: float | None = None

    @property
    def bound(self) -> float | None:
        """`constant` / `slope`, which the mean queue cannot exceed if that holds everywhere."""
        return self.constant / self.slope if self.constant is not None and self.slope else None

    def __bool__(self) -> bool:
        return self.holds


def drift_check(
    chain: Transitions | DTMC | CTMC,
    lyapunov: Callable[[Any], float],
    region: Iterable[Hashable],
    *,
    queue: Callable[[Any], float] = np.sum,
) -> Drift:
    """Check the Foster-Lyapunov criterion on a region of states, and bound the mean queue.

    The drift is the mean change of `lyapunov` in a step, or per unit of time. If it is negative
    outside a finite set, the chain is stable. If it is at most B − ε × queue everywhere, the mean
    queue is at most B / ε.

    Parameters
    ----------
    chain
        A function from a state to {next state: probability or rate}, or a `DTMC` or `CTMC` that is
        larger than the region.
    lyapunov
        A function from a state to a number of 0 or more.
    region
        The states to check, up to 10⁶.
    queue
        The size of a state: by default, its sum.

    Returns
    -------
    Drift
        True if the drift is negative along the region's edge, with `exceptions` and `bound`.

    Examples
    --------
    >>> def moves(n):
    ...     return {n + 1: 0.4, max(n - 1, 0): 0.6}
    >>> round(dq.control.drift_check(moves, lambda n: n**2, range(100)).bound, 3)
    2.5
    """
    if not (callable(lyapunov) and callable(queue) and isinstance(region, Iterable)):
        raise InputError("give lyapunov and queue as functions of a state, and region as states.")
    transitions, states = _as_function(chain), list(itertools.islice(region, MAX_REGION + 1))
    checks.count("the size of region", len(states), least=2, most=MAX_REGION)
    inside, drifts, edge = set(states), np.empty(len(states)), np.empty(len(states), dtype=bool)
    for index, state in enumerate(states):
        if not isinstance(moves := transitions(state), Mapping):
            raise InputError(f"chain gives {checks.shown(moves)}. Return {{state: probability}}.")
        here, *there = (
            checks.nonnegative(f"lyapunov({s!r})", lyapunov(s)) for s in (state, *moves)
        )
        weights = checks.numbers(f"chain({state!r})", list(moves.values()), least=0)
        changes = weights * (np.array(there) - here)
        drifts[index] = changes.sum() * (abs(changes.sum()) > 1e-12 * np.abs(changes).sum())
        edge[index] = any(weight > 0 and onward not in inside for onward, weight in moves.items())
    if not edge.any():
        raise InputError(
            "the chain never leaves region, so there is no edge to check. Give a smaller region; "
            "a finite chain's stationary() gives its mean queue exactly."
        )
    exceptions = [state for state, drift in zip(states, drifts, strict=True) if drift >= 0]
    if (drifts[edge] >= 0).any():
        return Drift(False, exceptions, drifts)
    sizes = checks.vector("queue", [queue(state) for state in states], least=0)
    return Drift(True, exceptions, drifts, *_best_line(drifts, sizes, edge))


def _best_line(drifts: Floats, sizes: Floats, edge: Bools) -> tuple[float | None, float | None]:
    """The steepest line above the drifts that they are not catching up with, towards the edge."""
    reach = sizes[edge].min()
    middle = (sizes >= reach / 4) & (sizes <= reach / 2)
    if reach == 0 or not middle.any():
        return None, None
    scale = float(np.abs(drifts).max()) / reach
    low, high = 0.0, 8 * scale
    for _ in range(60):
        slope = (low + high) / 2
        heights = drifts + slope * sizes
        low, high = (slope, high) if heights[edge].max() <= heights[middle].max() else (low, slope)
    return (float(np.max(drifts + low * sizes)), float(low)) if low > 1e-9 * scale else (None, None)


def _as_function(chain: object) -> Transitions:
    if callable(chain):
        return chain
    if not isinstance(chain, DTMC | CTMC):
        raise InputError(f"chain is {checks.shown(chain)}. Give a function, a DTMC or a CTMC.")
    matrix = sparse.csr_array(chain.matrix if isinstance(chain, DTMC) else chain.generator)

    def transitions(state: Hashable) -> dict[Hashable, float]:
        row = chain.index(state)
        span = slice(*matrix.indptr[row : row + 2])
        moves = zip(matrix.indices[span], matrix.data[span], strict=True)
        return {chain.states[to]: weight for to, weight in moves if to != row}

    return transitions
