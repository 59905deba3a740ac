"""The Skorokhod map: the least pushing that keeps a path between two barriers."""

from __future__ import annotations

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
    """What `reflect` returns: `path` = input + `lower_push` − `upper_push`.

    Attributes
    ----------
    path
        The reflected path, in the shape of the input.
    lower_push, upper_push
        The total pushing so far. Each grows only while the path is at its own barrier.

    Examples
    --------
    >>> dq.diffusion.reflect([0, -2, 1]).lower_push
    array([0., 2., 2.])
    """

    path: Floats
    lower_push: Floats
    upper_push: Floats

    def to_frame(self, times: ArrayLike | None = None) -> pl.DataFrame:
        """The reflection as a long table.

        Parameters
        ----------
        times
            The time of each point; by default 0, 1, 2, ...

        Returns
        -------
        polars.DataFrame
            `path, time, value, lower_push, upper_push`.

        Examples
        --------
        >>> dq.diffusion.reflect([0, -2, 1]).to_frame().row(-1)
        (0, 2.0, 3.0, 2.0, 0.0)
        """
        return long_frame(
            times, value=self.path, lower_push=self.lower_push, upper_push=self.upper_push
        )


def reflect(path: ArrayLike, lower: float = 0.0, upper: float = math.inf) -> Reflection:
    """The Skorokhod map: keep a path between two barriers with the least pushing.

    With a barrier at 0 alone, it is z(t) = x(t) + max(0, max −x(s) over s ≤ t). It is exact for an
    input that jumps, or moves straight, from point to point. A first point outside the barriers is
    a jump like any other, and is pushed back at once.

    Parameters
    ----------
    path
        One path, or a batch with time on the last axis.
    lower, upper
        The barriers. Either may be infinite.

    Returns
    -------
    Reflection
        The reflected `path`, with `lower_push` and `upper_push`.

    Examples
    --------
    >>> dq.diffusion.reflect([0, -2, 1, 4], upper=5).path
    array([0., 0., 3., 5.])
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
