"""The answers about one queue: whatever joins two engines, and the frames that hold the results."""

from diffq.analysis._batch import points
from diffq.analysis._bounds import bounds, proven, proven_wait
from diffq.analysis._compare import Row, beside, compare, wait_frame
from diffq.analysis._convergence import CONVERGENCE_SCHEMA, REGIMES, converge, scaled_queue, verdict
from diffq.analysis._dispersion import dispersion
from diffq.analysis._logs.comparison import compare_log
from diffq.analysis._methods import METHODS, methods
from diffq.analysis._rare import rare_tail, sample_wait
from diffq.analysis._replay import replay
from diffq.analysis._simulate import ESTIMATES, simulate
from diffq.analysis._sojourn import sojourn
from diffq.analysis._trace import trace
from diffq.analysis._wait import Wait, wait, waits

__all__ = [
    "CONVERGENCE_SCHEMA",
    "ESTIMATES",
    "METHODS",
    "REGIMES",
    "Row",
    "Wait",
    "beside",
    "bounds",
    "compare",
    "compare_log",
    "converge",
    "dispersion",
    "methods",
    "points",
    "proven",
    "proven_wait",
    "rare_tail",
    "replay",
    "sample_wait",
    "scaled_queue",
    "simulate",
    "sojourn",
    "trace",
    "verdict",
    "wait",
    "wait_frame",
    "waits",
]
