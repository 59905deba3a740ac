"""The stationary means of an SRBM, from the basic adjoint relation between Laplace transforms.

With φ the transform of the stationary law, φ_k that of the law on face k, and δ = −R⁻¹μ,

    (½ s·Γs − μ·s) φ(s) = Σ_k δ_k (s·R_k) φ_k(s).

Where the quadratic vanishes φ drops out, and the faces alone must balance. Each φ_k is expanded in
rational functions whose poles span many scales, which copes with the singular corners that defeat
polynomials, and is fitted by least squares at such points. Second moments then give the means.
"""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import linalg

from diffq.base.arrays import Complexes, Floats, Ints

MAX_FIT_DIMENSION = 6
TOLERANCE = 0.01
_MAX_UNKNOWNS = 1700
_DEGREES = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 64, 80)
_TARGET = 4e-3
_GOLDEN = (math.sqrt(5) - 1) / 2
_WIDE, _NARROW = 0.5, 0.25  # spreads of the points: sharp corners need the first
_POLE_SPREAD = 1.3
_DECAY = 2  # far points count less, since the means are slopes at 0


class StationaryMean(NamedTuple):
    """The mean of each coordinate, an estimate of its relative error, and how it was found."""

    mean: Floats
    rel_error: Floats
    method: str


def collocate(drift: Floats, covariance: Floats, push: Floats) -> StationaryMean:
    """The means, from the design that settles best. Column k of `push` is δ_k R_k."""
    wide = _refine(drift, covariance, push, _WIDE)
    if wide.rel_error.max() <= TOLERANCE:
        return wide
    narrow = _refine(drift, covariance, push, _NARROW)
    return min(wide, narrow, key=lambda found: found.rel_error.max())


def _refine(drift: Floats, covariance: Floats, push: Floats, spread: float) -> StationaryMean:
    """Raise the degree until three fits in a row agree, each in units of the last one's means."""
    scale = covariance.diagonal() / (2 * push.diagonal())  # the means, under a product form
    fits = []
    for degree in _degrees(len(drift)):
        unitless = drift / scale, covariance / np.outer(scale, scale), push / scale[:, None]
        fits.append(scale * _means(*unitless, degree, spread))
        scale = np.clip(fits[-1], scale / 2, scale * 2)
        error = 2 * np.abs(np.array(fits[-3:]) / fits[-1] - 1).max(axis=0)
        if len(fits) >= 3 and error.max() < _TARGET:
            break
    return StationaryMean(np.maximum(fits[-1], 0), error, "collocation")


def _degrees(d: int) -> Iterator[int]:
    return (n for n in _DEGREES if d * math.comb(n + d - 1, n) <= _MAX_UNKNOWNS)


def _means(drift: Floats, covariance: Floats, push: Floats, degree: int, spread: float) -> Floats:
    """One fit: the faces balance at the points, and the second moments hold exactly."""
    d = len(drift)
    draws = combinations_with_replacement(range(d), degree)
    orders = np.array([np.bincount(draw, minlength=d)[1:] for draw in draws])[1:]
    s = _zeros_of_quadratic(drift, covariance, degree, spread, d * len(orders) + 1000)
    poles = _poles(degree)
    terms, target = _balance(s, push, orders, poles)

    # The mean of a coordinate on a face is 1 − coefficients @ slopes.
    slopes = np.append(0, 1 / poles)[orders] * (np.count_nonzero(orders, axis=1) == 1)[:, None]
    constant, by_mean, by_face = _second_moments(drift, covariance, push)
    known, by_coefficient = constant + by_face.sum(axis=1), by_face @ np.kron(np.eye(d), slopes.T)
    size = float(np.linalg.norm(target))
    binding = 100 * size * linalg.null_space(by_mean.T).T  # the relations that are free of m
    coefficients = _least_squares(
        np.vstack([terms.real, terms.imag, binding @ by_coefficient]),
        np.concatenate([target.real, target.imag, binding @ known]),
        size * (1e-11 if d == 2 else 1e-6),  # the points fill a curve, but leave gaps in a surface
    )
    return np.asarray(np.linalg.lstsq(by_mean, by_coefficient @ coefficients - known)[0])


