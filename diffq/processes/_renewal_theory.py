"""The renewal function m(t) = F(t) + ∫ m(t − x) dF(x), and rewards earned over cycles."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Law, phase_count, phases_of
from diffq.processes._renewal import as_process

_MOST_PHASES, _MOST_STEPS, _TOLERANCE = 200, 2**18, 1e-6


def renewal_function(arrivals: object, t: ArrayLike) -> Broadcast:
    """The mean number of arrivals up to and including `t`, after one at 0 that is not counted.

    It solves m(t) = F(t) + ∫ m(t − x) dF(x): exactly for phase-type and lattice laws, and otherwise
    on a grid, to about 1e-6.

    Parameters
    ----------
    arrivals
        A renewal process, or the law F of its gaps.
    t
        A time, or an array of them.

    Examples
    --------
    >>> round(dq.processes.renewal_function(dq.Erlang(1, phases=2), 10), 4)
    9.75
    """
    process = as_process("arrivals", arrivals)
    if not process.renewal:
        raise InputError(
            f"the gaps of {checks.shown(process)} are not known to be independent. "
            "Give a law or a renewal process."
        )
    gap, times = process.gap, checks.numbers("t", t, least=0)
    return unwrap(np.vectorize(lambda end: _renewals(gap, end), [float])(times))


def renewal_reward(cycle: object, reward: float | Callable[[Any], Any]) -> float:
    """The reward per unit of time in the long run: E R / E X.

    Parameters
    ----------
    cycle
        The law of a cycle's length X, or a renewal process.
    reward
        The mean reward R of a cycle, or a smooth function that gives it for an array of lengths.

    Examples
    --------
    The mean age, from the area under it in each cycle:

    >>> round(dq.processes.renewal_reward(dq.Uniform(0, 6), lambda x: x**2 / 2), 6)
    2.0
    """
    gap = as_process("cycle", cycle).gap
    if not callable(reward):
        return checks.number("reward", reward) / gap.mean
    lengths, weights = gap.quadrature
    likely = weights > 1e-100  # further out, a power of a heavy tail overflows
    rewards = checks.numbers("reward(x)", reward(lengths[likely]))
    if rewards.shape not in ((), lengths[likely].shape):
        raise InputError(f"reward(x) has shape {rewards.shape}. Give one reward for each length.")
    terms = weights[likely] * rewards
    if gap.atoms is None and abs(terms[-1]) > 1e-9 * np.abs(terms).sum():
        warn_accuracy("the longest cycles hold much of the reward, whose mean may be infinite.")
    return float(terms.sum() / gap.mean)


def _renewals(gap: Law, t: float) -> float:
    if gap.memoryless:
        return t / gap.mean
    if gap.scv == 0:
        return math.floor(t / gap.mean * (1 + 1e-12))
    if t == 0 or t < gap.support[0]:
        return float(gap.cdf(t) / gap.sf(t))
    if 0 < (phase_count(gap) or 0) <= _MOST_PHASES:
        return _by_phases(gap, t)
    if gap.atoms and (span := _span(gap.atoms[0], t)) and t / span < _MOST_STEPS:
        (values, weights), end = gap.atoms, t * (1 + 1e-12)
        masses, within = np.zeros(math.floor(end / span) + 1), values <= end
        steps = np.minimum(np.rint(values[within] / span).astype(int), masses.size - 1)
        np.add.at(masses, steps, weights[within])
        return _on_lattice(masses)
    return _by_grids(gap, t)


def _by_phases(gap: Law, t: float) -> float:
    """Restart the chain at each exit, and let an extra state count the exits."""
    from scipy.linalg import expm

    start, rates, exits = phases_of(gap)
    counting = np.zeros((start.size + 1, start.size + 1))
    counting[:-1] = np.column_stack([rates + np.outer(exits, start), exits])
    return float(start @ expm(counting * t)[:-1, -1])


def _span(values: Floats, t: float) -> float | None:
    """The longest step of which all the values that matter by `t` are multiples, if any."""
    unit = values[values > 0][0]
    ratios, parts = values[values <= t * (1 + 1e-12)] / unit, 1
    while (off := np.abs(ratios * parts - np.rint(ratios * parts)) > 1e-9).any():
        finer = Fraction(ratios[off][0] * parts).limit_denominator(_MOST_STEPS).denominator
        if finer == 1 or (parts := parts * finer) > _MOST_STEPS:
            return None
    return float(unit / parts)


def _on_lattice(masses: Floats) -> float:
    """The arrivals expected on the lattice points that these masses of a gap cover."""
    size = 8 << masses.size.bit_length()
    damping = 1e-14 ** (np.arange(masses.size) / size)  # against what the FFT folds back
    visits = np.fft.irfft(1 / (1 - np.fft.rfft(masses * damping, size)))[: masses.size] / damping
    return max(float(visits.sum()) - 1, 0.0)


def _by_grids(gap: Law, t: float) -> float:
    """Round the gap to ever finer lattices, keeping its mean, until two of them agree."""
    previous, steps = math.inf, 2**10
    while True:
        step = t / (steps - 0.5)
        tails = -np.diff(gap.stop_loss(step * np.arange(steps + 1))) / step
        count = _on_lattice(-np.diff(tails, prepend=1.0))
        if (error := abs(count - previous)) <= _TOLERANCE * max(count, 1):
            return count
        if steps == _MOST_STEPS:
            warn_accuracy(f"the renewal function at {t:g} may be off by {error:.1g}.")
            return count
        previous, steps = count, 4 * steps
