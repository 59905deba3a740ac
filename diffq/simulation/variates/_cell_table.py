"""Variates one at a time from a law in cells, for walks whose length is not known beforehand."""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import piece
from diffq.laws import Cells

CHUNK = 1 << 22
"""The steps of a walk after which a kernel returns, so that Ctrl-C is heard."""

_MARKS = 1 << 14


class CellTable(NamedTuple):
    """A law's quantile function, straight within each cell."""

    rows: Floats  # a row each: the probability at which a cell ends, its value there, its slope
    guide: Ints  # the first cell that ends after each of evenly spaced probabilities


def cell_table(law: Cells) -> CellTable:
    """Tabulate `law`, without the cells that a 53-bit uniform cannot reach."""
    ends = np.cumsum(law.mass)
    ends /= ends[-1]
    mass = np.diff(ends, prepend=0.0)
    seen = mass > 1e-30
    rows = np.column_stack([ends[seen], law.high[seen], (law.high - law.low)[seen] / mass[seen]])
    guide = np.searchsorted(rows[:, 0], np.arange(_MARKS) / _MARKS, side="right")
    return CellTable(rows, guide.astype(np.int64))


@piece
def quantile(table: CellTable, p: float) -> float:
    """The value at the probability 0 ≤ p < 1."""
    cell = table.guide[int(p * _MARKS)]
    while table.rows[cell, 0] <= p:
        cell += 1
    return float(table.rows[cell, 1] - (table.rows[cell, 0] - p) * table.rows[cell, 2])
