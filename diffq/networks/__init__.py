"""Networks of queues: exact solutions, approximations, diffusion limits and simulation."""

from diffq.networks._model import Network, Station

__all__ = ["Network", "Station"]
