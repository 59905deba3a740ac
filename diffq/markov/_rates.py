"""Matrices of rates: checks, and linear algebra that takes diagonals from sums, not differences."""

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError


def rate_matrix(name: str, given: object, *, diagonal: bool = False) -> Floats:
    """A read-only copy of a matrix of rates. With `diagonal` it is square, and negative there."""
    rates = np.array(checks.numbers(name, given), ndmin=2)
    if rates.ndim != 2 or rates.size == 0 or (diagonal and rates.shape[0] != rates.shape[1]):
        wanted = "a square matrix" if diagonal else "a matrix"
        raise InputError(f"{name} has shape {np.shape(rates)}. Give {wanted} of rates.")
    if (negative := (off_diagonal(rates) if diagonal else rates) < 0).any():
        i, j = np.argwhere(negative)[0]
        where = " off the diagonal" if diagonal else ""
        raise InputError(f"{name}[{i}, {j}] is {rates[i, j]:g}. Give rates of 0 or more{where}.")
    rates.flags.writeable = False
    return rates


def require_balance(name: str, local: Floats, exits: Floats | float = 0.0) -> None:
    """Refuse a diagonal that does not balance the other rates of its row, and the `exits`."""
    totals = local.sum(axis=1) + exits
    if (bad := np.abs(totals) > 1e-6 * np.abs(local.diagonal())).any():
        raise InputError(
            f"row {bad.argmax()} of {name} sums to {totals[bad.argmax()]:g}. Give rows that sum "
            "to 0: the diagonal is minus the total rate of leaving."
        )


def off_diagonal(rates: Floats) -> Floats:
    """A copy with 0 on the diagonal."""
    moves = rates.copy()
    np.fill_diagonal(moves, 0.0)
    return moves


def balanced(rates: Floats, exits: Floats | float = 0.0) -> Floats:
    """A copy with the diagonal that makes each row sum to −`exits`."""
    moves = off_diagonal(rates)
    np.fill_diagonal(moves, -moves.sum(axis=1) - exits)
    return moves


def sojourns(rates: Floats, exits: Floats) -> Floats:
    """The mean time in state j, from state i, before the chain leaves at the rates `exits`."""
    # The transpose needs no pivoting, which would mix small entries with large ones.
    times: Floats = np.maximum(np.linalg.inv(-balanced(rates, exits).T).T, 0.0)
    return times


def gth(rates: Floats) -> Floats:
    """The stationary law of a chain with one closed class, by Grassmann, Taksar and Heyman.

    The diagonal is not read, so `rates` may as well be transition probabilities. Nothing is
    subtracted, and the smallest probability has as many digits as the largest.
    """
    moves, size = rates.copy(), len(rates)
    leaving, last = np.zeros(size), size - 1
    for k in range(size - 1):
        leaving[k] = moves[k, k + 1 :].sum()
        if leaving[k] == 0:  # the later states are transient
            last = k
            break
        moves[k + 1 :, k + 1 :] += np.outer(moves[k + 1 :, k], moves[k, k + 1 :] / leaving[k])
    law = np.zeros(size)
    law[last] = 1.0
    for k in reversed(range(last)):
        entering = law[k + 1 :] @ moves[k + 1 :, k]
        law *= leaving[k] / (entering + leaving[k])
        law[k] = entering / (entering + leaving[k])
    return law
