"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns the axes."""

from diffq.plot._convergence import convergence
from diffq.plot._dispersion import dispersion
from diffq.plot._fluid_path import fluid_path
from diffq.plot._network_paths import network_paths
from diffq.plot._paths import reflection, scaled_queues
from diffq.plot._rare_tail import rare_tail
from diffq.plot._servers import servers
from diffq.plot._staffing import staffing
from diffq.plot._tail import horizon as horizon
from diffq.plot._tail import tail
from diffq.plot._tail import times_up_to as times_up_to
from diffq.plot._tradeoff import tradeoff

__all__ = [
    "convergence",
    "dispersion",
    "fluid_path",
    "network_paths",
    "rare_tail",
    "reflection",
    "scaled_queues",
    "servers",
    "staffing",
    "tail",
    "tradeoff",
]
