"""The wait when arrivals are not renewal, from how their load varies at every time scale.

Observed arrivals show that directly (`_offered`). For a Markovian process, I(T) is the variance of
the count in a window of length T over its mean. At each T it splits in two:

- what is already there within one service time, or in a far shorter window, is noise, which
  makes a queue at any load;
- the rest is a load that wanders, and that is taken to stay put for the length of the window.

At each level of that load there is a many-server wait, which has had only the window in which to
build up. As in robust queueing, each quantile of the load takes the scale that is worst for it.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from diffq.approx._dispersion import dispersion_curve
from diffq.approx._offered import offered_wait
from diffq.base.arrays import Floats
from diffq.model import NO_WAIT, Curve, Queue, Solution, never_waits
from diffq.numerics import blocking, delay_probability
from diffq.processes import MAP, Observed

# These constants are tuned on Markovian processes, by validation/bursty.py.
_BUILD_UP = 1.25  # the time in which a wait builds up, in windows
_SEPARATION = 64.0  # what is this many times faster than the window is noise
_MEMORY = 0.5  # service times, within which a swing of the rate is noise

_ERROR = 2.0  # the factor that 9 in 10 answers are within
_LEAST = 1e-4  # a floor for indexes, so that clockwork divides by no zero

# The law of the load is cut at these probabilities, most finely at the peaks, where people wait.
_CUTS = np.concatenate([[0], special.ndtr(np.linspace(-2.5, 5, 46)), [1]])
_SHARES = np.diff(_CUTS)


@dataclass(frozen=True)
class _Mixture:
    """For each level of the load: the share of all arrivals who wait there, and their gamma law."""

    delayed: Floats
    delay: Floats
    shape: Floats

    @property
    def mean(self) -> float:
        return float(self.delayed @ self.delay)

    def sf(self, t: Floats) -> Floats:
        levels = zip(self.delayed, self.delay, self.shape, strict=True)
        with np.errstate(over="ignore"):
            tails = (p * special.gammaincc(k, k * t / delay) for p, delay, k in levels)
            return sum(tails, np.zeros_like(t))


def bursty(queue: Queue) -> Solution:
    """The wait, with the range that it has been found to need."""
    if never_waits(queue):
        return NO_WAIT
    found = offered_wait(queue) if isinstance(queue.arrivals, Observed) else _markovian(queue)
    assert found.sf
    return replace(
        found,
        typical_range=(found.mean / _ERROR, found.mean * _ERROR),
        share_ranges={"p_wait": (found.p_wait / _ERROR, min(found.p_wait * _ERROR, 1.0))},
        sf_range=partial(_band, found.sf),
    )


def _band(sf: Curve, t: Floats) -> tuple[Floats, Floats]:
    factor = math.sqrt(_ERROR)
    return sf(t * factor) / _ERROR, np.minimum(sf(t / factor) * _ERROR, 1.0)


def _markovian(queue: Queue) -> Solution:
    windows, indexes = dispersion_curve(queue)
    counts = indexes - queue.service.scv
    noises, bunchings = _fast_parts(queue, windows, counts)
    scales = list(map(partial(_wait_at_scale, queue), windows, counts, noises, bunchings))
    delayed, delay, shape = (np.array(part) for part in zip(*scales, strict=True))
    worst = (delayed * delay).argmax(axis=0), np.arange(_SHARES.size)
    # The worst scale sets the mean, but more may wait at another.
    most = delayed.max(axis=0)
    delays = delay[worst] * np.where(most > 0, delayed[worst], 1) / np.where(most > 0, most, 1)
    mixture = _Mixture(_SHARES * most, delays, shape[worst])
    if mixture.mean == 0:
        return NO_WAIT
    return Solution(mixture.mean, min(float(mixture.delayed.sum()), 1.0), mixture.sf)


def _fast_parts(queue: Queue, windows: Floats, indexes: Floats) -> tuple[Floats, Floats]:
    """Of each index: the part that is noise, and the part that is there within a service time."""
    memory, shorter = queue.service.mean * _MEMORY, windows / _SEPARATION
    index_at = partial(np.interp, xp=np.log(windows), fp=indexes)
    bunchings = np.maximum(np.minimum(indexes, index_at(math.log(memory))), _LEAST)
    much_faster = np.where(shorter > memory, index_at(np.log(shorter)), 0.0)
    return np.maximum(bunchings, np.minimum(indexes, much_faster)), bunchings


def _wait_at_scale(
    queue: Queue, window: float, index: float, noise: float, bunching: float
) -> tuple[Floats, Floats, Floats]:
    """At each level of the load: the share who wait, their mean delay and its gamma shape."""
    m, service = queue.servers, queue.service
    loads, switching = _loads(queue, max(index - noise, 0.0) / window)
    bunchings = np.maximum(1 + (bunching - 1) * switching, _LEAST)
    noises = bunchings + (noise - bunching) * switching * _overloading(queue)

    peakedness = (bunchings + service.scv) / (1 + service.scv)
    pooled, offered = np.broadcast_arrays(m / peakedness, loads / peakedness)
    p_wait = delay_probability(pooled, offered, blocking(pooled, offered))

    # A long job takes one server of many, so cs² counts only in a spell that outlasts such jobs.
    spell = 1 / (1 / window + m * np.maximum(1 - loads / m, 0) ** 2 / service.mean)
    weight = spell / (spell + service.mean * (1 + service.scv) / 2 * (1 - 1 / m))
    variability = noises + 1 + (service.scv - 1) * weight

    # The root of d² = drift × d + spread: Kingman's delay well below capacity, the fluid's well
    # above it, and of the order of √window in between.
    drift = (loads / m - 1) * _BUILD_UP * window
    spread = variability * service.mean / (2 * m) * _BUILD_UP * window
    larger = (np.abs(drift) + np.sqrt(drift**2 + 4 * spread)) / 2
    delay = np.where(drift > 0, larger, spread / larger)
    # A steady delay is exponential, and one that grows like a fluid varies less.
    return p_wait, delay, 1 + np.maximum(drift, 0) / delay


def _overloading(queue: Queue) -> float:
    """The share of the rate's upward swing that passes capacity. The rest makes no backlog."""
    assert isinstance(queue.arrivals, MAP)
    peak = float(queue.arrivals.d1.sum(axis=1).max()) * queue.service.mean
    return (peak - queue.servers) / (peak - queue.load) if peak > queue.servers else 0.0


