"""First come, first served, by a recursion on eight replications at once."""

from diffq.simulation.engines.fcfs._admission import Open
from diffq.simulation.engines.fcfs._control_variates import control_variates, has_controls
from diffq.simulation.engines.fcfs._recording import record
from diffq.simulation.engines.fcfs._recursion import run_recursion
from diffq.simulation.engines.fcfs._stations import empty_station, serve

__all__ = [
    "Open",
    "control_variates",
    "empty_station",
    "has_controls",
    "record",
    "run_recursion",
    "serve",
]
