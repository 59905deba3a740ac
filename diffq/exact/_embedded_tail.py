"""The tail of the wait in M/G/1/K, level by level.

Let Rₖ(x) be the weight of arrivals who find k present and more than x left of the service in
progress, and qₖ that of services that start with k present. Such an arrival is the first since a
start or since one who found k − 1. So with Y the exponential time between arrivals,

    Rₖ(x) = E[qₖ P(S > x + Y) + Rₖ₋₁(x + Y)].

That is integrated on a lattice, k − 1 more services are added by FFT, and the step is extrapolated
to 0. A time t needs the lattice only up to t, so each has a window of its own size.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft, special
from scipy.linalg.blas import dtbsv

from diffq.base.arrays import Floats
from diffq.errors import warn_accuracy
from diffq.exact._embedded import EmbeddedChain
from diffq.exact._grids import TOLERANCE, extrapolate, tail_tolerance
from diffq.exact._mixed_poisson import MixedPoisson, sums_above
from diffq.exact._rounding import common_unit, landmarks, power_at_zero, rounded

_MOST_LEVELS = 2**11
_FIRST_POINTS, _MOST_POINTS, _MOST_CELLS = 2**8, 2**16, 2**23
_DAMPING = 28.0  # over a period of the FFT, which is four windows
_NOISE = 1e-12
_QUARTIC = np.linalg.inv(np.vander(np.arange(5.0)))


@dataclass(frozen=True, eq=False)
class EmbeddedTail:
    """P(W > t), if arrivals find each level of `chain` from `lowest` up with weight `total` in all.

    `unit` is the mean time between arrivals.
    """

    chain: EmbeddedChain
    lowest: int
    total: float
    unit: float
    _tables: dict[tuple[float, int], Floats] = field(default_factory=dict)
    _ends: dict[float, Floats] = field(default_factory=dict)

    @property
    def within_reach(self) -> bool:
        """Whether the levels that matter are few enough to follow."""
        return bool(self._shares[self._first + _MOST_LEVELS :].sum() < 1e-9)

    def __call__(self, t: Floats) -> Floats:
        work, top = self.chain.work, self.chain.size - 1
        with np.errstate(over="ignore"):
            x = t / self.unit
        # Far out, one of the services ahead is long.
        chances = np.cumsum(self.chain.starts)[self.lowest : top + 1].sum() / self.total
        chances += self._shares[1:] @ np.arange(top)
        result = np.minimum(chances * np.asarray(work.sf(x)), _NOISE)
        windows = np.ceil(np.log2(np.clip(x / self._anchor, 4.0**-8, 1e300)) / 2)
        inside = x < self._horizon
        for power in np.unique(windows[inside]):
            here = inside & (windows == power)
            values = self._refined(x[here], self._anchor * 4.0**power)
            result[here] = np.where(values > _NOISE, values, result[here])
        return np.asarray(np.minimum(result, self._shares.sum()))

    @cached_property
    def _shares(self) -> Floats:
        return np.where(np.arange(self.chain.size) < self.lowest, 0, self.chain.found / self.total)

    @cached_property
    def _first(self) -> int:
        """In overload, the levels below this one are never seen."""
        return 1 + int(np.argmax(self.chain.found[1:] > 1e-18 * self.total))

    @cached_property
    def _last(self) -> int:
        last = np.flatnonzero(self._shares > 1e-18).max(initial=self._first)
        return int(min(last, self._first + _MOST_LEVELS))

    @cached_property
    def _horizon(self) -> float:
        work, top = self.chain.work, self.chain.size - 1
        likely = 4 * (self._last * work.mean + float(work.isf(_NOISE / top**2 / 10)))
        return min(likely, top * work.support[1] * (1 - 1e-13))

    @cached_property
    def _anchor(self) -> float:
        """The tail has corners at its multiples, if service has atoms."""
        work = self.chain.work
        unit = common_unit(landmarks(work)) or work.mean
        return float(unit * 4.0 ** round(math.log(work.mean / unit, 4)))

    @cached_property
    def _powers(self) -> list[float]:
        start = power_at_zero(self.chain.work) or 0.0
        return sorted({2.0, 3.0, 4.0, round(2 + start, 3)})

    def _refined(self, x: Floats, window: float) -> Floats:
        result, error = np.zeros_like(x), np.full_like(x, np.inf)
        values: list[Floats] = []
        size = _FIRST_POINTS
        while (open_ := error > tail_tolerance(result) + _NOISE).any():
            cells = size * self._end(window).size
            if size > _MOST_POINTS or (cells > _MOST_CELLS and len(values) >= 3):
                break
            if (window, size) not in self._tables:
                self._tables[window, size] = self._table(window, size)
            values.append(_read(self._tables[window, size], x / window * size))
            limit, doubt = extrapolate(values, self._powers)
            result[open_], error[open_] = limit[open_], doubt[open_]
            size *= 2
        if (error > TOLERANCE + 1e-3 * result).any():
            warn_accuracy(
                f"the lattice ran out of points, and the tail of the wait may be off by "
                f"{error.max():.0e}. Check it with simulate."
            )
        return result

    def _end(self, window: float) -> Floats:
        """Rₖ at the window's end, from the first level to the last whose wait can end before."""
        if window not in self._ends:
            work = self.chain.work
            values, weights = work.quadrature
            rates = np.geomspace(1e-2, 1e2, 9) / work.mean
            with np.errstate(divide="ignore", over="ignore"):  # Chernoff's bound
                logs = np.log(np.exp(-np.outer(rates, values)) @ weights)
            fitting = float(((rates * window + 40) / np.maximum(-logs, 1e-300)).min())
            count = max(int(min(self._last, fitting + 2)) - self._first + 1, 1)
            later = MixedPoisson.during(work, count, after=window)
            starts = self.chain.starts[self._first :][:count]
            self._ends[window] = np.convolve(starts, later.more_than(later.pmf(count)))[:count]
        return self._ends[window]

    def _table(self, window: float, size: int) -> Floats:
        """The tail at `size` + 1 points across the window."""
        step, ends, shares = window / size, self._end(window), self._shares
        points, masses = rounded(self.chain.work, step, 0, window + step)
        masses = np.bincount(np.minimum(points, size + 1), masses, size + 2).astype(np.float64)
        longer, damping = (
            sums_above(masses)[:-1],
            np.exp(-_DAMPING / 4 * np.arange(size + 1) / size),
        )

        def transform(values: Floats) -> Floats:
            return np.asarray(fft.rfft(values * damping, 4 * size))

        service, sooner = transform(masses[:-1]), -math.expm1(-step)
        far_end = special.gammainc(2, step) / step  # Y's weight on a cell's end, against its start
        band = np.asfortranarray([np.full(size + 1, sooner - 1), np.ones(size + 1)])
        rest, ahead = np.zeros(size + 1), service ** (self._first - 1)
        # A wait passes t during the rest of the first service, or during one of those after it.
        during_rest, during_later = np.zeros((2, service.size), complex)
        deeper = sums_above(shares)
        during_later += deeper[0] * (1 - ahead) / (1 - service)
        for level, end in enumerate(ends, self._first):
            source = sooner * self.chain.starts[level] * longer + (sooner - far_end) * rest
            source[:-1] += far_end * rest[1:]
            source[-1] = end
            rest = dtbsv(1, band, source)
            if shares[level] > 0 and rest[0] > 0:
                during_rest += transform(rest * (shares[level] / rest[0])) * ahead
            during_later += deeper[level] * ahead
            ahead *= service
            if level % 16 == 0:  # subnormal numbers are slow
                ahead[np.abs(ahead) < 1e-20] = 0
        if self._first + ends.size <= self._last:  # the deeper levels surely wait past the window
            during_later += deeper[level] * ahead / (1 - service)
        whole = during_rest + during_later * transform(longer)
        return np.asarray(fft.irfft(whole)[: size + 1] / damping)


def _read(table: Floats, place: Floats) -> Floats:
    """Interpolation within blocks of four cells, so that it spans no corner at a block's edge."""
    first = np.minimum(place // 4 * 4, table.size - 5).astype(np.int64)
    weights = np.vander(place - first, 5) @ _QUARTIC
    return np.asarray((weights * table[first[:, None] + np.arange(5)]).sum(axis=1))
