"""The classical queues, solved exactly."""

from diffq.analysis import wait_given
from diffq.classical._buffer import shared_buffer
from diffq.classical._busy import BusyPeriod, busy_period
from diffq.classical._links import go_back_n, multiplexing, vacation_wait
from diffq.classical._operational import check_little, check_pasta, closed_bounds, little
from diffq.classical._present import number_present
from diffq.classical._sources import FiniteSource, finite_source
from diffq.classical._transient import relaxation_time, transient
from diffq.model import Count

__all__ = [
    "BusyPeriod",
    "Count",
    "FiniteSource",
    "busy_period",
    "check_little",
    "check_pasta",
    "closed_bounds",
    "finite_source",
    "go_back_n",
    "little",
    "multiplexing",
    "number_present",
    "relaxation_time",
    "shared_buffer",
    "transient",
    "vacation_wait",
    "wait_given",
]