def _second_moments(drift: Floats, covariance: Floats, push: Floats) -> tuple[Floats, ...]:
    """The terms of Γ + μ mᵀ + m μᵀ + P F + (P F)ᵀ = 0, a row for each pair of coordinates.

    P is `push`, and F[k, j], for j ≠ k, is the mean of coordinate j on face k.
    """
    eye, sigma = np.eye(len(drift)), np.sqrt(covariance.diagonal())
    i, j = np.triu_indices(len(drift))
    by_mean = drift[i, None] * eye[j] + drift[j, None] * eye[i]
    by_face = (push[i, :, None] * eye[j, None] + push[j, :, None] * eye[i, None])[:, eye == 0]
    unit = sigma[i] * sigma[j]
    return covariance[i, j] / unit, by_mean / unit[:, None], by_face / unit[:, None]


def _balance(s: Complexes, push: Floats, orders: Ints, poles: Floats) -> tuple[Complexes, ...]:
    """Σ_k δ_k (s·R_k) φ_k(s) = 0 at each point, as a linear system in the coefficients.

    φ_k is Π_{j≠k} 1/(1 + s_j) times the expansion, whose first term is 1 so that φ_k(0) = 1.
    """
    d, factors = len(push), _rational_functions(s, poles)
    weights = (s @ push) * (1 + s)
    size = np.abs(weights).sum(axis=1) * (1 + np.linalg.norm(s, axis=1)) ** _DECAY
    weights /= size[:, None]
    terms = np.repeat(weights[..., None], len(orders), axis=2)
    for k in range(d):
        for order, j in zip(orders.T, np.delete(np.arange(d), k), strict=True):
            terms[:, k] *= factors[:, j, order]
    return terms.reshape(len(s), -1), -weights.sum(axis=1)


def _zeros_of_quadratic(
    drift: Floats, covariance: Floats, degree: int, spread: float, count: int
) -> Complexes:
    """Points with ½ s·Γs = μ·s: imaginary but for one coordinate, whose real part is positive."""
    d, rng = len(drift), np.random.default_rng(degree)  # a fixed design, new at each degree
    logs = rng.normal(size=(count, 1)) + rng.normal(size=(count, d)) / 2
    s = 1j * rng.normal(size=(count, d)) * np.exp(spread * math.sqrt(degree) * logs) / math.sqrt(d)
    rows, j = np.arange(count), np.arange(count) % d
    s[rows, j] = 0
    a = covariance[j, j] / 2
    b = (s @ covariance)[rows, j] - drift[j]
    c = (s @ covariance * s).sum(axis=1) / 2 - s @ drift
    s[rows, j] = (np.sqrt(b * b - 4 * a * c) - b) / (2 * a)
    return np.asarray(s)


def _poles(degree: int) -> Floats:
    """Rates around 1, in an order of which every beginning is spread over the whole range."""
    places = (np.arange(degree) * _GOLDEN + 0.25) % 1 - 0.25
    return np.asarray(np.exp(_POLE_SPREAD * math.sqrt(degree) * places))


def _rational_functions(s: Complexes, poles: Floats) -> Complexes:
    """1, then functions that vanish at 0 and gain a pole each. Blaschke factors keep them apart."""
    s = s[..., None]
    ones = np.ones_like(s)
    blaschke = np.concatenate([ones, ((poles - s) / (poles + s))[..., :-1]], axis=-1).cumprod(-1)
    return np.concatenate([ones, blaschke * s / (poles + s)], axis=-1)


def _least_squares(matrix: Floats, target: Floats, ridge: float) -> Floats:
    """By QR with a slight ridge: the normal equations lose too many digits."""
    m, n = matrix.shape
    system = np.zeros((m + n, n + 1), order="F")
    system[:m, :n], system[:m, n] = matrix, target
    np.fill_diagonal(system[m:], ridge)
    upper = linalg.qr(system, mode="raw", overwrite_a=True, check_finite=False)[1]
    return np.asarray(linalg.solve_triangular(upper[:n, :n], upper[:n, n]))
