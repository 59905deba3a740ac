"""What follows from which moves are possible: classes, periods and reach."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from diffq.base.arrays import Bools, Ints
from diffq.markov._matrices import Matrix


def classes(moves: Matrix) -> tuple[list[Ints], list[Ints]]:
    """All communicating classes and the closed ones, each in the order of their first states."""
    size = moves.shape[0]
    if isinstance(moves, np.ndarray) and np.count_nonzero(moves) == size * (size - 1):
        return [np.arange(size)], [np.arange(size)]
    graph = sparse.csr_array(moves)  # csgraph would take a dense matrix's tiny rates for 0
    count, labels = csgraph.connected_components(graph, connection="strong")
    sources = np.repeat(labels, np.diff(graph.indptr))
    leaks = np.bincount(sources[sources != labels[graph.indices]], minlength=count)
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    members.sort(key=lambda states: states[0])
    return members, [states for states in members if not leaks[labels[states[0]]]]


def period(moves: Matrix) -> int:
    """The greatest common divisor of the cycles of one class, or 0 if it has none."""
    graph = sparse.csr_array(moves)
    depth = csgraph.dijkstra(graph, indices=[0], unweighted=True)[0].astype(np.int64)
    sources, targets = graph.nonzero()
    return int(np.gcd.reduce(depth[sources] + 1 - depth[targets]))


def reaching(moves: Matrix, goal: Bools, *, avoiding: Bools | None = None) -> Bools:
    """The states with a path to `goal` that does not pass through `avoiding`."""
    if not goal.any():
        return goal
    graph = sparse.csr_array(moves)
    if avoiding is not None:
        graph = sparse.csr_array(sparse.diags_array(1.0 - avoiding) @ graph)
        graph.eliminate_zeros()
    steps = csgraph.dijkstra(graph.T, indices=np.flatnonzero(goal), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(steps))
