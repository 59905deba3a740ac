"""The simulator. It knows none of the formulas, so that it can check them."""

from diffq.simulation._disciplines.lines import disciplined_waits, priority_classes
from diffq.simulation._estimates import Estimate, ratio
from diffq.simulation._plan import shared_warm_ups
from diffq.simulation._replay import replay_losses, replay_waits
from diffq.simulation._slots import SlottedJob
from diffq.simulation._steady import MAX_CUSTOMERS, Settings, steady_state
from diffq.simulation._workers import Summary, choose_workers, run_jobs

__all__ = [
    "MAX_CUSTOMERS",
    "Estimate",
    "Settings",
    "SlottedJob",
    "Summary",
    "choose_workers",
    "disciplined_waits",
    "priority_classes",
    "ratio",
    "replay_losses",
    "replay_waits",
    "run_jobs",
    "shared_warm_ups",
    "steady_state",
]
