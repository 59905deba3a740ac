"""Gaussian elimination without subtraction, after Grassmann, Taksar and Heyman (GTH).

States are censored one by one. A state's pivot is the sum of its rates to the later states and
to the outside, so diag(total rates) − moves = (diag(pivots) − lower)(I − upper) with no negative
entry in `lower` or `upper`. The smallest result has as many digits as the largest.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spilu, spsolve_triangular

from diffq.base.arrays import Floats, Ints
from diffq.errors import InputError
from diffq.markov import _elimination_kernels as kernels
from diffq.markov._matrices import Matrix, compact, with_diagonal

_PANEL = 32
_MAX_FILL = 10**8


def stationary(moves: Matrix) -> Floats:
    """The stationary law of an irreducible chain."""
    order, lower, _, pivots = _factor(moves, np.zeros(moves.shape[0]))
    # One pivot is 0: the last, or that of a state from which all later ones underflow.
    if np.count_nonzero(pivots) < pivots.size - 1:
        raise InputError(
            "parts of the chain reach each other at rates below 1e-308, too small to weigh them. "
            "Solve each part alone, or use BirthDeath if the chain is one."
        )
    law = np.empty(pivots.size)
    if isinstance(lower, np.ndarray):
        law[order] = kernels.dense_law(lower, pivots)
    else:
        law[order] = kernels.sparse_law(lower.indptr, lower.indices, lower.data, pivots)
    return law / float(law.sum())


class Sojourns:
    """The matrix of mean times in each state until the chain leaves, at the rates `exits`."""

    def __init__(self, moves: Matrix, exits: Floats) -> None:
        self._order, lower, upper, pivots = _factor(moves, exits)
        if not pivots.all():
            raise InputError(_TOO_LONG)
        if isinstance(lower, np.ndarray):
            lower, upper = np.tril(lower), np.triu(upper)
        self._lower, self._upper = with_diagonal(-lower, pivots), with_diagonal(-upper, 1.0)

    def earned(self, rewards: Floats) -> Floats:
        """From each state, the total of `rewards` per unit of time."""
        return self._solve(self._lower, self._upper, rewards)

    def spent(self, law: Floats) -> Floats:
        """The time in each state, from a start drawn from `law`."""
        return self._solve(self._upper.T, self._lower.T, law)

    def _solve(self, lower: Matrix, upper: Matrix, values: Floats) -> Floats:
        solved, result = values[self._order], np.empty(values.shape)
        with np.errstate(over="ignore", invalid="ignore"):
            for factor, below in (lower, True), (upper, False):
                if isinstance(factor, np.ndarray):
                    solved = linalg.solve_triangular(
                        factor, solved, lower=below, check_finite=False
                    )
                else:
                    solved = spsolve_triangular(factor, solved, lower=below)
        if not np.isfinite(solved).all():
            raise InputError(_TOO_LONG)
        result[self._order] = solved
        return result


_TOO_LONG = "a mean time is finite but above 1e308, too large to hold. Choose a nearer target."


def _factor(moves: Matrix, exits: Floats) -> tuple[Ints, Matrix, Matrix, Floats]:
    """The order of elimination, lower, upper and the pivots. Dense factors share one array."""
    moves, size = compact(moves), exits.size
    if not isinstance(moves, np.ndarray):
        return _sparse_factor(moves, exits)
    work, pivots = np.empty((size, size + 1)), np.empty(size)
    work[:, :size], work[:, size] = moves, exits
    for low in range(0, size, _PANEL):
        high = min(low + _PANEL, size)
        kernels.eliminate_panel(work, pivots, low, high)
        if high < size:
            work[high:, high:] += work[high:, low:high] @ work[low:high, high:]
    return np.arange(size), work[:, :size], work[:, :size], pivots


def _sparse_factor(moves: Matrix, exits: Floats) -> tuple[Ints, Matrix, Matrix, Floats]:
    order = _minimum_degree(sparse.csr_array(moves + moves.T))
    moves = moves[order][:, order]
    links = sparse.csr_array(sparse.tril(moves + moves.T))
    starts, later = kernels.fill(links.indptr, links.indices, _MAX_FILL)
    if starts[-1] > _MAX_FILL:
        raise InputError(
            f"solving these {order.size:,} states would fill in more than {_MAX_FILL:,} rates. "
            "Use fewer states, or time_average."
        )
    rows = sparse.csc_array((np.ones(later.size, bool), later, starts), shape=moves.shape).tocsr()
    lower, upper, pivots = kernels.eliminate_rows(
        (moves.indptr, moves.indices, moves.data),
        exits[order],
        (rows.indptr, rows.indices),
        (starts, later.view(np.uint32)),
    )
    return (
        order,
        sparse.csc_array((lower, later, starts), shape=moves.shape),
        sparse.csr_array((upper, later, starts), shape=moves.shape),
        pivots,
    )


def _minimum_degree(links: Matrix) -> Ints:
    """An order that adds few rates. SuperLU gives it only with a factor, so it gets a cheap one."""
    degrees = np.diff(links.indptr)
    hub = degrees > 10 * np.sqrt(degrees.size)  # hubs go last anyway, and make the search quadratic
    rest = np.flatnonzero(~hub)
    pattern = with_diagonal((links[rest][:, rest] > 0).astype(float), 1e3 * degrees.size).tocsc()
    pattern.indices, pattern.indptr = sparse.safely_cast_index_arrays(pattern)
    factor = spilu(pattern, drop_tol=1, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    return np.concatenate([rest[np.argsort(factor.perm_c)], np.flatnonzero(hub)])
