"""The Skorokhod map: the least pushing that keeps a path between two barriers."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.jit import kernel
from diffq.diffusion._frames import long_frame
from diffq.errors import InputError

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False)
class Reflection:
    """`path` = input + `lower_push` − `upper_push`. A push grows only at its own barrier."""

    path: Floats
    lower_push: Floats
    upper_push: Floats

    def to_frame(self, times: ArrayLike | None = None) -> "pl.DataFrame":
        """The frame `path, time, value, lower_push, upper_push`."""
        return long_frame(
            times, value=self.path, lower_push=self.lower_push, upper_push=self.upper_push
        )


def reflect(path: ArrayLike, lower: float = 0.0, upper: float = math.inf) -> Reflection:
    """Keep a path, or a batch with time on the last axis, between `lower` and `upper`.

    The map is exact for an input that jumps, or moves straight, from point to point. A first
    point outside the barriers is a jump like any other, and is pushed back at once.
    """
    lower = checks.number("lower", lower, infinite=True)
    upper = checks.number("upper", upper, infinite=True)
    if lower >= upper:
        raise InputError(f"lower is {lower:g} and upper is {upper:g}. Give lower below upper.")
    # The kernels check floats as they go, which saves several passes over a long path.
    floats = isinstance(path, np.ndarray) and path.dtype == np.float64
    free = np.asarray(path) if floats else checks.numbers("path", path)
    if free.ndim == 0 or free.size == 0:
        raise InputError(f"path has shape {free.shape}. Give points, with time on the last axis.")
    checks.cells("the reflection", 3 * free.size, "Reflect fewer paths at once.")
    rows = np.ascontiguousarray(free).reshape(-1, free.shape[-1])
    held, raised, lowered = np.empty(rows.shape), np.empty(rows.shape), np.zeros(rows.shape)
    if upper == math.inf:
        finite = _one_sided(rows, lower, held, raised)
    else:
        finite = _two_sided(rows, lower, upper, held, raised, lowered)
    if not finite:
        checks.numbers("path", free)  # names the point at fault
    return Reflection(*(array.reshape(free.shape) for array in (held, raised, lowered)))


@kernel
def _one_sided(free: Floats, lower: float, held: Floats, raised: Floats) -> bool:
    """Fill the outputs, and say whether the input was finite."""
    for row in range(free.shape[0]):
        push = 0.0
        for k in range(free.shape[1]):
            x = free[row, k]
            if not math.isfinite(x):
                return False
            z = x + push
            if z <= lower:
                push, z = max(push, lower - x), lower
            held[row, k], raised[row, k] = z, push
    return True


@kernel
def _two_sided(
    free: Floats, lower: float, upper: float, held: Floats, raised: Floats, lowered: Floats
) -> bool:
    """Fill the outputs, and say whether the input was finite."""
    for row in range(free.shape[0]):
        up = down = 0.0
        for k in range(free.shape[1]):
            if not math.isfinite(free[row, k]):
                return False
            z = free[row, k] + (up - down)
            if z < lower:
                up, z = up + (lower - z), lower
            elif z > upper:
                down, z = down + (z - upper), upper
            held[row, k], raised[row, k], lowered[row, k] = z, up, down
    return True
