"""The answers about one queue: whatever joins two engines, and the frames that hold the results."""

from diffq.analysis._bounds import bounds
from diffq.analysis._compare import compare, wait_table
from diffq.analysis._log import compare_log
from diffq.analysis._methods import methods
from diffq.analysis._simulate import simulate
from diffq.analysis._trace import replay, trace
from diffq.analysis._wait import Wait, wait

__all__ = [
    "Wait",
    "bounds",
    "compare",
    "compare_log",
    "methods",
    "replay",
    "simulate",
    "trace",
    "wait",
    "wait_table",
]
