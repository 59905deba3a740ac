"""Random walks under the scalings of Donsker's theorem and of the law of large numbers."""

import logging
import math

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.diffusion._grid import blocks
from diffq.errors import InputError
from diffq.laws import Law, Moments, as_law


def scaled_walk(
    step: object,
    n: int,
    *,
    paths: int = 1,
    drift: float = 0.0,
    scaling: str = "diffusion",
    rng: Rng = None,
) -> Floats:
    """Walks of `n` steps at the times 0, 1/n, ..., 1, in an array of shape (paths, n + 1).

    The `"diffusion"` scaling is (Sₖ − k·mean) / (σ√n), and the `"fluid"` scaling is Sₖ / n. To
    either, `drift` × time is added. `step` is any law, signed or not; `Moments` use their `fit()`.
    """
    law = _whole_law(step)
    n, paths = checks.count("n", n), checks.count("paths", paths)
    drift = checks.number("drift", drift)
    checks.cells("the walks", paths * (n + 1), "Ask for fewer paths or a smaller n.")
    centre, unit = _scale(law, n, checks.choice("scaling", scaling, ("diffusion", "fluid")))
    source, walks = generator(rng), np.zeros((paths, n + 1))
    for block in blocks(paths, n):
        sums = walks[block, 1:]
        np.cumsum((law.sample(sums.shape, source) - centre) / unit + drift / n, axis=1, out=sums)
    return walks


def _whole_law(step: object) -> Law:
    if not isinstance(step, Moments):
        return as_law("step", step, signed=True)
    law = step.fit()
    logging.getLogger("diffq").warning("step: only moments are given, so %r stands in", law)
    return law


def _scale(law: Law, n: int, scaling: str) -> tuple[float, float]:
    """What is taken from each step, and what it is then divided by."""
    if not math.isfinite(law.mean):
        raise InputError(
            f"step is {law!r}, which has no finite mean, so both the fluid and the Brownian "
            "limit fail. Give a law with a lighter tail."
        )
    if scaling == "fluid":
        return 0.0, n
    if not 0 < law.var < math.inf:
        raise InputError(
            f"step has variance {law.var:g}, so the Brownian limit fails. "
            "Give a law with a finite variance above 0, or use scaling='fluid'."
        )
    return law.mean, math.sqrt(law.var * n)
