"""`fit_quantiles`: a law through given percentiles, and other laws that pass through them too."""

import itertools
import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws._law import Law, freeze

_MOST_QUANTILES = 100
_MOST_SCV = 1e12
_MOST_BEND = 12.0
_HEAVY_FOR = 100  # a power tail goes on until this many times fewer are left


def _weibull_score(z: Floats) -> Floats:
    return np.log(-special.log_ndtr(-z))


def _logistic_score(z: Floats) -> Floats:
    return special.log_ndtr(z) - special.log_ndtr(-z)


# The logarithm of a time is a straight line in each family's score.
_SCORES: dict[str, Callable[[Floats], Floats]] = {
    "lognormal": np.asarray,
    "weibull": _weibull_score,
    "power": _logistic_score,
}


def fit_quantiles(quantiles: Mapping[float | str, float], *, mean: float | None = None) -> Law:
    """A law with the given percentiles, for a time of which little else is known.

    Between the percentiles, and beyond the last, the law is lognormal. That is an assumption:
    percentiles leave the far tail open, and the wait depends on it. So the ranges of `wait` also
    span a lighter, Weibull tail and a heavier, power tail through the same percentiles. A mean, or
    a higher percentile, narrows them.

    Parameters
    ----------
    quantiles
        Times by share, such as `{0.5: 80, 0.99: 900}` or `{"50%": 80, "99%": 900}`. Give two or
        more, or one and the mean.
    mean
        The mean, in the same unit. The law is bent between the percentiles until it has it.

    Returns
    -------
    Law
        A law with exactly those percentiles, and that mean.

    Examples
    --------
    >>> service = dq.fit_quantiles({0.5: 80, 0.99: 900})
    >>> service.ppf([0.5, 0.99]).round(6), round(service.mean)
    (array([ 80., 900.]), 137)
    >>> round(dq.fit_quantiles({0.5: 80, 0.99: 900}, mean=150).mean, 6)
    150.0
    """
    if not isinstance(quantiles, Mapping):
        raise InputError(f"quantiles is {checks.shown(quantiles)}. Give {{0.5: 80, 0.99: 900}}.")
    checks.count(
        "the number of quantiles", len(quantiles), least=1 if mean else 2, most=_MOST_QUANTILES
    )
    pairs = sorted(
        (checks.fraction("a quantile's share", level), checks.positive(f"quantile {level}", time))
        for level, time in quantiles.items()
    )
    for (level, time), (next_level, next_time) in itertools.pairwise(pairs):
        if next_time < time or next_level == level:
            raise InputError(
                f"quantile {level:g} is {time:g}, and quantile {next_level:g} is {next_time:g}. "
                "Give each share once, with times that rise with it, in one unit."
            )
    law = QuantileLaw(tuple(pairs), None if mean is None else checks.positive("mean", mean))
    logging.getLogger("diffq").info(
        f"Percentiles leave the tail past {100 * pairs[-1][0]:g}% open. It is assumed to be "
        "lognormal, and the ranges span a lighter and a heavier one."
    )
    return law


@dataclass(frozen=True, repr=False)
class QuantileLaw(Law):
    """A time whose logarithm is a broken line in the normal score, through `quantiles`."""

    quantiles: tuple[tuple[float, float], ...]
    given_mean: float | None = None
    tail: str = field(default="lognormal", kw_only=True)

    def __post_init__(self) -> None:
        line = self._line
        mean = math.exp(min(line.log_moment(1), 700))
        scv = math.expm1(min(line.log_moment(2) - 2 * line.log_moment(1), 700))
        if not scv < _MOST_SCV:
            raise InputError(
                f"the quantiles {dict(self.quantiles)} are too far apart for a law of times. "
                "Check that they, and the mean, are in one unit."
            )
        freeze(self, mean=mean, scv=max(scv, 1e-18))

    def __repr__(self) -> str:
        given = {level: float(f"{time:.15g}") for level, time in self.quantiles}
        return f"QuantileLaw({given}, mean={self.mean:.12g}, assumed_tail={self.tail!r})"

    @cached_property
    def others(self) -> list[Law]:
        """The laws with a lighter and a heavier tail that have the same figures."""
        found: list[Law] = []
        for tail in _SCORES.keys() - {self.tail}:
            try:
                found.append(QuantileLaw(self.quantiles, self.given_mean, tail=tail))
            except InputError:
                continue
        return sorted(found, key=lambda law: law.scv)

    @cached_property
    def _line(self) -> "_Line":
        return _line(self.quantiles, self.tail, self.given_mean)

    def _moment(self, n: float) -> float:
        return float(np.exp(self._line.log_moment(n)))

    def _cdf(self, x: Floats) -> Floats:
        return special.ndtr(self._line.score(np.log(x)))

    def _sf(self, x: Floats) -> Floats:
        return special.ndtr(-self._line.score(np.log(x)))

    def _ppf(self, p: Floats) -> Floats:
        return self._line.time(special.ndtri(p))

    def _isf(self, p: Floats) -> Floats:
        return self._line.time(-special.ndtri(p))

    def _scaled(self, factor: float) -> Law:
        quantiles = tuple((level, time * factor) for level, time in self.quantiles)
        return QuantileLaw(quantiles, self.given_mean and self.given_mean * factor, tail=self.tail)


