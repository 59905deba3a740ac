"""Pairs of samples, each from its own law, drawn so that they stay close."""

from __future__ import annotations

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.base.seeds import Rng, generator
from diffq.laws import Law, as_law

_MAX_SIZE = 10**8


def quantile_coupling(x: object, y: object, size: int, *, rng: Rng = None) -> tuple[Floats, Floats]:
    """Pairs (F⁻¹(U), G⁻¹(U)): both laws' quantiles at the same uniform numbers.

    If x is below y in the order `st`, so is every pair.

    Parameters
    ----------
    x, y
        Two laws. Either may be scipy's, and may take negative values.
    size
        The number of pairs, up to 10⁸.
    rng
        A seed or a generator.

    Returns
    -------
    tuple of numpy.ndarray
        A sample of x and a sample of y, paired by position.

    Examples
    --------
    >>> short, long = dq.orders.quantile_coupling(dq.Exponential(1), dq.Exponential(2), 100, rng=1)
    >>> bool((short <= long).all())
    True
    """
    first, second = as_law("x", x, signed=True), as_law("y", y, signed=True)
    uniforms = generator(rng).uniform(1e-300, 1, checks.count("size", size, most=_MAX_SIZE))
    return first.ppf(uniforms), second.ppf(uniforms)


def maximal_coupling(x: object, y: object, size: int, *, rng: Rng = None) -> tuple[Floats, Floats]:
    """Pairs that are equal as often as can be.

    They differ with a probability equal to the total variation distance between the laws.

    Parameters
    ----------
    x, y
        Two laws. Either may be scipy's, and may take negative values.
    size
        The number of pairs, up to 10⁸.
    rng
        A seed or a generator.

    Returns
    -------
    tuple of numpy.ndarray
        A sample of x and a sample of y, paired by position.

    Examples
    --------
    >>> x, y = dq.orders.maximal_coupling(dq.Uniform(0, 10), dq.Uniform(2, 12), 10_000, rng=1)
    >>> round(float((x != y).mean()), 1)
    0.2
    """
    first, second = as_law("x", x, signed=True), as_law("y", y, signed=True)
    random = generator(rng)
    xs = first.sample(checks.count("size", size, most=_MAX_SIZE), random)
    apart = np.flatnonzero(_in_excess(xs, first, second, random))
    # Those that differ come from where the second law exceeds the first, which is as likely.
    others = np.empty(0)
    while others.size < apart.size:
        trials = second.sample(max(xs.size, 1000), random)
        others = np.append(others, trials[_in_excess(trials, second, first, random)])
    ys = xs.copy()
    ys[apart] = others[: apart.size]
    return xs, ys


def _in_excess(draws: Floats, own: Law, other: Law, rng: np.random.Generator) -> Bools:
    """Which draws fall in the part of their own law that the other lacks."""
    discrete = own.atoms is not None and other.atoms is not None
    reach = np.spacing(np.abs(draws)) if discrete else 1e-7 * np.abs(draws) + 1e-300
    low, high = draws - reach, draws if discrete else draws + reach
    upper = own.cdf(draws) > 0.5

    def mass(law: Law) -> Floats:
        from_above, from_below = law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low)
        return np.asarray(np.where(upper, from_above, from_below))

    return np.asarray(mass(own) * rng.random(draws.size) * (1 - 1e-6) > mass(other))
