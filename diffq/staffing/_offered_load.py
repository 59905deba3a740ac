"""The offered load: the mean number in service if no call ever waited, the M(t)/G/∞ queue.

With calls at the rate λ(u) and handle times S, it is m(t) = ∫ λ(u) P(S > t − u) du. Over
intervals of length Δ that start d apart, the double integral of P(S > t − u) is the second
difference H(d − Δ) − 2 H(d) + H(d + Δ) of H(x) = E max(S − x, 0)² / 2.
"""

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.staffing._day import Day

_NEGLIGIBLE = 1e-9  # erlangs


def offered_load(day: Day) -> Floats:
    """The mean of m(t) over each interval. The day starts empty; handle times are gamma."""
    length, rate = day.interval, day.calls / day.interval

    def h(x: Floats, aht: Floats) -> Floats:
        return _half_square_excess(np.maximum(x, 0) / aht, day.aht_scv) * aht**2

    zero = np.zeros_like(rate)
    load = rate * (day.aht - (h(zero, day.aht) - h(zero + length, day.aht)) / length)
    sources = np.flatnonzero(rate)
    for lag in range(1, rate.size):
        if not (sources := sources[sources + lag < rate.size]).size:
            break
        d, aht = day.starts[sources + lag] - day.starts[sources], day.aht[sources]
        overlap = h(d - length, aht) - 2 * h(d, aht) + h(d + length, aht)
        carried = rate[sources] * overlap / length
        load[sources + lag] += np.maximum(carried, 0)
        sources = sources[carried > _NEGLIGIBLE]
    return np.asarray(load, np.float64)


def _half_square_excess(x: Floats, scv: float) -> Floats:
    """H(x) for a gamma law of mean 1."""
    if scv == 0:
        return np.asarray(np.maximum(1 - x, 0) ** 2 / 2)
    if scv == 1:
        return np.asarray(np.exp(-x))
    q0, q1, q2 = (special.gammaincc(1 / scv + n, x / scv) for n in range(3))
    return np.asarray(((1 + scv) * q2 - 2 * x * q1 + x**2 * q0) / 2)
