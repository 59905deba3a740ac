"""Bounds, and approximations from heavy traffic and from two moments."""

from diffq.approx._bounds import (
    BOUNDS,
    Proven,
    brumelle_lower,
    chen_whitt_tight,
    chen_whitt_upper,
    daley_upper,
    decay_rate,
    kingman_lower,
    kingman_upper,
    martingale,
    ott_lower,
    proven_figures,
)
from diffq.approx._bursty import bursty
from diffq.approx._calibrated import (
    LEAST_MOMENTS_SCV,
    MOST_MOMENTS_SCV,
    calibrated,
    calibrated_rows,
)
from diffq.approx._correction import dispersion
from diffq.approx._dispersion import dispersion_curve
from diffq.approx._fluid import fluid, fluid_limits
from diffq.approx._garnett import garnett_wait
from diffq.approx._ground import measured_scvs, rescaled_holds
from diffq.approx._limits import (
    Limit,
    ed_limits,
    heavy_traffic_limit,
    nds_limits,
    qd_limits,
    qed_limits,
    sharing_limit,
)
from diffq.approx._qed import garnett, halfin_whitt
from diffq.approx._rescaled import rescaled
from diffq.approx._second_order import SECOND_ORDER
from diffq.approx._two_moments import allen_cunneen, kingman, kraemer, qed
from diffq.approx._whitt import whitt

__all__ = [
    "BOUNDS",
    "LEAST_MOMENTS_SCV",
    "MOST_MOMENTS_SCV",
    "SECOND_ORDER",
    "Limit",
    "Proven",
    "allen_cunneen",
    "brumelle_lower",
    "bursty",
    "calibrated",
    "calibrated_rows",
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
    "measured_scvs",
    "nds_limits",
    "ott_lower",
    "proven_figures",
    "qd_limits",
    "qed",
    "qed_limits",
    "rescaled",
    "rescaled_holds",
    "sharing_limit",
    "whitt",
]
