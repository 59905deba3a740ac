"""Arrival processes."""

from diffq.processes._poisson import Poisson

__all__ = ["Poisson"]
