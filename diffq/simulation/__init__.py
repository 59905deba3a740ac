"""The simulator. It knows none of the formulas, so that it can check them."""

from diffq.simulation._estimates import Estimate
from diffq.simulation._lines import disciplined_waits, priority_classes
from diffq.simulation._plan import shared_warm_ups
from diffq.simulation._replay import replay_losses, replay_waits
from diffq.simulation._steady import MAX_CUSTOMERS, Settings, steady_state
from diffq.simulation._workers import Summary, choose_workers

__all__ = [
    "MAX_CUSTOMERS",
    "Estimate",
    "Settings",
    "Summary",
    "choose_workers",
    "disciplined_waits",
    "priority_classes",
    "replay_losses",
    "replay_waits",
    "shared_warm_ups",
    "steady_state",
]
