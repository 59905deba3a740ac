"""What every engine shares: the description of a queue, and the records of methods and answers."""

from diffq.model import conditions
from diffq.model._count import UNRESOLVED, Count, count_of
from diffq.model._disciplines import (
    DISCIPLINES,
    FCFS,
    ROUND_ROBIN,
    Discipline,
    RoundRobin,
    discipline_of,
)
from diffq.model._figure import Estimate, Figure
from diffq.model._fitted import fitted_laws, fitted_patience, observed_services, with_fitted_laws
from diffq.model._log import Logged, Record
from diffq.model._method import Effort, Kind, Method, applicability
from diffq.model._other_shapes import only_moments_open, other_shapes
from diffq.model._queue import (
    MAX_CAPACITY,
    MAX_SERVERS,
    Queue,
    law_of_times,
    require_queue,
    server_count,
)
from diffq.model._solution import (
    NO_WAIT,
    Band,
    Bound,
    Curve,
    Range,
    Sojourn,
    Solution,
    two_phase_wait,
)
from diffq.model._stability import (
    LOAD_ROUNDING,
    at_utilization,
    fewest_servers,
    fewest_stable_servers,
    has_finite_mean_wait,
    has_finite_moment,
    never_waits,
    require_stable,
)

__all__ = [
    "DISCIPLINES",
    "FCFS",
    "LOAD_ROUNDING",
    "MAX_CAPACITY",
    "MAX_SERVERS",
    "NO_WAIT",
    "ROUND_ROBIN",
    "UNRESOLVED",
    "Band",
    "Bound",
    "Count",
    "Curve",
    "Discipline",
    "Effort",
    "Estimate",
    "Figure",
    "Kind",
    "Logged",
    "Method",
    "Queue",
    "Range",
    "Record",
    "RoundRobin",
    "Sojourn",
    "Solution",
    "applicability",
    "at_utilization",
    "conditions",
    "count_of",
    "discipline_of",
    "fewest_servers",
    "fewest_stable_servers",
    "fitted_laws",
    "fitted_patience",
    "has_finite_mean_wait",
    "has_finite_moment",
    "law_of_times",
    "never_waits",
    "observed_services",
    "only_moments_open",
    "other_shapes",
    "require_queue",
    "require_stable",
    "server_count",
    "two_phase_wait",
    "with_fitted_laws",
]
