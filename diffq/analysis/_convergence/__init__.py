"""Sequences of queues beside their limits, and the verdict on whether they get there."""

from diffq.analysis._convergence._converge import CONVERGENCE_SCHEMA, converge
from diffq.analysis._convergence._regimes import REGIMES
from diffq.analysis._convergence._scaled_queue import scaled_queue
from diffq.analysis._convergence._verdict import verdict

__all__ = ["CONVERGENCE_SCHEMA", "REGIMES", "converge", "scaled_queue", "verdict"]
