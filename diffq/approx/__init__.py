"""Bounds, and approximations from heavy traffic and from two moments."""

from diffq.approx._bursty import bursty
from diffq.approx._calibrated import calibrated
from diffq.approx._chen_whitt import chen_whitt_tight, chen_whitt_upper
from diffq.approx._correction import dispersion
from diffq.approx._dispersion import dispersion_curve
from diffq.approx._fluid import fluid, fluid_limits
from diffq.approx._garnett import garnett_wait
from diffq.approx._limits import (
    Limit,
    ed_limits,
    heavy_traffic_limit,
    nds_limits,
    qd_limits,
    qed_limits,
    sharing_limit,
)
from diffq.approx._martingale import decay_rate, martingale
from diffq.approx._mean_bounds import (
    brumelle_lower,
    daley_upper,
    kingman_lower,
    kingman_upper,
    ott_lower,
)
from diffq.approx._qed import garnett, halfin_whitt
from diffq.approx._rescaled import rescaled
from diffq.approx._two_moments import allen_cunneen, kingman, kraemer, qed
from diffq.approx._whitt import whitt

__all__ = [
    "Limit",
    "allen_cunneen",
    "brumelle_lower",
    "bursty",
    "calibrated",
    "chen_whitt_tight",
    "chen_whitt_upper",
    "daley_upper",
    "decay_rate",
    "dispersion",
    "dispersion_curve",
    "ed_limits",
    "fluid",
    "fluid_limits",
    "garnett",
    "garnett_wait",
    "halfin_whitt",
    "heavy_traffic_limit",
    "kingman",
    "kingman_lower",
    "kingman_upper",
    "kraemer",
    "martingale",
    "nds_limits",
    "ott_lower",
    "qd_limits",
    "qed",
    "qed_limits",
    "rescaled",
    "sharing_limit",
    "whitt",
]
