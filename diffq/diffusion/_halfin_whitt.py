"""The QED limit of X = (N − m) / √m, with N customers present and load = m − β√m.

With time in mean service times, dX = −(β + X) dt + √2 dW while servers are idle (X < 0), and
dX = −(β + θX) dt + √2 dW while there is a queue, where θ is 1 / `patience_ratio`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel, piece
from diffq.base.seeds import Rng, generator
from diffq.diffusion._grid import blocks, layout, subdivide
from diffq.diffusion._qed_law import QEDLaw
from diffq.errors import InputError, UnstableError
from diffq.laws import Law

_STEPS_PER_RELAXATION = 50


@dataclass(frozen=True)
class HalfinWhitt:
    """The limit of X = (N − m) / √m in M/M/m+M, with N present and load m − β√m.

    With time in mean service times, dX = −(β + X) dt + √2 dB while servers are idle (X < 0), and
    dX = −(β + X / `patience_ratio`) dt + √2 dB while there is a queue. For other laws, see `QED`.

    Parameters
    ----------
    beta
        Spare servers in units of √m. With a finite `patience_ratio` it may be negative.
    patience_ratio
        Mean patience over mean service. By default nobody abandons.

    Examples
    --------
    >>> round(dq.diffusion.HalfinWhitt(1).stationary().sf(0), 4)
    0.2234
    """

    beta: float
    patience_ratio: float = field(default=math.inf, kw_only=True)

    def __post_init__(self) -> None:
        vars(self).update(
            beta=checks.number("beta", self.beta),
            patience_ratio=checks.positive("patience_ratio", self.patience_ratio, infinite=True),
        )

    def stationary(self) -> Law:
        """The long-run law: two normal pieces that meet at 0. Its `sf(0)` is the chance of a wait.

        Without abandonment the upper piece is exponential, and `beta` must be above 0.

        Examples
        --------
        >>> round(dq.diffusion.HalfinWhitt(0, patience_ratio=1).stationary().sf(0), 4)
        0.5
        """
        if self.beta <= 0 and self.patience_ratio == math.inf:
            raise UnstableError(
                f"beta is {self.beta:g} and nobody abandons, so there is no stationary law. "
                "Give a beta above 0, or a finite patience_ratio."
            )
        return QEDLaw(self.beta, self.patience_ratio)

    def paths(
        self,
        times: ArrayLike,
        count: int = 1,
        *,
        start: ArrayLike = 0.0,
        step: float | None = None,
        rng: Rng = None,
    ) -> Floats:
        """Paths by Heun's scheme, whose error in an expectation falls like `step`².

        Parameters
        ----------
        times
            Rising times ≥ 0, in mean service times.
        count
            The number of paths.
        start
            The value at time 0: one number, or one for each path.
        step
            The longest step; by default 1/50 of the shorter of mean service and mean patience.
        rng
            A seed or a generator.

        Returns
        -------
        numpy.ndarray
            Of shape (count, len(times)).

        Examples
        --------
        >>> dq.diffusion.HalfinWhitt(1).paths([1, 2, 5], 100, rng=1).shape
        (100, 3)
        """
        relaxation = min(1.0, self.patience_ratio)
        step = relaxation / _STEPS_PER_RELAXATION if step is None else checks.positive("step", step)
        if step > relaxation:
            raise InputError(
                f"step is {step:g}, too long to follow the drift. Give {relaxation:g} or less."
            )
        gaps, starts, paths = layout(times, count, start)
        steps, pieces = subdivide(gaps, step, len(paths))
        source, theta = generator(rng), 1 / self.patience_ratio
        for block in blocks(len(paths), int(pieces.sum())):
            _heun(source, self.beta, theta, steps, pieces, starts[block], paths[block])
        return paths


@piece
def _drift(x: float, beta: float, theta: float) -> float:
    return -beta - min(x, 0.0) - theta * max(x, 0.0)


@kernel
def _heun(
    rng: np.random.Generator,
    beta: float,
    theta: float,
    steps: Floats,
    pieces: Ints,
    starts: Floats,
    paths: Floats,
) -> None:
    for row in range(len(paths)):
        x = starts[row]
        for k in range(len(steps)):
            h, sigma = steps[k], math.sqrt(2 * steps[k])
            for _ in range(pieces[k]):
                shaken, slope = x + sigma * rng.standard_normal(), _drift(x, beta, theta)
                x = shaken + h / 2 * (slope + _drift(shaken + h * slope, beta, theta))
            paths[row, k] = x
