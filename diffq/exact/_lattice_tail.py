"""P(W > t) from the lattices, each t refined only as far as it needs, and its asymptote beyond.

With X = S − A, the chance that one long service is to blame is a lower bound, and in a heavy tail
the asymptote too: J(t) = E(X − t)⁺ / (E(X − t)⁺ − E X). A light tail falls in the end like
exp(−θt), where E exp(θX) = 1.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import warn_accuracy
from diffq.exact._grids import TOLERANCE, Grids, extrapolate, tail_tolerance
from diffq.laws import lundberg_root

_DEEPEST = 1e-9  # P(W > t | W > 0) down to which the lattices are read
_MAX_WIDENING = 2.0**24
_MAX_ATOMS = 10**5
_POINTS_FOR_DIGITS = 2**17  # the most that are spent on a probability that is within TOLERANCE
_GAP_GROUPS = 64


@dataclass(frozen=True)
class LatticeTail:
    """The tail of the wait, as a function of a flat array of times."""

    grids: Grids
    p_wait: float

    def __call__(self, t: Floats) -> Floats:
        if self.grids.on_lattice:  # the tail is a staircase
            step = self.grids.step
            t = np.floor(np.minimum(t, 1e300 * min(step, 1)) / step * (1 + 1e-13)) * step
        result = np.zeros_like(t)
        near = t <= self._limit
        result[near] = self._on_lattices(t[near])
        if (deep := result < self._floor).any():
            deep &= t > self._junction[0]
            result[deep] = self._asymptote(t[deep])
        return np.where(t == 0, self.p_wait, np.clip(result, 0, self.p_wait))

    @property
    def _window(self) -> float:
        return self.grids.step * self.grids.size

    @cached_property
    def _cut_matters(self) -> bool:
        """Whether the service that the first window cuts off shows in the tail."""
        return self.grids.walk(self.grids.step, self.grids.size).beyond > 1e-3 * self._floor

    @property
    def _floor(self) -> float:
        return _DEEPEST * self.p_wait

    @property
    def _limit(self) -> float:
        return self._window * (_MAX_WIDENING / 16 if self._cut_matters else 1)

    def _on_lattices(self, t: Floats) -> Floats:
        # Service is cut at an eighth of a window, and the tail misses what lies past its middle.
        usable = self._window / (16 if self._cut_matters else 4)
        widening = 4 ** np.ceil(np.log2(np.maximum(t / usable, 1)) / 2)
        result = np.empty_like(t)
        for each in np.unique(widening):
            result[widening == each] = self._within(t[widening == each], each)
        return result

    @cached_property
    def _junction(self) -> tuple[float, float, float]:
        """The last time at which the lattices are read, the tail there, and its rate of decay."""
        step = self.grids.step
        low, high = 0.0, min(self._window / 16, self._limit)
        while high < self._limit and self._on_lattices(np.array([high]))[0] > self._floor:
            low, high = high, min(4 * high, self._limit)
        times = np.linspace(low, high, 65)
        if self.grids.on_lattice:
            times = np.floor(times / step) * step
        last = times[np.flatnonzero(self._on_lattices(times) > self._floor).max(initial=0)]
        times = np.array([0.8 * last, last])
        tails = self._on_lattices(times)
        if self._light_decay:
            return float(last), float(tails[1]), self._light_decay
        before, rest = np.maximum(tails - self._one_long_service(times), 1e-300)
        return float(last), float(tails[1]), max(5 * math.log(before / rest), 1) / max(last, step)

    @cached_property
    def _light_decay(self) -> float | None:
        gap, service = self.grids.gap, self.grids.service
        return lundberg_root(gap, service) if service.tail_rate > 0 else None

    def _asymptote(self, t: Floats) -> Floats:
        start, tail, decay = self._junction
        with np.errstate(over="ignore"):
            fading = np.exp(-decay * (t - start))
        if self._light_decay:
            return np.asarray(tail * fading)
        long_service = self._one_long_service(np.append(t, start))
        return np.asarray(long_service[:-1] + max(tail - long_service[-1], 0) * fading)

    def _one_long_service(self, t: Floats) -> Floats:
        """J(t), with the gaps gathered in groups. Poisson arrivals allow 0 in their place."""
        gap, service = self.grids.gap, self.grids.service
        if gap.memoryless:
            excess = service.stop_loss(t)
        else:
            values, weights = gap.quadrature
            group = np.minimum(np.cumsum(weights) * _GAP_GROUPS, _GAP_GROUPS - 1).astype(np.int64)
            shares = np.bincount(group, weights)
            means = np.bincount(group, weights * values) / np.maximum(shares, 1e-300)
            excess = service.stop_loss(t[:, None] + means) @ shares
        return np.asarray(excess / (gap.mean - service.mean + excess))

    def _within(self, t: Floats, widening: float) -> Floats:
        grids = self.grids
        if grids.on_lattice and (widening == 1 or grids.size * widening <= _POINTS_FOR_DIGITS):
            steps = np.floor(t / grids.step * (1 + 1e-13)).astype(np.int64)
            return grids.walk(grids.step, int(grids.size * widening)).tail[steps]
        rough, first = self._first_step(t) if widening == 1 else (t < 0, np.zeros_like(t))
        result, error = np.zeros_like(t), np.full_like(t, np.inf)
        values, open_ = [], np.ones(t.size, dtype=bool)
        for walk in grids.refinements(widening):
            read = partial(_read, t / walk.step, grids.between_jumps(walk.step))
            values.append(read(walk.tail))
            if rough.any():
                values[-1] += rough * (1 - self.p_wait) * (first - read(walk.step_tail))
            limit, doubt = extrapolate(values, grids.mean_powers)
            result[open_], error[open_] = limit[open_], doubt[open_]
            digits = tail_tolerance(np.maximum(result, self._floor))
            open_ = error > (digits if walk.size < _POINTS_FOR_DIGITS else TOLERANCE / 3)
            if not open_.any():
                break
        if error.max() > TOLERANCE:
            warn_accuracy(
                f"the lattice ran out of points, and the tail of the wait may be off by "
                f"{min(10 ** np.ceil(np.log10(error.max())), 1):.0e}. Check it with simulate."
            )
        return result

    def _first_step(self, t: Floats) -> tuple[Floats, Floats]:
        """Where P(S − A > t) is taken from the laws, and its value there.

        An arrival who follows one that did not wait carries the sharpest corners of the tail.
        """
        gap, service = self.grids.gap, self.grids.service
        rough, first = np.ones(t.size, dtype=bool), np.zeros_like(t)
        if self.grids.ties.size:  # a time at a jump stays on its far side, however sums round
            t = t + 1e-13 * (t + self.grids.ties[-1])
        if service.atoms and not gap.atoms and service.atoms[0].size <= _MAX_ATOMS:
            values, weights = service.atoms
            return rough, np.array([weights @ gap.cdf(values - each) for each in t])
        if not gap.atoms or gap.atoms[0].size > _MAX_ATOMS:
            rough = (t < self.grids.step) & (service.support == (0, np.inf)) & (not gap.atoms)
        if rough.any():
            values, weights = gap.quadrature
            first[rough] = [weights @ service.sf(values + each) for each in t[rough]]
        return rough, first


def _read(steps: Floats, between_jumps: int | None, table: Floats) -> Floats:
    """Cubic interpolation in a table whose entry k stands for k + ½ steps, never across a jump."""
    place = steps - 0.5
    k = np.floor(place)
    if between_jumps:
        jump = np.floor(steps / between_jumps * (1 + 1e-13)) * between_jumps
        k = np.clip(k, jump + 1, jump + between_jumps - 3)
    k = np.clip(k.astype(np.int64), 1, table.size - 3)
    x = place - k
    ends = x * (x - 1) * ((x + 1) * table[k + 2] - (x - 2) * table[k - 1]) / 6
    return np.asarray(ends + (x + 1) * (x - 2) * ((x - 1) * table[k] - x * table[k + 1]) / 2)
