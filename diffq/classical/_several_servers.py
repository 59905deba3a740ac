"""The number present in GI/M/m and in M/D/m. Times are in mean services."""

import math

import numpy as np
from scipy import special

from diffq import exact
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.classical import _birth_death
from diffq.laws import Deterministic, Discrete, Law
from diffq.model import Queue
from diffq.numerics import log_term

MAX_SERVERS = 5000
_DEPTH = 80.0


def found_in_gim(gap: Law, servers: int) -> Floats:
    """Weights of the number that arrivals find in GI/M/m. From m − 1 up they are geometric.

    Below, each level is passed as often down as up. A gap takes the number up only if nobody
    finishes in it, and otherwise leaves a binomial number of those in service.
    """
    checks.count("servers, for the number present in GI/M/m,", servers, most=MAX_SERVERS)
    drain = 1 / exact.gim_wait(gap, servers)[1]
    log_sigma = gap.log_mgf(-drain)
    _birth_death.check_states(size := 1024 + _DEPTH / -log_sigma)
    # From the geometric levels together, a server first falls idle at the rate `drain`.
    from_geometric, from_level = _left_in_service(gap, servers, [drain, servers])
    found, landing = np.ones(servers), from_geometric * servers / drain
    top = 1.0  # the weight of finding m − 1
    for level in range(servers - 2, -1, -1):
        from_level = _with_one_fewer(from_level)
        found[level] = landing[: level + 1].sum() / max(from_level[-1], 1e-150)
        landing[: level + 2] += found[level] * from_level
        if (scale := found[level]) > 1e100:
            found[level:] /= scale
            landing, top = landing / scale, top / scale
    return np.append(found, top * np.exp(log_sigma * np.arange(1, int(size))))


def over_time(found: Floats, load: float, servers: float) -> Floats:
    """On exponential servers, the share of time with each number, from the law of what is found."""
    present = load * found / np.minimum(np.arange(1, found.size + 1), servers)
    return np.append(max(1 - present.sum(), 0.0), present)


def present_in_mdm(load: float, servers: int) -> Floats:
    """Those present are those who were waiting a service time ago, and all who have come since."""
    spread = 15 * math.sqrt(load) + 40
    least = int(max(load - spread, 0))
    counts = np.arange(least, max(load + spread, servers + 40), dtype=np.float64)
    arriving = special.softmax(log_term(counts, load))
    # The number waiting follows Lindley's recursion, from one service time to the next.
    walk = exact.lattice(Queue(Deterministic(servers), Discrete(counts, arriving)))
    assert walk.sf is not None
    size = 1024 + (_DEPTH / 2 * walk.mean / walk.p_wait if walk.p_wait else 0)
    _birth_death.check_states(size + counts[-1])
    checks.cells("the convolution", size * counts.size / 100, "Lower the load or the servers.")
    waiting = -np.diff(walk.sf(np.arange(size, dtype=np.float64)), prepend=1.0)
    return np.append(np.zeros(least), np.convolve(np.maximum(waiting, 0), arriving))


def _left_in_service(gap: Law, servers: int, first_rates: list[float]) -> Floats:
    """For each rate of the first departure, the law of how many of m are left after a gap."""
    size = 50 * servers + 50
    events = exact.MixedPoisson.during(gap.scaled(servers), size)  # uniformization
    chances = events.pmf(size)
    leaving = np.array([np.append(np.arange(servers), rate) for rate in first_rates]) / servers
    law, left = np.zeros_like(leaving), np.zeros_like(leaving)
    law[:, -1], left[:, 0] = 1.0, events.more_than(chances)[-1]
    for chance in np.trim_zeros(chances, "b"):
        left += chance * law
        flow = leaving * law
        law += np.roll(flow, -1, axis=1) - flow
        law[law < 1e-250] = 0.0  # subnormal numbers are slow
    return np.asarray(left)


def _with_one_fewer(law: Floats) -> Floats:
    """A mixed binomial law of n − 1 trials, from that of n: one is dropped at random."""
    n, k = law.size - 1, np.arange(law.size - 1)
    return np.asarray(((k + 1) * law[1:] + (n - k) * law[:-1]) / n)
