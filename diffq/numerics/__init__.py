"""Numerical methods that know nothing of queues or of `Law`."""

from diffq.numerics._erlang import blocking, delay_probability
from diffq.numerics._inversion import EULER_TERMS, Transform, euler, invert, least_float, least_time
from diffq.numerics._poisson import log_head, log_idle, log_tail_ratio, log_term
from diffq.numerics._quadrature import gauss_panels, log_mean_exp, quadrature, stop_loss
from diffq.numerics._search import fewest, first, roots, threshold
from diffq.numerics._sums import running_total

__all__ = [
    "EULER_TERMS",
    "Transform",
    "blocking",
    "delay_probability",
    "euler",
    "fewest",
    "first",
    "gauss_panels",
    "invert",
    "least_float",
    "least_time",
    "log_head",
    "log_idle",
    "log_mean_exp",
    "log_tail_ratio",
    "log_term",
    "quadrature",
    "roots",
    "running_total",
    "stop_loss",
    "threshold",
]