@dataclass(frozen=True, eq=False)
class _Line:
    """Logarithms of times at rising normal scores, which reach past any that a float can hold."""

    scores: Floats
    logs: Floats

    def time(self, score: Floats) -> Floats:
        return np.exp(np.interp(score, self.scores, self.logs))

    def score(self, log: Floats) -> Floats:
        return np.interp(log, self.logs, self.scores)

    def log_moment(self, n: float) -> float:
        slopes = n * np.diff(self.logs) / np.diff(self.scores)
        starts, ends = self.scores[:-1] - slopes, self.scores[1:] - slopes
        # The normal mass of each piece, from whichever tail keeps its digits.
        near, far = np.where(ends > -starts, [-starts, -ends], [ends, starts])
        with np.errstate(divide="ignore"):
            share = np.log(-np.expm1(special.log_ndtr(far) - special.log_ndtr(near)))
        heights = n * self.logs[:-1] - slopes * self.scores[:-1] + slopes**2 / 2
        return float(np.logaddexp.reduce(heights + special.log_ndtr(near) + share))


def _line(quantiles: tuple[tuple[float, float], ...], tail: str, mean: float | None) -> _Line:
    from scipy.optimize import brentq

    levels, times = np.transpose(quantiles)
    if mean is None:
        return _bent(levels, times, tail, 0.0)

    def excess(bend: float) -> float:
        return _bent(levels, times, tail, bend).log_moment(1) - math.log(mean)

    # With one quantile, a wider law has the larger mean only past some width.
    bends = np.linspace(-_MOST_BEND, _MOST_BEND, 97 if levels.size == 1 else 3)
    signs = np.sign([excess(bend) for bend in bends])
    if not (crossings := np.flatnonzero(signs[1:] != signs[:-1])).size:
        nearest = math.exp(min(map(excess, bends), key=abs)) * mean
        side = "above" if signs[0] > 0 else "below"
        other = "a second quantile" if levels.size == 1 else "no mean"
        raise InputError(
            f"mean is {mean:g}, and no smooth law with the quantiles {dict(quantiles)} has that. "
            f"Give a mean {side} {nearest:.4g}, in the same unit, or {other}."
        )
    return _bent(levels, times, tail, brentq(excess, *bends[crossings[0] : crossings[0] + 2]))


def _bent(levels: Floats, times: Floats, tail: str, bend: float) -> _Line:
    """The line through the quantiles, raised by `bend` everywhere else, or lowered."""
    known, logs = special.ndtri(levels), np.log(times) + 1e-12 * np.arange(times.size)
    last = -special.ndtri((1 - levels[-1]) / _HEAVY_FOR) if tail == "power" else known[-1] + 6
    between = np.linspace(known[:-1], known[1:], 17)[1:-1].ravel()
    scores = np.unique(
        np.concatenate(
            [
                known,
                between,
                np.linspace(known[0] - 4, known[0], 9),
                np.linspace(known[-1], last, 17),
            ]
        )
    )
    marks, places = _SCORES[tail](known), _SCORES[tail](scores)
    if levels.size == 1:
        line = logs[0] + math.exp(bend / 2) * (places - marks[0])
        slope = (line[-1] - line[-2]) / (scores[-1] - scores[-2]) / (2 if tail == "power" else 1)
    else:
        piece = np.clip(np.searchsorted(marks, places, side="right") - 1, 0, marks.size - 2)
        along = (places - marks[piece]) / np.diff(marks)[piece]
        # A low mean says that the body is short, not that the tail is light: it bends less.
        stretch = math.exp(bend / 4 if bend > 0 else -((bend / 6) ** 2))
        along = np.select(
            [along < 0, along > 1],
            [along * math.exp(-bend / 4), 1 + (along - 1) * stretch],
            _warp(np.clip(along, 0, 1), bend),
        )
        line = logs[piece] + along * np.diff(logs)[piece]
        slope = stretch * (logs[-1] - logs[-2]) / (known[-1] - known[-2])
    if tail == "weibull":
        slope = (line[-1] - line[-2]) / (scores[-1] - scores[-2])
    first = (line[1] - line[0]) / (scores[1] - scores[0])
    ends = line[0] - 200 * first, line[-1] + 200 * slope
    return _Line(np.r_[scores[0] - 200, scores, scores[-1] + 200], np.r_[ends[0], line, ends[1]])


def _warp(along: Floats, bend: float) -> Floats:
    """From 0 to 1 as `along` is, but sooner for a positive `bend`, and later for a negative."""
    return np.asarray(along * special.exprel(-bend * along) / special.exprel(-bend))
