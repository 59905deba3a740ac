"""The waits of given customers, one by one."""

import heapq

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import kernel

# Two times this close, relative to their size, differ by rounding alone.
_ROUNDING = 4 * np.finfo(np.float64).eps


def replay_waits(arrivals: Floats, services: Floats, servers: float) -> Floats:
    """The waits under first come, first served, from an empty start. Arrivals are in order."""
    if servers >= arrivals.size:
        return np.zeros_like(arrivals)
    return _replay(np.ascontiguousarray(arrivals), np.ascontiguousarray(services), int(servers))


@kernel
def _replay(arrivals: Floats, services: Floats, servers: int) -> Floats:
    waits = np.empty_like(arrivals)
    free = [arrivals[0]] * servers
    for n in range(len(arrivals)):
        wait = free[0] - arrivals[n]
        waits[n] = wait if wait > _ROUNDING * abs(arrivals[n]) else 0.0
        heapq.heapreplace(free, arrivals[n] + waits[n] + services[n])
    return waits
