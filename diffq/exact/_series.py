"""Power series in s, cut after a fixed order, from which moments are read.

Axis 0 holds the coefficients of s⁰, s¹, ..., and any further axes hold separate series. The series
of E exp(sX) has the coefficients E Xⁿ / n!.
"""

import math

import numpy as np

from diffq.base.arrays import Floats
from diffq.laws import Law, Moments


def of_law(law: Law | Moments, order: int) -> Floats:
    """The series of E exp(sX), with NaN for the moments that are not given."""
    known = order if isinstance(law, Law) or law.scv == 0 else 2 + (law.skewness is not None)
    terms = [law.moment(n) / math.factorial(n) if n <= known else np.nan for n in range(order + 1)]
    return np.array(terms)


def of_atoms(values: Floats, weights: Floats, order: int) -> Floats:
    """The series of Σ weights × exp(s × values)."""
    return np.array([weights @ values**n / math.factorial(n) for n in range(order + 1)])


def moment(series: Floats, n: int) -> Floats:
    """E Xⁿ, from the series of E exp(sX)."""
    return np.asarray(series[n] * float(math.factorial(n)))


def one(like: Floats) -> Floats:
    """The constant 1."""
    result = np.zeros_like(like)
    result[0] = 1.0
    return result


def product(a: Floats, b: Floats) -> Floats:
    """a(s) b(s)."""
    return np.array([(a[: n + 1] * b[n::-1]).sum(axis=0) for n in range(len(a))])


def quotient(a: Floats, b: Floats) -> Floats:
    """a(s) / b(s)."""
    result = np.zeros(np.broadcast_shapes(a.shape, b.shape))
    for n in range(len(a)):
        result[n] = (a[n] - (result[:n] * b[n:0:-1]).sum(axis=0)) / b[0]
    return result


def exp(a: Floats) -> Floats:
    """exp a(s), where a(0) = 0."""
    result, slope = one(a), _orders(a) * a
    for n in range(1, len(a)):
        result[n] = (result[:n] * slope[n:0:-1]).sum(axis=0) / n
    return result


def log(a: Floats) -> Floats:
    """log a(s), where a(0) = 1."""
    return quotient(_orders(a) * a, a) / np.maximum(_orders(a), 1)


def _orders(like: Floats) -> Floats:
    return np.arange(len(like), dtype=float).reshape(-1, *[1] * (like.ndim - 1))
