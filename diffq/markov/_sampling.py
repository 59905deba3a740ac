"""Compiled draws from a chain. A jump reads one cell of its row's alias table (Walker, Vose)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel, piece
from diffq.errors import InputError
from diffq.markov._matrices import Matrix

_CHUNK = 2**16  # Ctrl-C is heard between chunks
_MAX_COUPLED = 2 * 10**9
_CELL = np.dtype([("share", np.float64), ("own", np.int32), ("alias", np.int32)])


class Jumps(NamedTuple):
    """A transition matrix as compressed rows. A cell leads to `own` for its share, else `alias`."""

    starts: Ints
    probabilities: Floats
    cells: NDArray[Any]


def tabulate(matrix: Matrix) -> Jumps:
    """The tables for a matrix whose rows sum to 1."""
    if isinstance(matrix, np.ndarray):  # several times as fast as scipy's conversion
        possible = matrix > 0
        starts, probabilities = np.append(0, possible.sum(axis=1).cumsum()), matrix[possible]
        targets = np.broadcast_to(np.arange(len(matrix), dtype=np.int32), matrix.shape)[possible]
    else:
        rows = sparse.csr_array(matrix).sorted_indices()
        starts, probabilities, targets = rows.indptr, rows.data, rows.indices.astype(np.int32)
    jumps = Jumps(starts.astype(np.int64), probabilities, np.empty(targets.size, _CELL))
    _fill_cells(jumps, targets)
    return jumps


def walk(jumps: Jumps, state: int, steps: int, rng: np.random.Generator) -> Ints:
    """`state` and the next `steps` states."""
    path = np.empty(steps + 1, np.int64)
    path[0] = state
    for done in range(0, steps, _CHUNK):
        _walk(jumps, path[done:], rng.random(min(_CHUNK, steps - done)))
    return path


def advance(jumps: Jumps, states: Ints, steps: Ints, rng: np.random.Generator) -> Ints:
    """Move each of `states` on by its number of `steps`, in place."""
    first = 0
    while first < states.size:
        first = _advance(jumps, states, steps, first, rng)
    return states


def from_the_past(jumps: Jumps, size: int, rng: np.random.Generator) -> Ints:
    """Exact draws from the stationary law of an aperiodic chain, by Propp and Wilson's coupling."""
    draws, states = np.empty(size, np.int64), jumps.starts.size - 1
    batch = max(1, 1000 // states)
    for done in range(0, size, batch):
        if not _coalesce(jumps, draws[done : done + batch], _MAX_COUPLED // states, rng):
            raise InputError(
                f"the paths have not met after {_MAX_COUPLED // states:,} steps: the chain is too "
                "large or mixes too slowly. Draw from stationary() instead."
            )
    return draws


@kernel
def _fill_cells(jumps: Jumps, targets: NDArray[np.int32]) -> None:
    """Top up each cell that is short of 1 from a cell that has more."""
    starts, probabilities, cells = jumps
    short, full = np.empty(starts.size, np.int64), np.empty(starts.size, np.int64)
    for state in range(starts.size - 1):
        low, high, shorts, fulls = starts[state], starts[state + 1], 0, 0
        for p in range(low, high):
            cells[p]["share"] = share = probabilities[p] * (high - low)
            cells[p]["own"] = cells[p]["alias"] = targets[p]
            short[shorts] = full[fulls] = p
            shorts, fulls = shorts + (share < 1), fulls + (share >= 1)
        while shorts and fulls:
            taker, giver = cells[short[shorts - 1]], cells[full[fulls - 1]]
            taker["alias"] = giver["own"]
            giver["share"] -= 1 - taker["share"]
            short[shorts - 1], spent = full[fulls - 1], giver["share"] < 1
            shorts, fulls = shorts - 1 + spent, fulls - spent


@piece
def _jump(starts: Ints, cells: NDArray[Any], state: int, uniform: float) -> int:
    # Each step waits for the last, so indices are unsigned (no test of sign) and nothing branches.
    low, high = starts[np.uint64(state)], starts[np.uint64(state + 1)]
    place = uniform * (high - low)
    cell = cells[np.uint64(low + int(place))]
    own, alias = int(cell["own"]), int(cell["alias"])
    return alias ^ ((own ^ alias) & -int(place - np.floor(place) < cell["share"]))


@piece
def _quantile(jumps: Jumps, state: int, uniform: float) -> int:
    """A jump that rises with `uniform`."""
    p = jumps.starts[state]
    while p + 1 < jumps.starts[state + 1] and uniform >= jumps.probabilities[p]:
        uniform -= jumps.probabilities[p]
        p += 1
    return int(jumps.cells[p]["own"])


@kernel
def _walk(jumps: Jumps, path: Ints, uniforms: Floats) -> None:
    (starts, _, cells), state = jumps, path[0]
    for n in range(uniforms.size):
        path[n + 1] = state = _jump(starts, cells, state, uniforms[n])


@kernel
def _advance(jumps: Jumps, states: Ints, steps: Ints, first: int, rng: np.random.Generator) -> int:
    budget = 64 * _CHUNK
    for i in range(first, states.size):
        taken = min(steps[i], budget)
        for _ in range(taken):
            states[i] = _jump(jumps.starts, jumps.cells, states[i], rng.random())
        steps[i] -= taken
        budget -= taken
        if budget == 0:
            return i
    return states.size


@kernel
def _coalesce(jumps: Jumps, draws: Ints, most: int, rng: np.random.Generator) -> bool:
    """Prepend random steps until every state of the past leads to the same state now.

    Half of the steps share one uniform, which soon joins the paths of a monotone chain. The rest
    are independent, so that the paths of any chain meet in the end.
    """
    size = jumps.starts.size - 1
    for n in range(draws.size):
        now, extended = np.arange(size), np.arange(size)
        for _ in range(most):
            shared, uniform, met = rng.random() < 0.5, rng.random(), True
            for state in range(size):
                if shared:
                    extended[state] = now[_quantile(jumps, state, uniform)]
                else:
                    extended[state] = now[_jump(jumps.starts, jumps.cells, state, rng.random())]
                met &= extended[state] == extended[0]
            now, extended = extended, now
            if met:
                break
        else:
            return False
        draws[n] = now[0]
    return True
