"""The simulator. It knows none of the formulas, so that it can check them."""

from diffq.simulation.engines.day import (
    CEILINGS,
    DAY_METRICS,
    NO_CALLS,
    Attempt,
    DayRun,
    Trial,
    Workload,
)
from diffq.simulation.engines.disciplines import (
    KERNELS,
    by_rank,
    disciplined_waits,
    priority_classes,
)
from diffq.simulation.engines.network import (
    Group,
    Layout,
    NetworkEngine,
    Replication,
    blank_recorder,
)
from diffq.simulation.engines.queue import Asked, QueueRows
from diffq.simulation.engines.rare import RareTail, stationary_waits
from diffq.simulation.engines.replay import (
    Customers,
    Shifts,
    replay_customers,
    replay_losses,
    replay_waits,
)
from diffq.simulation.engines.slotted import SLOTTED_REPLICATIONS, SlottedEngine
from diffq.simulation.engines.wait import settles_within, simulated_wait
from diffq.simulation.run import (
    MAX_CUSTOMERS,
    SERVICE,
    Engine,
    Estimate,
    Summary,
    Workers,
    choose_workers,
    drive,
    mean_of,
    parallel_map,
    ratio,
    resume,
    shared_warm_ups,
    warm_up_of,
)
from diffq.simulation.variates import Draws, simulable

__all__ = [
    "CEILINGS",
    "DAY_METRICS",
    "KERNELS",
    "MAX_CUSTOMERS",
    "NO_CALLS",
    "SERVICE",
    "SLOTTED_REPLICATIONS",
    "Asked",
    "Attempt",
    "Customers",
    "DayRun",
    "Draws",
    "Engine",
    "Estimate",
    "Group",
    "Layout",
    "NetworkEngine",
    "QueueRows",
    "RareTail",
    "Replication",
    "Shifts",
    "SlottedEngine",
    "Summary",
    "Trial",
    "Workers",
    "Workload",
    "blank_recorder",
    "by_rank",
    "choose_workers",
    "disciplined_waits",
    "drive",
    "mean_of",
    "parallel_map",
    "priority_classes",
    "ratio",
    "replay_customers",
    "replay_losses",
    "replay_waits",
    "resume",
    "settles_within",
    "shared_warm_ups",
    "simulable",
    "simulated_wait",
    "stationary_waits",
    "warm_up_of",
]
