"""One queue under any order of service, event by event."""

from diffq.simulation.engines.disciplines._lines import (
    disciplined_waits,
    priority_classes,
    require_simulable,
)
from diffq.simulation.engines.disciplines._replications import run_events

__all__ = ["disciplined_waits", "priority_classes", "require_simulable", "run_events"]
