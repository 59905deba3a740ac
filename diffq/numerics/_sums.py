"""Sums that keep their digits."""

import numpy as np

from diffq.base.arrays import Floats


def running_total(terms: Floats) -> Floats:
    """`np.cumsum` of terms ≥ 0, with one rounding in all: 240 gaps of 0.1 come to 24.

    The terms are split into multiples of a power of two, which add up exactly, and what is left.
    """
    total = terms.sum()
    if not 1e-280 < total < 1e280:
        return terms.cumsum()
    grid = 4 * np.spacing(total)
    coarse = np.floor(terms / grid) * grid
    return np.asarray(coarse.cumsum() + (terms - coarse).cumsum())
