"""Bounds, and approximations from heavy traffic and from two moments."""

from diffq.approx._chen_whitt import chen_whitt_tight, chen_whitt_upper
from diffq.approx._martingale import decay_rate, martingale
from diffq.approx._mean_bounds import (
    brumelle_lower,
    daley_upper,
    kingman_lower,
    kingman_upper,
    ott_lower,
)
from diffq.approx._two_moments import allen_cunneen, halfin_whitt, kingman, kraemer, qed
from diffq.approx._whitt import whitt

__all__ = [
    "allen_cunneen",
    "brumelle_lower",
    "chen_whitt_tight",
    "chen_whitt_upper",
    "daley_upper",
    "decay_rate",
    "halfin_whitt",
    "kingman",
    "kingman_lower",
    "kingman_upper",
    "kraemer",
    "martingale",
    "ott_lower",
    "qed",
    "whitt",
]
