"""M/G/1/K for a capacity too large to follow level by level. Times are in mean gaps.

Let B(s) = E[1 − exp(−sS)] / s and s = 1 − z. Against a weight of 1 for an empty system, the
coefficient of z to the power K − 2 is the weight of

    those admitted        in  1 / (s (1 − B)),
    those turned away     in  (ρ − B) / (s (1 − B)),
    the places that admitted arrivals find taken in the line  in  −z B′ / (s (1 − B)²).

So far out these change slowly with K, and Euler's method reads them from a few points near z = 1.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from diffq import numerics
from diffq.base.arrays import Complexes
from diffq.exact._embedded import Weights
from diffq.exact._mixed_poisson import fine_quadrature
from diffq.laws import Exponential, Law, lundberg_root

_TERMS = 20  # of the series for exp(x) with |x| ≤ 1/2


def large_room(work: Law, capacity: int) -> Weights:
    """The weights, for a service time `work`."""
    rho, place, growth = work.mean, capacity - 2, level_growth(work)
    if growth * place > 100:  # the server never rests, and the free places are geometric
        return Weights(0.0, 1.0, rho - 1, place + math.exp(-growth) / math.expm1(-growth))
    values, weights = fine_quadrature(work, np.linspace(0, 4 * capacity, 512))
    unseen = max(rho - float(weights @ values), 0) * (work.scv == math.inf)  # past any float

    def parts(s: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """ρ − B, 1 − B and −B′."""
        ahead, weighted = np.empty_like(s), np.empty_like(s)
        for i, point in np.ndenumerate(s):
            first, second = remainders(point * values)
            ahead[i], weighted[i] = weights @ first / point + unseen, weights @ second / point**2
        return ahead, 1 - rho + ahead, weighted

    def coefficient(function: Callable[[Complexes], Complexes], growth: float) -> float:
        """That of `function(s)`, over exp(`growth` × place)."""
        at = np.array([float(place)])
        return float(numerics.euler(lambda u: function(-np.expm1(-u - growth)), at)[0])

    def admitted(s: Complexes) -> Complexes:
        return 1 / (s * parts(s)[1])

    def turned_away(s: Complexes) -> Complexes:
        ahead, spare, _ = parts(s)
        return ahead / (s * spare)

    def found_waiting(s: Complexes) -> Complexes:
        _, spare, weighted = parts(s)
        return (1 - s) * weighted / (s * spare**2)

    shared = max(growth, 0.0)
    scale = math.exp((growth - shared) * place)
    blocked = max(coefficient(turned_away, growth), 0.0) * scale if scale else 0.0
    total = coefficient(admitted, shared)
    return Weights(math.exp(-shared * place), total, blocked, coefficient(found_waiting, shared))


def level_growth(work: Law) -> float:
    """The logarithm of the ratio of one level's weight to the last, in the end."""
    from scipy.optimize import brentq

    if work.mean < 1:
        root = lundberg_root(Exponential(1.0), work) if work.tail_rate > 0 else None
        return -math.log1p(root) if root else 0.0

    def surplus(growth: float) -> float:
        return work.log_mgf(math.expm1(-growth)) / growth + 1

    if surplus(1e-12) >= 0:
        return 0.0
    return float(brentq(surplus, 1e-12, 2 * work.mean, xtol=1e-15))


def remainders(x: Complexes) -> tuple[Complexes, Complexes]:
    """exp(−x) − 1 + x and 1 − (1 + x) exp(−x), with their digits for a small x."""
    small, orders = np.abs(x) < 0.5, np.arange(_TERMS)
    terms = np.where(orders < 2, 0, (-1.0) ** orders / special.factorial(orders))
    falling = np.exp(-x)
    first, second = falling - 1 + x, 1 - (1 + x) * falling
    first[small] = np.polynomial.polynomial.polyval(x[small], terms)
    second[small] = np.polynomial.polynomial.polyval(x[small], terms * (orders - 1))
    return first, second
