"""How many servers a queue needs, and how many agents each interval of a forecast needs."""

from typing import TYPE_CHECKING

from diffq.staffing._calibrate import calibrate
from diffq.staffing._history import estimate_forecast_error
from diffq.staffing._report import Report, assumptions, gaps, level_asked
from diffq.staffing._shifts import hours_over_need, shifts
from diffq.staffing._staff import assess, staff
from diffq.staffing._totals import totals
from diffq.staffing._what_if import what_if

if TYPE_CHECKING:
    from diffq.staffing._servers import max_arrival_rate, required_servers

__all__ = [
    "Report",
    "assess",
    "assumptions",
    "calibrate",
    "estimate_forecast_error",
    "gaps",
    "hours_over_need",
    "level_asked",
    "max_arrival_rate",
    "required_servers",
    "shifts",
    "staff",
    "totals",
    "what_if",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # These bring in every method, which `staff` should not wait for.
        if name not in ("max_arrival_rate", "required_servers"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from diffq.staffing import _servers

        return getattr(_servers, name)
