"""How fast a chain forgets its start: distances between laws, and eigenvalues."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import eigsh

from diffq.base import checks
from diffq.base.arrays import Complexes, Floats
from diffq.errors import InputError, warn_accuracy
from diffq.markov._matrices import Matrix, compact, dense, with_diagonal


def total_variation(p: ArrayLike, q: ArrayLike) -> float:
    """The most that two laws on the same states differ on any event: ½ Σ |p − q|.

    Parameters
    ----------
    p, q
        The probabilities of the states, in the same order.

    Examples
    --------
    >>> dq.markov.total_variation([0.5, 0.5], [0.75, 0.25])
    0.25
    """
    first, second = checks.probabilities("p", p), checks.probabilities("q", q)
    if first.size != second.size:
        raise InputError(f"p has {first.size} states and q has {second.size}. Give equal numbers.")
    return min(1.0, float(np.abs(first - second).sum() / 2))


def eigenvalues(moves: Matrix, *, reversible: bool) -> Floats | Complexes:
    """Those of the generator, without its 0. For a large reversible chain, only the extremes."""
    leaving = moves.sum(axis=1)
    values: Floats | Complexes
    if reversible:
        # Similar to the generator, and symmetric: a queue's own spectrum is ill-conditioned.
        roots = compact(moves) ** 0.5
        symmetric = with_diagonal(roots * roots.T, -leaving)
        values = _symmetric_eigenvalues(symmetric, float(leaving.max()))
    else:
        generator = with_diagonal(moves, -leaving)
        purpose = "the spectrum of a chain that is not reversible"
        values = np.asarray(
            np.linalg.eigvals(dense(generator, purpose, "Use mixing_time with a start."))
        )
    values = values[np.arange(values.size) != np.abs(values).argmin()]
    if -values.real.max() < 1e-12 * leaving.max():
        warn_accuracy("the spectral gap is lost in rounding. Use mixing_time instead.")
    return np.asarray(values)


def _symmetric_eigenvalues(matrix: Matrix, fastest: float) -> Floats:
    if isinstance(matrix, np.ndarray) or matrix.shape[0] <= 1000:
        return np.asarray(np.linalg.eigvalsh(dense(matrix, "a spectrum", "Give a sparse matrix.")))
    guess = np.random.default_rng(0).random(matrix.shape[0])
    top = eigsh(matrix, 2, sigma=1e-9 * fastest, v0=guess, return_eigenvectors=False)
    bottom = eigsh(matrix, 1, sigma=-(2 + 1e-9) * fastest, v0=guess, tol=1e-9)[0]
    return np.append(top, bottom)
