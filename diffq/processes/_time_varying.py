"""Poisson arrivals whose rate follows the clock."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import Exponential, Law, freeze
from diffq.numerics import gauss_panels
from diffq.processes._gaps import FromTail, Unsettled
from diffq.processes._process import PIECE, Streamed

_PANELS = 5040  # in a period: halves, hours and tenths all end on an edge
_STARTS = 256  # typical arrivals, over which the law of a gap is averaged
_MOST_REJECTED = 10**7  # in a row


@dataclass(frozen=True, init=False)
class TimeVaryingPoisson(Streamed):
    """Poisson arrivals from time 0, at a rate that follows the clock.

    Parameters
    ----------
    rates
        The rates in equal steps of the period, or a function of an array of times.
    period
        The time after which the rate repeats. A function may have none, and so no steady state.
    peak
        For a function, a rate that it never exceeds.

    Examples
    --------
    >>> day = dq.processes.TimeVaryingPoisson([10, 50, 30], period=24)
    >>> round(day.rate, 6)
    30.0
    """

    rates: tuple[float, ...] | Callable[[Any], Any]
    period: float | None
    peak: float | None

    def __init__(
        self,
        rates: ArrayLike | Callable[[Any], Any],
        *,
        period: float | None = None,
        peak: float | None = None,
    ) -> None:
        freeze(self, period=None if period is None else checks.positive("period", period))
        if callable(rates):
            if peak is None:
                raise InputError("rates is a function. Give peak=, a rate that it never exceeds.")
            freeze(self, rates=rates, peak=checks.positive("peak", peak))
        elif period is None or peak is not None:
            raise InputError("rates is a list. Give period=, the time that it spans, and no peak.")
        else:
            freeze(self, rates=tuple(checks.vector("rates", rates, least=0).tolist()), peak=None)
        if self.settles and self.rate == 0:
            raise InputError("every arrival rate is 0. Give at least one above 0.")

    @property
    def settles(self) -> bool:
        return self.period is not None

    @property
    def clocked(self) -> bool:
        return True

    @property
    def rate(self) -> float:  # type: ignore[override]
        """Arrivals per unit of time, over a period."""
        return float(self._cycle[1][-1] / self.period) if self.period else 1 / self.gap.mean

    @cached_property
    def gap(self) -> Law:
        if not self.settles:
            return Unsettled()
        return Exponential(1 / self.rate) if self.renewal else FromTail(1 / self.rate, self._tail)

    @property
    def renewal(self) -> bool:
        return not callable(self.rates) and min(self.rates) == max(self.rates)

    @property
    def dispersion(self) -> float:
        return 1.0

    @property
    def mixing_time(self) -> float:
        """The period: it is never forgotten, but a run must span it."""
        return 0.0 if self.renewal else self.period or np.inf

    def scaled(self, factor: float) -> TimeVaryingPoisson:
        return self._changed(checks.positive("factor", factor), 1.0)

    def rate_at(self, t: ArrayLike) -> Floats:
        """The arrival rate at some times.

        Parameters
        ----------
        t
            Times from 0, in the unit of `period`.

        Returns
        -------
        numpy.ndarray
            Arrivals per unit of time, in the shape of `t`.

        Examples
        --------
        >>> dq.processes.TimeVaryingPoisson([2, 8], period=24).rate_at([6, 18, 30]).tolist()
        [2.0, 8.0, 2.0]
        """
        times = checks.numbers("t", t, least=0)
        if callable(self.rates):
            return self._rate_at(times.ravel()).reshape(times.shape) if times.size else times
        assert self.period is not None
        steps = (times % self.period / self.period * len(self.rates)).astype(np.int64)
        return np.asarray(np.take(self.rates, steps, mode="clip"))

    def _changed(self, factor: float, share: float) -> TimeVaryingPoisson:
        """The process slowed by `factor`, of which only a `share` is kept."""
        period, height = self.period and self.period * factor, share / factor
        if self.peak is None:
            return TimeVaryingPoisson(np.array(self.rates) * height, period=period)
        return TimeVaryingPoisson(
            lambda t: self._rate_at(t / factor) * height, period=period, peak=self.peak * height
        )

    def _rate_at(self, t: Floats) -> Floats:
        assert callable(self.rates)
        assert self.peak is not None
        clock = t % self.period if self.period else t
        try:
            given = np.broadcast_to(self.rates(clock), t.shape)
        except (TypeError, ValueError):  # it takes one time at once
            given = np.vectorize(self.rates, [object])(clock)
        rates = checks.numbers("rates(t)", given, least=0)
        if rates.max() > self.peak * (1 + 1e-12):
            raise InputError(
                f"the rate is {rates.max():g} at time {t.flat[rates.argmax()]:g}, above the peak "
                f"of {self.peak:g}. Give a peak that it never exceeds."
            )
        return rates

    @cached_property
    def _cycle(self) -> tuple[Floats, Floats]:
        """Times that span a period, and the arrivals expected by each."""
        assert self.period is not None
        edges = np.linspace(
            0, self.period, 1 + (_PANELS if callable(self.rates) else len(self.rates))
        )
        if callable(self.rates):
            nodes, weights = gauss_panels(edges)
            counts = (self._rate_at(nodes) * weights).sum(axis=1)
        else:
            counts = np.diff(edges) * self.rates
        return edges, np.append(0.0, counts.cumsum())

    def _tail(self, x: Floats) -> Floats:
        edges, counts = self._cycle
        before = (np.arange(_STARTS) + 0.5) * counts[-1] / _STARTS
        starts = _repeated(before, counts, edges)
        tails = (
            np.exp(n - _repeated(t + x, edges, counts)) for n, t in zip(before, starts, strict=True)
        )
        return np.asarray(sum(tails) / _STARTS)

    def _stream(self, rng: np.random.Generator) -> Iterator[Floats]:
        last = 0.0
        for times in self._by_rejection(self.peak, rng) if self.peak else self._by_inversion(rng):
            yield np.maximum(np.diff(times, prepend=last), 0.0)
            last = times[-1]

    def _by_inversion(self, rng: np.random.Generator) -> Iterator[Floats]:
        (edges, counts), points = self._cycle, np.zeros(1)
        while True:
            points = points[-1] + rng.standard_exponential(PIECE).cumsum()
            yield _repeated(points, counts, edges)

    def _by_rejection(self, peak: float, rng: np.random.Generator) -> Iterator[Floats]:
        times, rejected = np.zeros(1), 0
        while rejected < _MOST_REJECTED:
            times = times[-1] + rng.exponential(1 / peak, PIECE).cumsum()
            kept = times[peak * rng.random(PIECE) < self._rate_at(times)]
            rejected = 0 if kept.size else rejected + PIECE
            if kept.size:
                yield kept
        raise InputError(
            f"arrivals have stopped: none of the last {_MOST_REJECTED:,} tries up to time "
            f"{times[-1]:g} gave one. Ask for fewer, or give a lower peak."
        )


def _repeated(x: Floats, xs: Floats, ys: Floats) -> Floats:
    """The broken line through `xs` and `ys`, continued by copies of itself."""
    laps, rest = np.divmod(x, xs[-1])
    return np.asarray(laps * ys[-1] + np.interp(rest, xs, ys))
