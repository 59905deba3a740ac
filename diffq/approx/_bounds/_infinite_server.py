"""Bounds from N, the number that an arrival would find if there were no end of servers.

The queue holds at least those N customers, and yet its servers are busy no more than N's on
average. So N must be large on the occasions when an arrival waits. The proofs are in
docs/proofs.md.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from diffq.approx._bounds._envelope import Envelope, Sides, known_law, mean_residual
from diffq.base.arrays import Floats
from diffq.laws import Deterministic, Law
from diffq.model import Queue

_POINTS = 400
_MARGIN = 1e-12  # the bounds are exact for one server, and must survive rounding


def infinite_server(queue: Queue) -> Envelope:
    """For Poisson arrivals both sides, and for other renewal arrivals a limit on `p_wait`."""
    if not queue.gap.memoryless:
        return Envelope(p_wait=Sides(upper=_renewal_p_wait(queue)))
    m, load = int(queue.servers), queue.load
    # No law with this mean has a smaller E(S − t)⁺ than the constant.
    service = known_law(queue.service) or Deterministic(queue.service.mean)
    floor = partial(_poisson_tail, m, load, service)
    least = _area(floor, service.mean / m, service.mean)
    most = _poisson_p_wait(m - 1, load) * load * mean_residual(queue.service) / (m - load)
    return Envelope(
        mean_wait=Sides(least, most * (1 + _MARGIN) if queue.service.scv < math.inf else None),
        p_wait=Sides(float(floor(np.zeros(1))[0]), _poisson_p_wait(m, load)),
        floors=(floor,),
    )


def _poisson_tail(servers: int, load: float, service: Law, t: Floats) -> Floats:
    """The chance that `servers` earlier customers outlast time t, even if none of them waits."""
    return np.asarray(special.pdtrc(servers - 1, load * service.stop_loss(t) / service.mean))


def _area(falling: partial[Floats], short: float, long: float) -> float:
    """A sum below the integral of a falling curve, whose scale is between `short` and `long`."""
    t = np.geomspace(short / 100, long * 1e4, _POINTS)
    return float(np.diff(t, prepend=0) @ falling(t))


def _poisson_p_wait(servers: int, load: float) -> float:
    """The least of E(N − c)⁺ / (m − c) over whole c below m, where N is Poisson."""
    if servers <= load:
        return 1.0
    reach = min(servers, 10 * math.sqrt(servers) + 10)
    c = servers - np.unique(np.round(np.geomspace(1, reach, _POINTS)))
    mass = np.exp(special.xlogy(c, load) - load - special.gammaln(c + 1))
    excess = np.maximum(load * mass + (load - c) * special.pdtrc(c, load), 0.0)
    return min(float((excess / (servers - c)).min()) * (1 + _MARGIN), 1.0)


def _renewal_p_wait(queue: Queue) -> float:
    """Chernoff's bound, at the best of a grid of ψ, the rate at which the gaps are tilted."""
    gap = known_law(queue.gap)
    if gap is None:  # e^(−x) ≤ 1 − x + x² / 2, which is never below ½
        tilt = np.geomspace(1e-4, 1, _POINTS) / (1 + queue.gap.scv)  # ψ E A
        cap, fall = np.full_like(tilt, math.log(2)), tilt - tilt**2 * (1 + queue.gap.scv) / 2
    else:
        tilt = np.geomspace(1e-4 / (1 + gap.scv), 30, _POINTS // 4)[:, None]
        longest = np.geomspace(1, 100 * (1 + gap.scv), 24)  # L / E A
        cut_off = tilt * np.exp(-tilt * longest) * gap.stop_loss(longest * gap.mean) / gap.mean
        cap, fall = tilt * longest, np.maximum(1 - gap.laplace(tilt / gap.mean) - cut_off, 1e-100)
    theta = -np.log1p(-fall)
    overlap = 8 / (9 * (1 + queue.service.scv))  # at most ∫ P(S > u)² du / E S
    area = np.expm1(theta) * (1 - overlap) + theta * overlap
    logs = cap + tilt * queue.load * area / theta - theta * queue.servers
    return math.exp(min(float(logs.min()), 0.0))
