"""A day of calls, on agents whose number changes from interval to interval."""

from diffq.simulation.engines.day._run import (
    CEILINGS,
    DAY_METRICS,
    NO_CALLS,
    Attempt,
    DayRun,
    Trial,
    Workload,
)

__all__ = ["CEILINGS", "DAY_METRICS", "NO_CALLS", "Attempt", "DayRun", "Trial", "Workload"]
