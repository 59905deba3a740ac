"""Conditions on the matrices of an SRBM. None depends on the units of the coordinates."""

from itertools import combinations

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import InputError

ROUNDING = 1e-10
_MAX_SEARCH = 10


def completely_s(reflection: Floats) -> bool:
    """Whether at every corner some mix of the pushes there points into the orthant."""
    d = len(reflection)
    if (reflection.diagonal() <= 0).any():
        return False
    unit = reflection / reflection.diagonal()
    if _radius(np.maximum(-unit, 0)) < 1 - ROUNDING:  # true even without the helpful entries
        return True
    if d > _MAX_SEARCH:
        raise InputError(
            f"reflection is {d} by {d}, and its negative entries are so large that all 2^{d} "
            f"corners need a test. Give at most {_MAX_SEARCH} dimensions."
        )
    corners = (faces for size in range(2, d + 1) for faces in combinations(range(d), size))
    return all(_points_inward(unit[np.ix_(faces, faces)]) for faces in corners)


def m_matrix(reflection: Floats) -> bool:
    """Whether the pushes are those of an open network: I − Q with Q ≥ 0 of radius below 1."""
    q = np.eye(len(reflection)) - reflection / reflection.diagonal()
    return bool((q >= 0).all()) and _radius(q) < 1 - ROUNDING


def p_matrix(reflection: Floats) -> bool:
    """Whether every principal minor is positive, so that each step has just one way back in."""
    unit, d = reflection / reflection.diagonal(), len(reflection)
    corners = (faces for size in range(2, d + 1) for faces in combinations(range(d), size))
    return all(np.linalg.det(unit[np.ix_(faces, faces)]) > ROUNDING for faces in corners)


def skew_symmetric(covariance: Floats, reflection: Floats) -> bool:
    """Whether 2Γ = R D⁻¹ Λ + Λ D⁻¹ Rᵀ, where D and Λ are the diagonals of R and Γ."""
    variance = covariance.diagonal()
    half = reflection / reflection.diagonal() * variance
    slack = ROUNDING * np.sqrt(np.outer(variance, variance))
    return bool((variance > 0).all() and (np.abs(2 * covariance - half - half.T) <= slack).all())


def semidefinite(covariance: Floats) -> bool:
    """Whether the matrix is symmetric and has no negative eigenvalue, but for rounding."""
    sigma = np.sqrt(np.abs(covariance.diagonal()))
    unit = np.where(sigma > 0, sigma, 1)
    correlation = covariance / np.outer(unit, unit)
    symmetric = np.allclose(correlation, correlation.T, rtol=0, atol=ROUNDING)
    return symmetric and bool(np.linalg.eigvalsh(correlation)[0] > -ROUNDING)


def _radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def _points_inward(matrix: Floats) -> bool:
    """Whether R y > 0 for some y ≥ 0: maximise the least entry t of R y, with y at most 1."""
    from scipy import linalg, optimize

    n, balanced = len(matrix), linalg.matrix_balance(matrix)[0]
    gain, rows = np.append(np.zeros(n), -1), np.column_stack([-balanced, np.ones(n)])
    best = optimize.linprog(gain, A_ub=rows, b_ub=np.zeros(n), bounds=(0, 1)).fun
    return best is not None and -best > ROUNDING
