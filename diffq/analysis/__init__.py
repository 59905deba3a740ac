"""The answers about one queue: whatever joins two engines, and the frames that hold the results."""

from diffq.analysis._batch import each_queue, points
from diffq.analysis._beside import beside
from diffq.analysis._bounds import bounds, proven
from diffq.analysis._compare import compare
from diffq.analysis._compare_log import compare_log
from diffq.analysis._convergence import CONVERGENCE_SCHEMA, REGIMES, converge, scaled_queue, verdict
from diffq.analysis._dispersion import dispersion
from diffq.analysis._distribution import Distribution
from diffq.analysis._figures import Row
from diffq.analysis._given import wait_given
from diffq.analysis._methods import METHODS, methods
from diffq.analysis._observed import replay_log, with_observed
from diffq.analysis._rare import rare_tail, sample_wait
from diffq.analysis._replay import replay
from diffq.analysis._simulate import ESTIMATES, simulate
from diffq.analysis._sizing import RateSearch, ServerSearch
from diffq.analysis._sojourn import sojourn
from diffq.analysis._targets import Targets, read_targets
from diffq.analysis._trace import trace
from diffq.analysis._wait import Wait, by_formula, formula_doubts, wait, waits
from diffq.analysis._wait_estimate import WaitEstimate
from diffq.analysis._wait_table import wait_table

__all__ = [
    "CONVERGENCE_SCHEMA",
    "ESTIMATES",
    "METHODS",
    "REGIMES",
    "Distribution",
    "RateSearch",
    "Row",
    "ServerSearch",
    "Targets",
    "Wait",
    "WaitEstimate",
    "beside",
    "bounds",
    "by_formula",
    "compare",
    "compare_log",
    "converge",
    "dispersion",
    "each_queue",
    "formula_doubts",
    "methods",
    "points",
    "proven",
    "rare_tail",
    "read_targets",
    "replay",
    "replay_log",
    "sample_wait",
    "scaled_queue",
    "simulate",
    "sojourn",
    "trace",
    "verdict",
    "wait",
    "wait_given",
    "wait_table",
    "waits",
    "with_observed",
]
