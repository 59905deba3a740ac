"""Arrays of paths as long frames."""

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


def to_frame(paths: ArrayLike, times: ArrayLike | None = None) -> "pl.DataFrame":
    """The frame `path, time, value` of one path or a batch. `times` default to 0, 1, 2, ..."""
    return long_frame(times, value=checks.numbers("paths", paths))


def long_frame(times: ArrayLike | None, **columns: Floats) -> "pl.DataFrame":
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
