"""First come, first served, by a recursion on eight replications at once."""

from diffq.simulation.engines.fcfs._admission import Open
from diffq.simulation.engines.fcfs._control_variates import control_variates
from diffq.simulation.engines.fcfs._recording import record
from diffq.simulation.engines.fcfs._recursion import run_recursion
from diffq.simulation.engines.fcfs._stations import empty_station, serve

__all__ = ["Open", "control_variates", "empty_station", "record", "run_recursion", "serve"]
