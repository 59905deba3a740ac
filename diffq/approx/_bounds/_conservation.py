"""Bounds from the work that arrives, which fixes how long the servers are busy and idle."""

import math

import numpy as np

from diffq.approx._bounds._envelope import Envelope, Sides, known_law
from diffq.model import Bound, Queue

_POINTS = 200
_MARGIN = 1e-12


def idle_time(queue: Queue) -> Envelope:
    """A bound on `p_wait` without losses, from the law of the gaps or from its variance.

    No server is idle in the gap A before a customer who waits, so E[A; W = 0] ≥ (1 − ρ) E A. That
    takes a share of the arrivals, even if they follow the longest gaps.
    """
    idle, scv, gap = 1 - queue.utilization, queue.gap.scv, known_law(queue.gap)
    # The smaller root q of (1 − ρ − q)² = ca² q (1 − q).
    free = 2 * idle**2 / (2 * idle + scv + math.sqrt(scv * (scv + 4 * idle * (1 - idle))))
    if gap is not None and scv > 0:
        c = np.geomspace(1e-2, 1 + scv / idle, _POINTS)
        free = max(free, float(((idle - gap.stop_loss(c * gap.mean) / gap.mean) / c).max()))
    return Envelope(p_wait=Sides(upper=min(1 - free + _MARGIN, 1.0)))


def least_loss(queue: Queue) -> Bound:
    """1 − m / load, as `p_block`, as `p_abandon`, or as `p_loss` if there are both."""
    both = queue.patience is not None and queue.capacity is not None
    metric = "p_loss" if both else "p_block" if queue.patience is None else "p_abandon"
    return Bound(metric, None, max(1 - queue.servers / queue.load, 0.0), None)
