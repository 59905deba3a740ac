"""One queue under any order of service, event by event."""

from diffq.simulation.engines.disciplines._lines import (
    KERNELS,
    by_rank,
    disciplined_waits,
    priority_classes,
    require_simulable,
)
from diffq.simulation.engines.disciplines._replications import run_events

__all__ = [
    "KERNELS",
    "by_rank",
    "disciplined_waits",
    "priority_classes",
    "require_simulable",
    "run_events",
]
