"""The Harrison-Reiman map, which keeps a path in the orthant by pushing along the columns of R.

A step to the point w solves a linear complementarity problem: find y ≥ 0 such that
z = w + R y ≥ 0, with y_i = 0 wherever z_i > 0. Murty's least-index pivoting finds the faces that
push, and a linear system then gives y exactly.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Bools, Floats, Ints
from diffq.base.jit import kernel, piece
from diffq.diffusion._frames import long_frame
from diffq.errors import InputError

if TYPE_CHECKING:
    import polars as pl

_ROUNDING = 1e-13
_MAX_PIVOTS = 100_000


@dataclass(frozen=True, eq=False)
class OrthantReflection:
    """What `reflect_orthant` returns: `path` = input + `lower_push @ reflection.T`.

    Attributes
    ----------
    path
        The reflected path, in the shape of the input.
    lower_push
        The total push so far from each face. Push i grows only while coordinate i is 0.

    Examples
    --------
    >>> dq.diffusion.reflect_orthant([[0, 5], [-1, 5]], [[1, 0], [-1, 1]]).lower_push[-1]
    array([1., 0.])
    """

    path: Floats
    lower_push: Floats

    def to_frame(self, times: ArrayLike | None = None) -> pl.DataFrame:
        """The reflection as a long table.

        Parameters
        ----------
        times
            The time of each point; by default 0, 1, 2, ...

        Returns
        -------
        polars.DataFrame
            `path, coordinate, time, value, lower_push`.

        Examples
        --------
        >>> dq.diffusion.reflect_orthant([[-1, 5]], np.eye(2)).to_frame().rows()
        [(0, 0, 0.0, 0.0, 1.0), (0, 1, 0.0, 5.0, 0.0)]
        """
        import polars as pl

        frame = long_frame(
            times, value=self.path.swapaxes(-1, -2), lower_push=self.lower_push.swapaxes(-1, -2)
        )
        series, d = pl.col("path"), self.path.shape[-1]
        return frame.select(series // d, (series % d).alias("coordinate"), pl.exclude("path"))


def reflect_orthant(path: ArrayLike, reflection: ArrayLike) -> OrthantReflection:
    """The Harrison-Reiman map: keep every coordinate of a path at 0 or above.

    It finds z = x + R y ≥ 0, where yᵢ never falls and grows only while zᵢ = 0. It is exact for an
    input that jumps from point to point.

    Parameters
    ----------
    path
        Of shape (times, d), or a batch (..., times, d).
    reflection
        R, whose column i is the direction of the push from face i. With each column divided by its
        diagonal entry it must be I − Q, where |Q| has a spectral radius below 1. For an open
        network it is I − `routing.T`.

    Returns
    -------
    OrthantReflection
        The reflected `path`, and `lower_push`.

    Examples
    --------
    An idle first station starves the second:

    >>> dq.diffusion.reflect_orthant([[0, 5], [-1, 5]], [[1, 0], [-1, 1]]).path[-1]
    array([0., 4.])
    """
    matrix = _harrison_reiman(reflection)
    free, d = checks.numbers("path", path), len(matrix)
    if free.ndim < 2 or free.shape[-1] != d or free.size == 0:
        raise InputError(
            f"path has shape {free.shape} and reflection is {d} by {d}. "
            f"Give a path of shape (times, {d})."
        )
    checks.cells("the reflection", 2 * free.size, "Reflect fewer paths at once.")
    return sweep(free, matrix)


def sweep(free: Floats, reflection: Floats) -> OrthantReflection:
    """The map on checked arrays. It succeeds if all principal minors of R are positive."""
    d, matrix = len(reflection), np.array(reflection, order="C")
    batch = np.ascontiguousarray(free).reshape(-1, *free.shape[-2:])
    held, pushed = np.empty(batch.shape), np.empty(batch.shape)
    work = np.empty((4, d)), np.empty(d, np.bool_), np.empty(d, np.int64), np.empty((d, d + 1))
    if not _sweep(batch, matrix, held, pushed, *work):
        raise InputError(
            "reflection is so nearly singular that rounding hides which faces push. "
            "Give a matrix whose entries off the diagonal are smaller."
        )
    return OrthantReflection(held.reshape(free.shape), pushed.reshape(free.shape))


def _harrison_reiman(reflection: ArrayLike) -> Floats:
    matrix = checks.numbers("reflection", reflection)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"reflection has shape {matrix.shape}. Give a square matrix.")
    diagonal = matrix.diagonal()
    if diagonal[i := int(diagonal.argmin())] <= 0:
        raise InputError(
            f"reflection[{i}, {i}] is {diagonal[i]:g}, so face {i} does not push into the "
            "orthant. Give a diagonal above 0."
        )
    radius = np.abs(np.linalg.eigvals(np.abs(np.eye(len(matrix)) - matrix / diagonal))).max()
    if radius >= 1 - 1e-12:
        raise InputError(
            f"reflection, scaled to a unit diagonal, is I − Q where |Q| has spectral radius "
            f"{radius:.6g}. The Harrison-Reiman map needs one below 1: for a network, give "
            "I − routing.T, with routes by which every customer can leave."
        )
    return np.ascontiguousarray(matrix)


@kernel
def _sweep(
    free: Floats,
    matrix: Floats,
    held: Floats,
    pushed: Floats,
    vectors: Floats,
    active: Bools,
    faces: Ints,
    system: Floats,
) -> bool:
    """Fill `held` and `pushed`, and say whether every step was solved. The rest is work space."""
    w, y, push, shift = vectors[0], vectors[1], vectors[2], vectors[3]
    d = len(matrix)
    for row in range(free.shape[0]):
        for i in range(d):
            push[i] = shift[i] = 0.0
        for k in range(free.shape[1]):
            outside = False
            for i in range(d):
                w[i] = free[row, k, i] + shift[i]
                active[i] = w[i] < 0
                outside |= active[i]
            if outside:
                if not _pivot(matrix, w, y, active, faces, system):
                    return False
                for j in range(d):
                    if active[j]:
                        push[j] += y[j]
                        for i in range(d):
                            shift[i] += matrix[i, j] * y[j]
            for i in range(d):
                held[row, k, i] = 0.0 if active[i] else max(free[row, k, i] + shift[i], 0.0)
                pushed[row, k, i] = push[i]
    return True


@piece
def _pivot(
    matrix: Floats, w: Floats, y: Floats, active: Bools, faces: Ints, system: Floats
) -> bool:
    """Switch faces on or off until `y` solves the complementarity problem."""
    for _ in range(_MAX_PIVOTS):
        _push_to_faces(matrix, w, y, active, faces, system)
        wrong = _first_wrong_face(matrix, w, y, active)
        if wrong < 0:
            return True
        active[wrong] = not active[wrong]
    return False


@piece
def _first_wrong_face(matrix: Floats, w: Floats, y: Floats, active: Bools) -> int:
    """The first face that pulls, or that is crossed and does not push; −1 if there is none."""
    for i in range(len(w)):
        if active[i]:
            if y[i] < 0:
                return i
            continue
        z, size = w[i], abs(w[i])
        for j in range(len(w)):
            z += matrix[i, j] * y[j]
            size += abs(matrix[i, j] * y[j])
        if z < -_ROUNDING * size:
            return i
    return -1


@piece
def _push_to_faces(
    matrix: Floats, w: Floats, y: Floats, active: Bools, faces: Ints, system: Floats
) -> None:
    """Solve w + R y = 0 on the active faces. Such a matrix needs no exchange of rows."""
    n = 0
    for i in range(len(w)):
        y[i] = 0.0
        if active[i]:
            faces[n] = i
            n += 1
    for a in range(n):
        for b in range(n):
            system[a, b] = matrix[faces[a], faces[b]]
        system[a, n] = -w[faces[a]]
        for above in range(a):
            factor = system[a, above] / system[above, above]
            for b in range(above + 1, n + 1):
                system[a, b] -= factor * system[above, b]
    for a in range(n - 1, -1, -1):
        rest = system[a, n]
        for b in range(a + 1, n):
            rest -= system[a, b] * y[faces[b]]
        y[faces[a]] = rest / system[a, a]
