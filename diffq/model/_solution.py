"""What an engine reports about the wait: a `Solution`, or rows of `Bound`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from diffq.base.arrays import Floats

Range: TypeAlias = tuple[float, float]
Curve: TypeAlias = Callable[[Floats], Floats]
"""A function of a flat array of finite times ≥ 0. It must pickle."""
Band: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""The low and the high end of a curve's range, which holds the truth 9 times in 10 or more."""


@dataclass(frozen=True)
class Sojourn:
    """The time T in the system, where it is not the wait plus an independent service time."""

    mean: float
    sf: Curve | None = None
    moment: Callable[[int], float] | None = None
    typical_range: Range | None = None
    sf_range: Band | None = None


@dataclass(frozen=True)
class Solution:
    """The steady-state wait W of an admitted arrival. None stands for what is not known."""

    mean: float
    p_wait: float
    sf: Curve | None = None
    """P(W > t). Quantiles are found from it, and their ranges from `sf_range`."""
    p_abandon: float = 0.0
    p_block: float = 0.0
    typical_range: Range | None = None
    """Of the mean."""
    _: KW_ONLY
    answered: Curve | None = None
    """The share of admitted arrivals whose service starts by t, if some abandon."""
    moment: Callable[[int], float] | None = None
    """E Wⁿ for whole n ≥ 2. Without it, `sf` is integrated."""
    sojourn: Sojourn | None = None
    sf_range: Band | None = None
    share_ranges: Mapping[str, Range] = field(default_factory=dict)
    """Of `p_wait`, `p_abandon` and `p_block`, by name."""
    longest: float = math.inf
    """The longest wait, where the customers are given and so there is one."""
    reach: float = math.inf
    """The time up to which `sf` can be relied on. A figure beyond it comes with a warning."""
    doubts: tuple[str, ...] = ()
    """Why the figures may lie outside their ranges. Each becomes an `AccuracyWarning`."""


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
