"""The distribution of a time from its histogram: the tail, its band, and quantiles.

The tail is known at each bin's least and greatest time and on both sides of its atom. In between
it is taken to fall exponentially. A quantile's interval is where the band crosses its level.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from diffq.base.arrays import Bools, Floats
from diffq.model import Estimate
from diffq.simulation.run._estimates import FEW, UNSEEN, reach, standard_error, student
from diffq.simulation.run._pooled import Histogram

_TINY = 1e-300


@dataclass(frozen=True)
class Tail:
    """P(X > t) with its 95% band, at rising `times` of which the first is 0."""

    times: Floats
    values: Floats
    low: Floats
    high: Floats
    tie: float
    longest: float  # that is possible
    decay: float  # the rate at which the values go on falling, past the last time

    def sf(self, t: Floats) -> Floats:
        beyond = np.maximum(t + self.tie - self.times[-1], 0.0)
        with np.errstate(over="ignore"):
            return np.asarray(self._at(t, self.values) * np.exp(-self.decay * beyond))

    def band(self, t: Floats) -> tuple[Floats, Floats]:
        """Past the last time nothing is known, but that the tail cannot rise."""
        return self._at(t, self.low) * (t < self.times[-1]), self._at(t, self.high)

    def moment(self, n: float) -> float:
        """E Xⁿ, as far out as was seen."""
        return float(np.diff(self.times**n) @ (self.values[1:] + self.values[:-1]) / 2)

    @property
    def reach(self) -> float:
        """The longest time that the band places within 20%."""
        sure = self._at(1.2 * self.times, self.high) <= self.values
        sure &= self.values <= self._at(self.times / 1.2, self.low)
        if self.longest <= 1.2 * self.times[sure].max(initial=0.0):
            return math.inf
        return float(self.times[sure].max(initial=0.0))

    def starting_at(self, first: float) -> "Tail":
        """The tail bent to a better estimate of its first value. Its far end stays."""
        if not first or not self.values[0]:
            return self
        factors = (first / self.values[0]) ** (self.values / self.values[0])
        values, low, high = (
            np.minimum.accumulate(np.minimum(curve * factors, 1.0))
            for curve in (self.values, self.low, self.high)
        )
        return replace(self, values=values, low=low, high=high)

    def quantile(self, metric: str, probability: float) -> Estimate:
        value, low, high = (
            self._time_at(1 - probability, curve) for curve in (self.values, self.low, self.high)
        )
        last, t = float(self.times[-1]), student(31)
        value, low, high = min(value, last), min(low, last), min(high, self.longest)
        error = (high - low) / (2 * t) if high < math.inf else (last - low) / t
        return Estimate(metric, probability, value, error, low, max(high, value))

    def _at(self, t: Floats, curve: Floats) -> Floats:
        logs = np.interp(t + self.tie, self.times, np.log(np.maximum(curve, _TINY)))
        return np.where((t + self.tie < self.longest) & (logs > -600), np.exp(logs), 0.0)

    def _time_at(self, tail: float, curve: Floats) -> float:
        if tail >= curve[0]:
            return 0.0
        logs = -np.log(np.maximum(curve, _TINY))
        return float(np.interp(-math.log(tail), logs, self.times, right=math.inf))


def tail_of(
    histogram: Histogram,
    customers: Floats,
    tie: float,
    *,
    steps: Floats | None = None,
    cluster: float = 1.0,
    longest: float = math.inf,
    missed: Callable[[Floats, Floats], Floats] | None = None,
) -> Tail:
    """The tail over `customers`, who are counted by replication.

    `steps` gives a control variate. `cluster` is about how many customers an episode affects, and
    `missed(times, tails)` is how much higher the tail may be for what the run has not seen.
    """
    used = histogram.counts.any(axis=1)
    counts, least, most, atom, hits = (part[used] for part in histogram)
    batches, total = counts.shape[1], max(float(customers.sum()), 1.0)
    # Replication r is in batch r modulo their number.
    sizes = customers.reshape(-1, batches).sum(axis=0)
    above = _from_the_top(counts)
    edges = above.sum(axis=1) / total
    influences = (above - np.outer(edges, sizes)) * (batches / (batches - 1) / total)
    seen = np.count_nonzero(above, axis=1)
    if steps is not None and len(steps):
        edges, influences = _controlled(edges, influences, steps[used], 2 * seen >= batches)
    error, (down, up) = standard_error(influences), reach(influences, batches - 2)

    # Where few batches have been, an episode is as large as at the last level that many saw.
    last = max(int(np.count_nonzero(seen >= FEW)) - 1, 0)
    episode = max(above[last].sum() / max(seen[last], 1), 1.0) if seen[last] >= 3 else cluster
    if len(counts) and seen[last] == batches and last == len(counts) - 1:
        episode = cluster  # the times end abruptly
    margin = np.maximum(up * error, (seen < FEW) * UNSEEN * episode / total)

    times, places = _knots(counts.sum(axis=1), least, most, atom, hits)
    values, below, over = (
        np.interp(places, np.arange(len(edges)), curve) for curve in (edges, down * error, margin)
    )
    if missed:
        over = np.hypot(over, missed(times, values))
    low, high = np.maximum(values - below, 0.0), np.minimum(values + over, 1.0)
    # The next customer is about as likely to pass the longest time as to have been its holder.
    values = np.maximum(values, 0.5 / total if len(counts) else 0.0)
    low, high = np.minimum.accumulate(low), np.maximum.accumulate(high[::-1])[::-1]
    start = np.flatnonzero(values >= min(1000 * values[-1], values[0]))[-1]
    span = times[-1] - times[start]
    decay = math.log(values[start] / values[-1]) / span if span > tie else 1 / tie
    return Tail(times, values, low, np.maximum(high, values), tie, longest, decay)


def _from_the_top(bins: Floats) -> Floats:
    """The totals from each bin on, and a last row of 0."""
    return np.vstack([np.cumsum(bins[::-1], axis=0)[::-1], np.zeros(bins.shape[1])])


def _knots(
    counts: Floats, least: Floats, most: Floats, atom: Floats, hits: Floats
) -> tuple[Floats, Floats]:
    """Times, and how many bins lie below each: a fraction, within a bin."""
    atom, mass = np.where(hits > 0, np.clip(atom, least, most), most), hits / counts
    before = np.where(atom < most, (atom - least) / np.maximum(most - least, _TINY), 1) * (1 - mass)
    times = np.column_stack([least, atom, atom, most])
    within = np.column_stack([0 * mass, before, before + mass, 0 * mass + 1])
    return np.append(0.0, times), np.append(0.0, np.arange(len(counts))[:, None] + within)


def _controlled(
    tails: Floats, influences: Floats, steps: Floats, common: Bools
) -> tuple[Floats, Floats]:
    """Take out of each tail the part that a martingale explains.

    A customer's step X = S − mA is independent of their wait W, so Σ g(W)(X − E X) has mean 0 for
    any g. For a diffusion with an exponential tail G, all the noise in the share of waits above t
    is such a sum, with g = G(t)(1 − G(w)) / G(w) below t and 1 − G(t) above: the slope of the
    solution of its Poisson equation. G is taken from the run itself.
    """
    middle, batches = (tails[1:] + tails[:-1]) / 2, steps.shape[1]
    lower = np.cumsum(((1 - middle) / middle)[:, None] * steps, axis=0)
    lower = np.vstack([np.zeros(batches), lower])
    control = tails[:, None] * lower + (1 - tails[:, None]) * _from_the_top(steps)
    mean = control.mean(axis=1, keepdims=True)
    centred = control - mean
    spread = np.square(centred).sum(axis=1, keepdims=True) + _TINY
    values = influences * (batches - 1)
    slope = (centred * values).sum(axis=1, keepdims=True) / spread
    weights, leverage = 1 / batches - mean * centred / spread, 1 / batches + centred**2 / spread
    moves = weights * (values - slope * centred) / np.maximum(1 - leverage, 1e-3)
    adjusted = tails - (slope * mean)[:, 0]
    # Each level has its own correction, and the tail must still fall.
    better = common & (adjusted > 0)
    falling = np.minimum.accumulate(np.minimum(np.where(better, adjusted, tails), 1.0))
    return falling, np.where(better[:, None], moves, influences)
