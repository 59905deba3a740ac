"""Waits too rare to be seen by plain simulation, and exact draws of the wait."""

from diffq.simulation.engines.rare._estimators import RareTail, stationary_waits

__all__ = ["RareTail", "stationary_waits"]
