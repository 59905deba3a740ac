"""The answers about one queue: whatever joins two engines, and the frames that hold the results."""

from diffq.analysis._bounds import bounds
from diffq.analysis._compare import compare, wait_table
from diffq.analysis._converge import converge
from diffq.analysis._dispersion import dispersion
from diffq.analysis._log import compare_log
from diffq.analysis._methods import methods
from diffq.analysis._rare import rare_tail, sample_wait
from diffq.analysis._regimes import REGIMES
from diffq.analysis._scaled_queue import scaled_queue
from diffq.analysis._simulate import simulate
from diffq.analysis._sojourn import sojourn
from diffq.analysis._trace import replay, trace
from diffq.analysis._verdict import verdict
from diffq.analysis._wait import Wait, wait, waits

__all__ = [
    "REGIMES",
    "Wait",
    "bounds",
    "compare",
    "compare_log",
    "converge",
    "dispersion",
    "methods",
    "rare_tail",
    "replay",
    "sample_wait",
    "scaled_queue",
    "simulate",
    "sojourn",
    "trace",
    "verdict",
    "wait",
    "wait_table",
    "waits",
]
