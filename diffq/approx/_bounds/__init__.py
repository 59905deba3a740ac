"""Proven bounds on the wait, and two conjectures. docs/proofs.md has the proofs."""

from diffq.approx._bounds._chen_whitt import chen_whitt_tight, chen_whitt_upper
from diffq.approx._bounds._classical import (
    brumelle_lower,
    daley_upper,
    kingman_lower,
    kingman_upper,
    ott_lower,
)
from diffq.approx._bounds._figures import Proven, proven_figures
from diffq.approx._bounds._martingale import decay_rate, martingale
from diffq.approx._bounds._table import BOUNDS

__all__ = [
    "BOUNDS",
    "Proven",
    "brumelle_lower",
    "chen_whitt_tight",
    "chen_whitt_upper",
    "daley_upper",
    "decay_rate",
    "kingman_lower",
    "kingman_upper",
    "martingale",
    "ott_lower",
    "proven_figures",
]
