"""What an engine reports about the wait: a `Solution`, or rows of `Bound`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from diffq.base.arrays import Floats


@dataclass(frozen=True)
class Solution:
    """The steady-state wait W of an arrival."""

    mean: float
    p_wait: float
    sf: Callable[[Floats], Floats] | None = None
    """P(W > t) for a flat array of finite t ≥ 0, or None if unknown. It must pickle."""
    p_abandon: float = 0.0
    p_block: float = 0.0
    typical_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Bound:
    """Limits on one metric, with None for a side that is open."""

    metric: str
    at: float | None
    lower: float | None
    upper: float | None


NO_WAIT = Solution(0.0, 0.0, np.zeros_like)


def two_phase_wait(mean: float, p_wait: float, scv: float = 1.0) -> Solution:
    """The wait with this mean and `p_wait`, whose positive part has about this scv (½ or more)."""
    if mean == 0 or p_wait == 0:
        return NO_WAIT
    return Solution(mean, p_wait, partial(_tail, p_wait, mean / p_wait, scv))


def _tail(p_wait: float, delay: float, scv: float, t: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return p_wait * _unit_tail(scv, np.minimum(t / delay, 1e300))


def _unit_tail(scv: float, x: Floats) -> Floats:
    if scv > 1.01:  # a mixture of two exponentials with balanced means
        rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        return rare * np.exp(-2 * rare * x) + (1 - rare) * np.exp(-2 * (1 - rare) * x)
    if scv >= 0.99:
        return np.exp(-x)
    if scv >= 0.501:  # a sum of two exponentials
        slow = (1 + math.sqrt(2 * scv - 1)) / 2
        fast = 1 - slow
        return (slow * np.exp(-x / slow) - fast * np.exp(-x / fast)) / (slow - fast)
    return (1 + 2 * x) * np.exp(-2 * x)
