"""Networks of queues: exact solutions, approximations, diffusion limits and simulation."""

from diffq.networks._analyze import analyze, bottleneck, end_to_end
from diffq.networks._compare import compare
from diffq.networks._limit import converge, srbm
from diffq.networks._methods import methods
from diffq.networks._model import Network, Station
from diffq.networks._paths import paths
from diffq.networks._present import number_present
from diffq.networks._read import read_network
from diffq.networks._simulate import simulate

__all__ = [
    "Network",
    "Station",
    "analyze",
    "bottleneck",
    "compare",
    "converge",
    "end_to_end",
    "methods",
    "number_present",
    "paths",
    "read_network",
    "simulate",
    "srbm",
]
