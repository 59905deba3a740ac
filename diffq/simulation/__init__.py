"""The simulator. It knows none of the formulas, so that it can check them."""

from diffq.simulation.engines.day import (
    Calls,
    Centres,
    Roster,
    Totals,
    behind,
    empty_centres,
    renewals,
    serve,
)
from diffq.simulation.engines.disciplines import disciplined_waits, priority_classes
from diffq.simulation.engines.network import (
    Layout,
    NetworkJob,
    Replication,
    Tallies,
    blank_recorder,
)
from diffq.simulation.engines.queue import (
    MAX_CUSTOMERS,
    Settings,
    shortfall_of,
    steady_state,
)
from diffq.simulation.engines.rare import rare_tails, stationary_waits
from diffq.simulation.engines.replay import replay_losses, replay_waits
from diffq.simulation.engines.slotted import SlottedJob
from diffq.simulation.run import (
    COUNT,
    DELAYED,
    GAP,
    SERVICE,
    TAILS,
    WAIT,
    Estimate,
    Summary,
    choose_workers,
    plan_run,
    pool,
    quantile_estimate,
    ratio,
    run_jobs,
    shared_warm_ups,
    warm_up_of,
)
from diffq.simulation.variates import simulable

__all__ = [
    "COUNT",
    "DELAYED",
    "GAP",
    "MAX_CUSTOMERS",
    "SERVICE",
    "TAILS",
    "WAIT",
    "Calls",
    "Centres",
    "Estimate",
    "Layout",
    "NetworkJob",
    "Replication",
    "Roster",
    "Settings",
    "SlottedJob",
    "Summary",
    "Tallies",
    "Totals",
    "behind",
    "blank_recorder",
    "choose_workers",
    "disciplined_waits",
    "empty_centres",
    "plan_run",
    "pool",
    "priority_classes",
    "quantile_estimate",
    "rare_tails",
    "ratio",
    "renewals",
    "replay_losses",
    "replay_waits",
    "run_jobs",
    "serve",
    "shared_warm_ups",
    "shortfall_of",
    "simulable",
    "stationary_waits",
    "steady_state",
    "warm_up_of",
]
