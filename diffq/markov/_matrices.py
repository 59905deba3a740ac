"""Matrices of moves, dense or sparse: reading them, and the few operations that differ."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.errors import InputError

Matrix: TypeAlias = Any
"""A numpy array or a `csr_array` without stored zeros."""

MAX_STATES = 10**7
MAX_DENSE = 4000
"""The most states for which a whole transition matrix or spectrum is computed."""


def read(name: str, given: Any) -> tuple[Matrix, float]:
    """A copy of a square matrix of finite numbers, and the rounding to allow in its row sums."""
    rounding = 1e-6 if getattr(given, "dtype", None) == np.float32 else 1e-9
    if not sparse.issparse(given):
        given = checks.numbers(name, given)
    if given.ndim != 2 or not 0 < given.shape[0] == given.shape[1] <= MAX_STATES:
        raise InputError(
            f"{name} has shape {given.shape}. Give a square matrix of 1 to {MAX_STATES:,} states."
        )
    if isinstance(given, np.ndarray):
        return given.copy(), rounding
    matrix = sparse.csr_array(given, copy=True)
    matrix.data = checks.numbers(f"{name}.data", matrix.data)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix, rounding


def with_diagonal(matrix: Matrix, diagonal: Floats | float) -> Matrix:
    """A copy with another diagonal."""
    if not isinstance(matrix, np.ndarray):
        added = sparse.diags_array(np.broadcast_to(diagonal, matrix.shape[0]))
        return sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()) + added)
    result = matrix.copy()
    np.fill_diagonal(result, diagonal)
    return result


def divided(matrix: Matrix, divisors: Floats) -> Matrix:
    """Each row over its divisor."""
    if isinstance(matrix, np.ndarray):
        return matrix / divisors[:, None]
    result = sparse.csr_array(matrix, copy=True)
    result.data /= np.repeat(divisors, np.diff(result.indptr))
    return result


def stochastic(matrix: Matrix) -> Matrix:
    """Each row scaled to sum to 1."""
    return divided(matrix, matrix.sum(axis=1))


def block(matrix: Matrix, states: Ints) -> Matrix:
    """The moves among `states`, which are in rising order."""
    return matrix if states.size == matrix.shape[0] else matrix[states][:, states]


def compact(matrix: Matrix) -> Matrix:
    """The matrix in the form that is quicker to work with."""
    size = matrix.shape[0]
    if not isinstance(matrix, np.ndarray):
        return matrix.toarray() if size <= 200 or matrix.nnz > size**2 / 20 else matrix
    thin = size > 500 and np.count_nonzero(matrix) < 8 * size
    return sparse.csr_array(matrix) if thin else matrix


def dense(matrix: Matrix, purpose: str, remedy: str) -> Floats:
    """The matrix as an array, if it is small enough for `purpose`."""
    if (size := matrix.shape[0]) > MAX_DENSE:
        raise InputError(
            f"the chain has {size:,} states, and the limit for {purpose} is {MAX_DENSE:,}. {remedy}"
        )
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())