def _loads(queue: Queue, variance_over_rate: float) -> tuple[Floats, Floats]:
    """The load that arrivals meet between the cuts of its law, and how much it switches there.

    The rate over a window lies between those of the phases, so it is given a beta law there. That
    has two peaks in a short window, as the phases do, and one in a long window. A window
    at either end was spent in one phase, and lacks the noise that switching makes.
    """
    process = queue.arrivals
    assert isinstance(process, MAP)
    rates = process.d1.sum(axis=1)
    low, width = rates.min(), np.ptp(rates)
    variance = variance_over_rate * process.rate
    if min(math.sqrt(variance), width) < 1e-4 * process.rate:
        return np.full(_SHARES.size, queue.load), np.ones(_SHARES.size)
    mean = (process.rate - low) / width
    size = max(mean * (1 - mean) * width**2 / variance - 1, 0.02)
    a, b = mean * size, (1 - mean) * size
    spread = math.sqrt(variance) / width
    grid = np.union1d(
        np.linspace(0, 1, 201), np.clip(mean + spread * np.linspace(-8, 12, 401), 0, 1)
    )
    # More arrive where the rate is high: their law is the rate's, weighted by the rate.
    met = low * special.betainc(a, b, grid) + width * mean * special.betainc(a + 1, b, grid)
    levels = np.interp((_CUTS[:-1] + _CUTS[1:]) / 2, met / process.rate, grid)
    loads = np.maximum((low + width * levels) * queue.service.mean, 1e-9 * queue.load)
    return loads, levels * (1 - levels) / (mean * (1 - mean))
