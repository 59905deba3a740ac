"""The loops of `_elimination`. A state whose pivot is 0 counts as outside for the later ones."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from diffq.base.arrays import Floats
from diffq.base.jit import kernel, piece

Indices: TypeAlias = NDArray[np.integer[Any]]


@kernel
def eliminate_panel(work: Floats, pivots: Floats, low: int, high: int) -> None:
    """Censor the states from `low` to `high` − 1, in their own rows and columns only."""
    for k in range(low, high):
        onward = work[k, k + 1 :]
        pivot = pivots[k] = onward.sum()
        if pivot == 0:
            onward[-1] = pivot = 1.0
        for j in range(onward.size):
            onward[j] /= pivot
        for i in range(k + 1, high):
            _add(work[i, k + 1 :], work[i, k], onward)
    for i in range(high, pivots.size):
        for k in range(low, high - 1):
            _add(work[i, k + 1 : high], work[i, k], work[k, k + 1 : high])


@piece
def _add(row: Floats, rate: float, shares: Floats) -> None:
    for j in range(row.size):
        row[j] += rate * shares[j]


@kernel
def fill(starts: Indices, earlier: Indices, most: int) -> tuple[Indices, Indices]:
    """The later states that each state is linked to when its turn comes, as compressed rows.

    Those linked to i are on the paths of the elimination tree from i's neighbours up to i. The
    first pass counts them, and gives up past `most`; the second lists them.
    """
    size = starts.size - 1
    parent, ends = np.full(size, -1), np.zeros(size + 1, np.int32)
    later, total = np.empty(0, np.int32), 0
    for listing in (False, True):
        seen = np.full(size, -1)
        for i in range(size):
            seen[i] = i
            for neighbour in earlier[starts[i] : starts[i + 1]]:
                k = neighbour.item()
                while seen[k] != i:
                    if parent[k] < 0:
                        parent[k] = i
                    if listing:
                        later[ends[k + 1]] = i
                    else:
                        total += 1
                    ends[k + 1] += 1
                    seen[k], k = i, parent[k]
            if total > most:
                ends[-1] = total
                return ends, later
        if not listing:
            later, begin = np.empty(total, np.int32), 0
            for k in range(size):
                ends[k + 1], begin = begin, begin + ends[k + 1]
    return ends, later


@kernel
def eliminate_rows(
    moves: tuple[Indices, Indices, Floats],
    exits: Floats,
    before: tuple[Indices, Indices],
    after: tuple[Indices, Indices],
) -> tuple[Floats, Floats, Floats]:
    """The columns of lower and the rows of upper, both laid out as `after`, and the pivots."""
    (move_starts, targets, rates), (row_starts, earlier), (starts, later) = moves, before, after
    lower, upper = np.empty(later.size), np.empty(later.size)
    pivots, row, slot = np.empty(exits.size), np.zeros(exits.size), starts.copy()
    for i in range(exits.size):
        for p in range(move_starts[i], move_starts[i + 1]):
            row[targets[p]] = rates[p]
        for k in earlier[row_starts[i] : row_starts[i + 1]]:
            rate, row[k] = row[k], 0.0
            lower[slot[k]] = rate
            slot[k] += 1
            exits[i] += rate * exits[k]
            onward, shares = later[starts[k] : starts[k + 1]], upper[starts[k] : starts[k + 1]]
            for p in range(onward.size):
                row[onward[p]] += rate * shares[p]
        row[i], pivot = 0.0, exits[i]
        for p in range(starts[i], starts[i + 1]):
            pivot += row[later[p]]
        for p in range(starts[i], starts[i + 1]):
            upper[p], row[later[p]] = row[later[p]] / pivot if pivot else 0.0, 0.0
        pivots[i], exits[i] = pivot, exits[i] / pivot if pivot else 1.0
    return lower, upper, pivots


@kernel
def dense_law(lower: Floats, pivots: Floats) -> Floats:
    """A multiple of the stationary law."""
    law = np.zeros(pivots.size)
    for k in range(pivots.size - 1, -1, -1):
        entering = 0.0
        for i in range(k + 1, pivots.size):
            entering += law[i] * lower[i, k]
        _balance(law, k, entering, pivots[k])
    return law


@kernel
def sparse_law(starts: Indices, later: Indices, lower: Floats, pivots: Floats) -> Floats:
    """A multiple of the stationary law."""
    law = np.zeros(pivots.size)
    for k in range(pivots.size - 1, -1, -1):
        entering = 0.0
        for p in range(starts[k], starts[k + 1]):
            entering += law[later[p]] * lower[p]
        _balance(law, k, entering, pivots[k])
    return law


@piece
def _balance(law: Floats, k: int, entering: float, leaving: float) -> None:
    """Weigh state k so that as much leaves as enters, scaling the rest down before overflow."""
    if entering < 1e100 * leaving:
        law[k] = entering / leaving
        return
    for i in range(k + 1, law.size):
        law[i] *= leaving / entering if leaving else 0.0
    law[k] = 1.0
