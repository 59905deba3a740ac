"""Arrays of paths as long frames."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.diffusion._grid import ordered_times
from diffq.errors import InputError

if TYPE_CHECKING:
    import polars as pl


def to_frame(paths: ArrayLike, times: ArrayLike | None = None) -> pl.DataFrame:
    """Paths as a long table, for plotting or saving.

    Parameters
    ----------
    paths
        One path, or a batch with time on the last axis.
    times
        The time of each point; by default 0, 1, 2, ...

    Returns
    -------
    polars.DataFrame
        `path, time, value`, with a row for each point.

    Examples
    --------
    >>> dq.diffusion.to_frame([[0, 2], [0, -1]], times=[0, 0.5]).rows()
    [(0, 0.0, 0.0), (0, 0.5, 2.0), (1, 0.0, 0.0), (1, 0.5, -1.0)]
    """
    return long_frame(times, value=checks.numbers("paths", paths))


def long_frame(times: ArrayLike | None, **columns: Floats) -> pl.DataFrame:
    """A row for each path and time, from arrays of one shape with time on the last axis."""
    import polars as pl

    shape = next(iter(columns.values())).shape
    if not shape:
        raise InputError("paths is one number. Give an array with time on its last axis.")
    count, length = math.prod(shape[:-1]), shape[-1]
    checks.cells("the frame", count * length * (2 + len(columns)), "Convert fewer paths at once.")
    grid = np.arange(float(length)) if times is None else ordered_times(times)
    if grid.size != length:
        raise InputError(
            f"there are {grid.size} times for paths of {length} points. Give one for each point."
        )
    index = {"path": np.repeat(np.arange(count), length), "time": np.tile(grid, count)}
    return pl.DataFrame(index | {name: values.flatten() for name, values in columns.items()})
