"""Random walks under the scalings that lead to Brownian, stable and straight paths."""

from __future__ import annotations

import math

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.diffusion._grid import blocks, stand_in
from diffq.diffusion._stable import power_tail, stable_unit
from diffq.errors import InputError
from diffq.laws import Law, Moments


def scaled_walk(
    step: Law | Moments,
    n: int,
    *,
    paths: int = 1,
    drift: float = 0.0,
    scaling: str = "diffusion",
    rng: Rng = None,
) -> Floats:
    """Random walks, scaled so that they tend to Brownian motion, a stable process or a line.

    With Sₖ the sum of k steps, the `"diffusion"` scaling is (Sₖ − k·mean) / (σ√n). If the variance
    is infinite and P(|step| > x) ~ (x₀ / x)^α, with 1 < α < 2, the divisor is instead

        x₀ (n Γ(2 − α) cos(πα / 2) / (1 − α))^(1/α).

    The end of the walk then tends to the α-stable law of mean 0 and scale 1, which for steps ≥ 0 is
    `scipy.stats.levy_stable(α, 1)`.

    Parameters
    ----------
    step
        The law of a step, which may be a signed one from scipy. `Moments` use their `fit()`.
    n
        The number of steps, which end at the times 1/n, 2/n, ..., 1.
    paths
        The number of walks.
    drift
        This times the time is added, after scaling.
    scaling
        `"diffusion"`, or `"fluid"` for Sₖ / n.
    rng
        A seed or a generator.

    Returns
    -------
    numpy.ndarray
        Of shape (paths, n + 1). Every walk starts at 0.

    Examples
    --------
    >>> dq.diffusion.scaled_walk(dq.Deterministic(2), 4, scaling="fluid")
    array([[0. , 0.5, 1. , 1.5, 2. ]])
    >>> dq.diffusion.scaled_walk(dq.Pareto(1, shape=1.5), 1000, paths=5, rng=1).shape
    (5, 1001)
    """
    law = stand_in("step", step, signed=True)
    n, paths = checks.count("n", n), checks.count("paths", paths)
    drift = checks.number("drift", drift)
    checks.cells("the walks", paths * (n + 1), "Ask for fewer paths or a smaller n.")
    centre, unit = _scale(law, n, checks.choice("scaling", scaling, ("diffusion", "fluid")))
    source, walks = generator(rng), np.zeros((paths, n + 1))
    for block in blocks(paths, n):
        sums = walks[block, 1:]
        np.cumsum((law.sample(sums.shape, source) - centre) / unit + drift / n, axis=1, out=sums)
    return walks


def _scale(law: Law, n: int, scaling: str) -> tuple[float, float]:
    """What is taken from each step, and what it is then divided by."""
    if not math.isfinite(law.mean):
        raise InputError(
            f"step is {law!r}, which has no finite mean, so both the fluid and the Brownian "
            "limit fail. Give a law with a lighter tail."
        )
    if scaling == "fluid":
        return 0.0, n
    if law.var == math.inf:
        return law.mean, stable_unit(power_tail("step", law), n)
    if law.var == 0:
        raise InputError(
            "step has variance 0, so the Brownian limit fails. "
            "Give a law with a variance above 0, or use scaling='fluid'."
        )
    return law.mean, math.sqrt(law.var * n)
