"""Stochastic orders between laws, and couplings of their samples."""

from diffq.orders._couplings import maximal_coupling, quantile_coupling
from diffq.orders._orders import Check, check, holds

__all__ = ["Check", "check", "holds", "maximal_coupling", "quantile_coupling"]
