"""Laplace and z-transforms: their moments, and the way back from them.

A transform is a function that takes an array of complex numbers and returns one of its shape.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Broadcast, Complexes, unwrap
from diffq.errors import InputError, warn_accuracy
from diffq.laws import as_law
from diffq.numerics import EULER_TERMS, Transform, euler

_CIRCLE = np.exp(2j * np.pi * np.arange(128) / 128)
_MOST_ORDER, _MOST_INDEX = 10, 10**6


def invert_laplace(transform: Transform, t: ArrayLike) -> Broadcast:
    """f(t), from its Laplace transform ∫ exp(−st) f(t) dt, by Euler's method.

    The error is about 1e-8 for a smooth, bounded f.

    Parameters
    ----------
    transform
        A function from an array of complex numbers to one of the same shape. For the cdf of a law,
        give `lambda s: law.laplace(s) / s`.
    t
        A time above 0, or an array of them.

    Warns
    -----
    AccuracyWarning
        Near a jump or a corner of f.

    Examples
    --------
    >>> round(dq.processes.invert_laplace(lambda s: 1 / (s + 1), 1), 6)
    0.367879
    """
    times = checks.numbers("t", t, least=1e-300)
    checks.cells("the inversion", 300 * times.size, "Give t in parts.", most=10**8)
    rough, fine = (
        euler(_finite(transform), times.ravel(), n) for n in (EULER_TERMS, 2 * EULER_TERMS + 1)
    )
    if (error := np.abs(fine - rough).max(initial=0)) > 1e-6 * np.abs(fine).max(initial=0.1):
        warn_accuracy(f"the inverse is not smooth near t, and may be off by {error:.1g} or more.")
    return unwrap(fine.reshape(times.shape))


def z_transform(law: object, z: ArrayLike) -> Broadcast:
    """E zᴺ, the probability generating function.

    Parameters
    ----------
    law
        A discrete law on 0, 1, 2, ...
    z
        A real or complex number, or an array of them.

    Examples
    --------
    >>> dq.processes.z_transform(dq.Discrete([0, 2], [0.5, 0.5]), 0.5)
    0.625
    """
    atoms = as_law("law", law).atoms
    if atoms is None or (atoms[0] % 1).any():
        raise InputError(f"law is {checks.shown(law)}. Give a law on 0, 1, 2, ..., or use laplace.")
    checks.numbers("z", [np.real(z), np.imag(z)])
    points = np.asarray(z) * 1.0
    return unwrap(np.asarray(sum(p * points ** int(n) for n, p in zip(*atoms, strict=True))))


def invert_z(transform: Transform, n: ArrayLike) -> Broadcast:
    """P(N = n), from E zᴺ, to about 1e-12.

    Parameters
    ----------
    transform
        A function from an array of complex numbers to one of the same shape.
    n
        An integer from 0 to 10⁶, or an array of them.

    Examples
    --------
    >>> round(dq.processes.invert_z(lambda z: np.exp(2 * (z - 1)), 3), 6)
    0.180447
    """
    indices = checks.numbers("n", n, least=0, most=_MOST_INDEX)
    if (indices % 1).any():
        raise InputError(f"n is {checks.shown(n)}. Give whole numbers.")
    size = 8 * (int(indices.max(initial=0)) + 8)
    radius = 1e-14 ** (1 / size)  # what folds back from beyond `size` is damped by 1e-14
    values = _finite(transform)(radius * np.exp(2j * np.pi * np.arange(size) / size))
    damped = np.fft.fft(values).real[indices.astype(int)] / size
    return unwrap(np.asarray(np.clip(damped / radius**indices, 0, 1)))


def laplace_moment(transform: Transform, n: int) -> float:
    """E Xⁿ, from E exp(−sX). The tail of X must fall at least exponentially.

    Parameters
    ----------
    transform
        A function from an array of complex numbers to one of the same shape.
    n
        The order, up to 10.

    Examples
    --------
    >>> round(dq.processes.laplace_moment(lambda s: 1 / (1 + s), 3), 6)
    6.0
    """
    return _derivative(lambda s: _values(transform, -s), n)


def factorial_moment(transform: Transform, n: int) -> float:
    """E N(N − 1)...(N − n + 1), from E zᴺ. The tail of N must fall at least geometrically.

    Parameters
    ----------
    transform
        A function from an array of complex numbers to one of the same shape.
    n
        The order, up to 10.

    Examples
    --------
    >>> round(dq.processes.factorial_moment(lambda z: np.exp(2 * (z - 1)), 3), 6)
    8.0
    """
    return _derivative(lambda z: _values(transform, 1 + z), n)


def _derivative(function: Transform, n: int) -> float:
    """Cauchy's integral round 0, where the function is 1, on the widest circle that is safe."""
    order = checks.count("n", n, least=0, most=_MOST_ORDER)
    for radius in 2.0 ** np.arange(60, -60, -1):
        if not abs(function(radius * _CIRCLE[:1])[0]) < 1e3:  # a law's is greatest here
            continue
        with np.errstate(all="ignore"):
            series = np.fft.fft(function(radius * _CIRCLE)) / _CIRCLE.size
        # A singularity inside the circle shows as negative powers.
        if abs(series[0] - 1) < 1e-9 and np.abs(series[_CIRCLE.size // 2 :]).max() < 1e-12:
            return float(math.factorial(order) * series[order].real / radius**order)
    raise InputError(
        "transform is not that of a law with a light tail: it must be smooth all round s = 0 or "
        "z = 1, and 1 there. For a law, use its moment method."
    )


def _values(transform: Transform, points: Complexes) -> Complexes:
    try:
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(transform(points), complex), points.shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"transform failed: {error}. Give a function of a numpy array of complex numbers."
        ) from error


def _finite(transform: Transform) -> Transform:
    def checked(points: Complexes) -> Complexes:
        values = _values(transform, points)
        if not (good := np.isfinite(values)).all():
            raise InputError(
                f"transform is not finite at {points[~good][0]:.6g}. Give one that converges there."
            )
        return values

    return checked
