"""The wait when arrivals are not renewal, from the variability of the work at every time scale.

I(T) is the index of dispersion of the work in windows of length T. Formulas for renewal input
put ca² + cs² in its place. At each T it splits in two:

- what is already there within one service time, or in a far shorter window, is noise, which
  makes a queue at any load;
- the rest is a load that wanders, and that is taken to stay put for the length of the window.

The wait at one scale is the average, over that wandering load, of a many-server wait that has
had only the window in which to build up. As in robust queueing, the worst scale is the answer.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from diffq.approx._dispersion import dispersion_curve
from diffq.base.arrays import Floats
from diffq.model import NO_WAIT, Queue, Solution, never_waits
from diffq.numerics import blocking, delay_probability
from diffq.processes import Observed

# Two constants are tuned on made-up input, by validation/bursty.py.
_BUILD_UP = 1.0  # the time in which a wait builds up, in windows
_SEPARATION = 64.0  # what is this many times faster than the window is noise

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
    """The wait at the time scale whose bursts do the most harm."""
    if never_waits(queue):
        return NO_WAIT
    windows, indexes = dispersion_curve(queue)
    noises, bunchings = _fast_parts(queue, windows, indexes)
    scales = map(partial(_wait_at_scale, queue), windows, indexes, noises, bunchings)
    worst = max(scales, key=lambda mixture: mixture.mean)
    if worst.mean == 0:
        return NO_WAIT
    return Solution(worst.mean, min(float(worst.delayed.sum()), 1.0), worst.sf)


def _fast_parts(queue: Queue, windows: Floats, indexes: Floats) -> tuple[Floats, Floats]:
    """Of each index: the part that is noise, and the part that is there within a service time."""
    memory, shorter = queue.service.mean * (1 + queue.service.scv), windows / _SEPARATION
    index_at = partial(np.interp, xp=np.log(windows), fp=indexes)
    bunchings = np.maximum(np.minimum(indexes, index_at(math.log(memory))), _LEAST)
    much_faster = np.where(shorter > memory, index_at(np.log(shorter)), 0.0)
    return np.maximum(bunchings, np.minimum(indexes, much_faster)), bunchings


def _wait_at_scale(
    queue: Queue, window: float, index: float, noise: float, bunching: float
) -> _Mixture:
    m, service = queue.servers, queue.service
    wander = math.sqrt(max(index - noise, 0.0) * queue.load * service.mean / window)
    loads = np.maximum(_loads(queue, window, wander), 1e-9 * queue.load)
    arriving = _SHARES * loads / (_SHARES @ loads)

    peakedness = bunching / (1 + service.scv)
    pooled, offered = np.broadcast_arrays(m / peakedness, loads / peakedness)
    p_wait = delay_probability(pooled, offered, blocking(pooled, offered))

    # The root of d² = drift × d + spread: Kingman's delay well below capacity, the fluid's well
    # above it, and of the order of √window in between.
    drift = (loads / m - 1) * _BUILD_UP * window
    spread = noise * service.mean / (2 * m) * _BUILD_UP * window
    larger = (np.abs(drift) + np.sqrt(drift**2 + 4 * spread)) / 2
    delay = np.where(drift > 0, larger, spread / larger)
    # A steady delay is exponential, and one that grows like a fluid has a uniform's scv of 1/3.
    return _Mixture(arriving * p_wait, delay, shape=1 + 2 * np.maximum(drift, 0) / delay)


def _loads(queue: Queue, window: float, deviation: float) -> Floats:
    """The mean between cuts of a load with this standard deviation."""
    if deviation < 1e-4 * queue.load:
        return np.full(_SHARES.size, queue.load)
    if isinstance(queue.arrivals, Observed):
        return queue.load + deviation * _standard_levels(queue.arrivals.work_within(window))
    shape = (queue.load / deviation) ** 2
    below = special.gammainc(shape + 1, special.gammaincinv(shape, _CUTS))
    return np.asarray(queue.load * np.diff(below) / _SHARES)


def _standard_levels(values: Floats) -> Floats:
    """The mean between cuts of the values, in standard deviations from their mean."""
    scores = (np.sort(values) - values.mean()) / (values.std() or 1.0)
    below = np.interp(_CUTS * scores.size, np.arange(scores.size + 1), np.r_[0, scores.cumsum()])
    return np.asarray(np.diff(below) / (_SHARES * scores.size))
