"""Multiclass networks, event by event."""

from diffq.simulation.engines.network._engine import Group, NetworkEngine, blank_recorder
from diffq.simulation.engines.network._replication import Layout, Replication

__all__ = ["Group", "Layout", "NetworkEngine", "Replication", "blank_recorder"]
