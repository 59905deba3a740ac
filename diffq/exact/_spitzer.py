"""The maximum W of the random walk with steps X = S − A, on one lattice.

By Spitzer's identity W is compound Poisson: the rate ℓⱼ of its jumps of j > 0 steps is the
coefficient of zʲ in −log(1 − E z^X). The FFT finds these on the circle |z| = exp θ on which
E exp θX is least, so that they die out on both sides and small ones keep their digits.

Service is cut off at an eighth of the window. That barely changes the idle periods, so what it
takes from P(W = 0) and from the moments is known, and is put back.
"""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from diffq.base.arrays import Floats, Ints
from diffq.exact import _series
from diffq.exact._rounding import power_beyond, rounded
from diffq.laws import Law

Masses = tuple[Ints, Floats]


class Walk:
    """The queue on `size` points, `step` apart. `on_lattice` says that rounding moves nothing."""

    def __init__(self, gap: Law, service: Law, step: float, size: int, on_lattice: bool) -> None:
        self.step, self.size, self._gap, self._service = step, size, gap, service
        span, centre = step * size / 8, service.mean
        work = self._work = rounded(service, step, centre - span, centre + span)
        gaps = self._gaps = rounded(gap, step, centre - span, centre + 4 * span)
        cut = work[0][-1] * step
        excess, drift = float(service.stop_loss(cut)), gap.mean - service.mean
        self.beyond = excess / (drift + excess)
        """The chance of a wait that is owed to service past the cut."""

        returning = gaps[1].copy()
        if gap.support[1] > centre + 4 * span:
            returning[-1] = 0.0  # after so long a gap the walk does not come back
        self._theta, self._transform = _tilted(work, (gaps[0], returning), size)
        self._tilted_rates = fft.irfft(-_log1p(-self._transform), size)[: size // 2].copy()
        rates = self._tilted_rates * self._untilt
        self._total = float(rates[1:].sum())
        # Off the lattice the point 0 stands for a cell, half of which is a wait.
        self.at_zero = float(rates[0])
        total = self._total + (0.0 if on_lattice else self.at_zero / 2)
        self.p_wait = self.beyond - (1 - self.beyond) * math.expm1(-total)
        self.p_step = self.beyond - (1 - self.beyond) * math.expm1(-self._total)
        """The chance of waiting a step or more."""
        self.mean = step * float(np.arange(rates.size) @ rates)
        if service.scv == math.inf:
            self.mean = math.inf
        elif excess > 0:
            square = step**2 * _square_of_difference(work, gaps)
            lost = power_beyond(service, cut, 2) - 2 * gap.mean * excess + square * self.beyond
            self.mean += max(lost, 0.0) / (2 * drift)

    def moment(self, n: int) -> float:
        """E Wⁿ, from its cumulants Σ ℓⱼ jᵏ. Service must have a moment of order n + 1."""
        unit = self.step * self.size / 64  # of time, in which no power overflows
        jumps = np.arange(self.size // 2), self._tilted_rates * self._untilt
        cumulants = self._series(jumps, unit, n)
        if self.beyond > 0:
            cumulants += self._cut_cumulants(unit, n)
        return float(_series.moment(_series.exp(cumulants), n)) * unit**n

    def _cut_cumulants(self, unit: float, n: int) -> Floats:
        """With the same idle periods, E exp(sW) is inversely proportional to 1 − E exp(sX)."""
        service, cut = self._service.scaled(1 / unit), self._work[0][-1] * self.step / unit
        lost = np.array(
            [power_beyond(service, cut, k) / math.factorial(k) for k in range(1, n + 2)]
        )
        gaps = self._series(self._gaps, -unit, n + 1)
        descent = -_series.product(self._series(self._work, unit, n + 1), gaps)[1:]
        descent[0] = (self._gap.mean - self._service.mean) / unit + lost[0]
        ratio = _series.one(lost) - _series.quotient(_series.product(lost, gaps[:-1]), descent)
        return -_series.log(ratio / ratio[0])

    def _series(self, law: Masses, unit: float, order: int) -> Floats:
        return _series.of_atoms(law[0].astype(np.float64) * (self.step / unit), law[1], order)

    @cached_property
    def tail(self) -> Floats:
        """P(W > k steps) for k = 0, 1, ..."""
        jumps = fft.rfft(np.append(0.0, self._tilted_rates[1:]), self.size)
        above = self._above(np.expm1(jumps)) * math.exp(-self._total)
        return self.beyond + (1 - self.beyond) * above

    @cached_property
    def step_tail(self) -> Floats:
        """P(X > k steps) for k = 0, 1, ..."""
        return self._above(self._transform)

    @property
    def _untilt(self) -> Floats:
        return np.asarray(np.exp(-self._theta * np.arange(self.size // 2)))

    def _above(self, transform: Floats) -> Floats:
        masses = fft.irfft(transform, self.size)[: self.size // 2] * self._untilt
        return np.append(np.cumsum(masses[:0:-1])[::-1], 0.0)


def _tilted(work: Masses, gaps: Masses, size: int) -> tuple[float, Floats]:
    """The best θ per step, and E z^X around the circle of radius exp θ."""
    origin = int(work[0][0])
    sides = [
        (sign * (points[masses != 0] - origin), masses[masses != 0])
        for sign, (points, masses) in ((1, work), (-1, gaps))
    ]
    if sides[1][0].size == 0:
        return 0.0, np.zeros(size // 2 + 1)
    theta = _least_mgf(sides, size)
    ups, downs = (
        fft.rfft(np.bincount(points % size, masses * np.exp(theta * points), size))
        for points, masses in sides
    )
    return theta, np.asarray(ups * downs)


def _least_mgf(sides: list[Masses], size: int) -> float:
    """Roughly the θ at which the tilted walk has no drift, short of overflow."""

    def drift(theta: float) -> float:
        weights = [(points, masses * np.exp(theta * points)) for points, masses in sides]
        return sum(float(points @ each / max(each.sum(), 1e-300)) for points, each in weights)

    highest = sum(max(int(points.max()), 1) for points, _ in sides)
    low, high = 0.1 / size, 600 / highest
    for _ in range(9):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if drift(middle) < 0 else (low, middle)
    return low


def _log1p(z: Floats) -> Floats:
    """log(1 + z). numpy's loses the digits of a small complex z."""
    x, y = z.real, z.imag
    with np.errstate(divide="ignore", invalid="ignore"):
        small = np.log1p(x * (2 + x) + y * y)
    modulus = np.where(x > -0.5, small, np.log(np.maximum((1 + x) ** 2 + y * y, 1e-300)))
    return np.asarray(modulus / 2 + 1j * np.arctan2(y, 1 + x))


def _square_of_difference(work: Masses, gaps: Masses) -> float:
    (s, p), (a, q) = ((points - float(work[0][0]), masses) for points, masses in (work, gaps))
    return float(p @ s**2 - 2 * (p @ s) * (q @ a) + q @ a**2)
