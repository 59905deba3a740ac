"""The laws of Brownian motion reflected at 0 and at `upper`: in the long run, and at a time.

By Siegmund's duality, P(Z(t) > y | Z(0) = x) is the probability that a Brownian motion with the
opposite drift, started at y and absorbed at both barriers, is below x at time t. That has two
series: one of images, quick for short times, and one of eigenfunctions, quick for long times.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.diffusion._law import DiffusionLaw, weighted_normal
from diffq.diffusion._rbm_paths import rbm_paths

# The series meet where σ√t is half the width. There the first term left out is below 1e-13.
_IMAGES = range(-2, 3)
_MODES = range(1, 7)


@dataclass(frozen=True)
class TruncatedExponential(DiffusionLaw):
    """The law on [0, `upper`] with density proportional to exp(−`rate` x), for any real rate."""

    rate: float
    upper: float

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, self.upper

    def _share(self, width: Floats) -> Floats:
        """The mass within `width` of the heavier end."""
        if self.rate == 0:
            return width / self.upper
        return np.expm1(-abs(self.rate) * width) / math.expm1(-abs(self.rate) * self.upper)

    def _cdf(self, x: Floats) -> Floats:
        return np.exp(min(self.rate, 0) * (self.upper - x)) * self._share(x)

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-max(self.rate, 0) * x) * self._share(self.upper - x)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        decay = abs(self.rate)
        depth = -np.log1p(rng.random(size) * math.expm1(-decay * self.upper)) / decay
        return depth if self.rate > 0 else self.upper - depth


@dataclass(frozen=True)
class Transient(DiffusionLaw):
    """The law of reflected Brownian motion at a time `t` above 0."""

    drift: float
    variance: float
    upper: float
    t: float
    start: float

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, self.upper

    @property
    def tail_rate(self) -> float:
        return math.inf

    def _sf(self, x: Floats) -> Floats:
        # With σ√t as the unit of length, both the variance and the time are 1.
        unit = math.sqrt(self.variance) * math.sqrt(self.t)
        start, drift, width = self.start / unit, self.drift * self.t / unit, self.upper / unit
        if width > start + max(drift, 0) + 40:  # the upper barrier is out of reach
            return _one_barrier(x / unit, start, drift)
        return (_images if width > 2 else _eigenfunctions)(x / unit, start, drift, width)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        if size == 0:
            return np.empty(0)
        model = self.drift, self.variance, self.upper
        return rbm_paths(*model, [self.t], size, self.start, rng).ravel()


def _one_barrier(y: Floats, x: float, mu: float) -> Floats:
    return special.ndtr(x + mu - y) + weighted_normal(2 * mu * y, -x - mu - y)


def _images(y: Floats, x: float, mu: float, width: float) -> Floats:
    total = np.zeros_like(y)
    for k in _IMAGES:
        shift = 2 * k * width
        distance = np.abs(y + shift)
        absorbed = sum(weighted_normal(mu * y - v * distance, v - distance) for v in (mu, -mu))
        total += absorbed if k >= 0 else -absorbed
        total += weighted_normal(-mu * shift, x + mu - y - shift, mu - y - shift)
        total -= weighted_normal(mu * (2 * y - shift), x + mu + y - shift, mu + y - shift)
    return total


def _eigenfunctions(y: Floats, x: float, mu: float, width: float) -> Floats:
    total = TruncatedExponential(-2 * mu, width)._sf(y)
    for n in _MODES:
        omega = n * math.pi / width
        decay = (omega * omega + mu * mu) / 2
        weight = (mu * math.sin(omega * x) + omega * math.cos(omega * x)) / (width * decay)
        total -= weight * np.sin(omega * y) * np.exp(mu * (y - x) - decay)
    return total
