"""Arrival processes."""

from diffq.processes._markovian import MAP, MMPP
from diffq.processes._observed import Observed
from diffq.processes._poisson import Poisson
from diffq.processes._process import ArrivalProcess

__all__ = ["MAP", "MMPP", "ArrivalProcess", "Observed", "Poisson"]
