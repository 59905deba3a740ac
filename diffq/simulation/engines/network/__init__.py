"""Multiclass networks, event by event."""

from diffq.simulation.engines.network._job import NetworkJob, Tallies, blank_recorder
from diffq.simulation.engines.network._replication import Layout, Replication

__all__ = ["Layout", "NetworkJob", "Replication", "Tallies", "blank_recorder"]
