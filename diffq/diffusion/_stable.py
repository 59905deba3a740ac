"""Tails that fall like a power, and the laws that take the place of the normal and exponential."""

import math
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import Law
from diffq.numerics import euler

_FAR = 10.0 ** np.array([60, 30, 15, 9, 6, 4])  # in units of the law's spread


class PowerTail(NamedTuple):
    """P(|X| > x) ~ (`scale` / x)^`alpha` as x grows."""

    alpha: float
    scale: float


def power_tail(name: str, law: Law) -> PowerTail:
    """The tail of a law with a finite mean and an infinite variance, read as far out as it goes."""
    spread = float(np.abs(law.ppf([0.01, 0.99])).max()) or abs(law.mean)
    for far in spread * _FAR:
        x = far * np.array([1.0, 10.0, 100.0])
        tails = np.asarray(law.sf(x) + law.cdf(-x))
        if tails.min() > 0:
            near, alpha = -np.diff(np.log10(tails))
            if abs(alpha - near) < 1e-4 and 1 + 1e-6 < alpha < 2 - 1e-6:
                return PowerTail(round(float(alpha), 12), float(x[-1] * tails[-1] ** (1 / alpha)))
    raise InputError(
        f"{name} has an infinite variance, so the Brownian limit fails, and the stable one needs a "
        "tail that falls like a power of x strictly between −2 and −1. Give such a law, as "
        "Pareto(1, shape=1.5)."
    )


def stable_unit(tail: PowerTail, n: int) -> float:
    """What a centred sum of n terms is divided by, to tend to a stable law of scale 1."""
    alpha = tail.alpha
    factor = math.gamma(2 - alpha) * math.cos(math.pi * alpha / 2) / (1 - alpha)
    return float(tail.scale * (n * factor) ** (1 / alpha))


def mittag_leffler_tail(order: float, x: Floats) -> Floats:
    """P(X > x), where E exp(−sX) = 1 / (1 + s^`order`). It is good to 1e-8."""
    tail = np.ones_like(x)
    # At time 1, and with x in the transform, nothing overflows.
    powers = x[x > 0, None] ** order
    tail[x > 0] = euler(lambda s: 1 / (s * (1 + powers / s**order)), np.ones(len(powers)))
    return np.clip(tail, 0, 1)
