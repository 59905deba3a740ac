"""Birth-death chains. The weight of state n is w(n) = Π λ(i − 1) / μ(i) over i = 1, ..., n.

The chain is positive recurrent if Σ w(n) is finite, and transient if Σ 1 / (λ(n) w(n)) is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError, UnstableError, warn_accuracy

Rates: TypeAlias = ArrayLike | Callable[[int], float]

_MAX_STATES = 10**7
_NEGLIGIBLE = 1e-20
_WINDOW = 120  # holds whole cycles of rates that repeat every 2, 3, 4, 5 or 6 states
_PROBES = [2**k for k in range(6, 25, 2)]


class BirthDeath:
    """A continuous-time chain on 0, 1, 2, ... that moves by one at a time.

    Without an array of rates or a number of `states`, the chain is infinite.

    Parameters
    ----------
    births
        The rates up. An array's entry n, or a function's value at n, is the rate from n to n + 1. A
        number is the same rate everywhere.
    deaths
        The rates down. An array's entry n is the rate from n + 1 to n, and a function's value at n
        is that from n to n − 1.
    states
        How many there are.

    Examples
    --------
    M/M/∞ at a load of 2 is empty for a share exp(−2) of the time.

    >>> chain = dq.markov.BirthDeath(2, lambda n: n)
    >>> round(float(chain.stationary()[0]), 4)
    0.1353
    """

    def __init__(self, births: Rates, deaths: Rates, states: int | None = None) -> None:
        self._births, self._deaths = _checked("births", births), _checked("deaths", deaths)
        sizes = {
            name: rates.size + 1
            for name, rates in (("births", self._births), ("deaths", self._deaths))
            if isinstance(rates, np.ndarray) and rates.ndim
        }
        if states is not None:
            sizes["states"] = checks.count("states", states, most=_MAX_STATES)
        if len(set(sizes.values())) > 1:
            found = ", ".join(f"{size} by {name}" for name, size in sizes.items())
            raise InputError(
                f"the number of states is {found}. Give one birth and one death rate for each "
                "pair of neighbouring states."
            )
        self._size = next(iter(sizes.values()), None)

    def __repr__(self) -> str:
        return f"<BirthDeath on {f'{self._size:,}' if self._size else 'infinitely many'} states>"

    def stationary(self) -> Floats:
        """The steady-state law. An infinite chain's is cut where less than 1e-20 is left.

        The probability of n is in proportion to Π λ(i − 1) / μ(i) over i = 1, ..., n.

        Examples
        --------
        >>> dq.markov.BirthDeath(1, 2).stationary()[:3].round(6).tolist()
        [0.5, 0.25, 0.125]
        """
        if self._size is not None:
            return _law(*self._rates(0, self._size - 1))
        if (kind := self.recurrence()) != "positive recurrent":
            raise UnstableError(
                f"the chain is {kind}, so it has no steady state. "
                "Lower the birth rates, raise the death rates, or give a number of states."
            )
        law = self._unbounded_law()
        return law[: np.count_nonzero(np.cumsum(law[::-1]) > _NEGLIGIBLE)]

    def recurrence(self) -> Literal["positive recurrent", "null recurrent", "transient"]:
        """Whether the chain returns from 0 in a finite mean time, just surely, or not surely.

        For an infinite chain the test is numerical: Bertrand's, on the rates up to state 2²⁴.

        Examples
        --------
        >>> dq.markov.BirthDeath(1, 1).recurrence()
        'null recurrent'
        """
        if self._size is not None or not self._windows:
            return "positive recurrent"
        starts, weights, resistances = [], [], []
        with np.errstate(divide="ignore"):
            for n, (births, deaths) in self._windows.items():
                span = math.log1p(_WINDOW / n)
                starts.append(n)
                weights.append(float(np.log(deaths[:-1] / births[:-1]).sum()) / span)
                resistances.append(float(np.log(births[1:] / deaths[:-1]).sum()) / span)
        if _summable(starts, weights):
            return "positive recurrent"
        return "transient" if _summable(starts, resistances) else "null recurrent"

    @cached_property
    def _windows(self) -> dict[int, tuple[Floats, Floats]]:
        """The rates in stretches ever farther out, or nothing if births stop."""
        windows: dict[int, tuple[Floats, Floats]] = {}
        if not self._rates(0, _PROBES[0])[0].all():
            return {}
        for n in _PROBES:
            try:
                if callable(self._births) and self._births(n) <= 0:
                    return {}
                births, deaths = self._rates(n, n + _WINDOW + 1)
            except (OverflowError, InputError):
                if not windows:
                    raise
                break  # rates such as 2ⁿ outgrow a float, long after their trend is plain
            if not births.all():
                return {}
            windows[n] = births, deaths
            if births.max() > 1e100 or deaths.max() > 1e100 or births.min() < 1e-100:
                break
        return windows if self._rates(0, min(max(windows), 4096))[0].all() else {}

    def _unbounded_law(self) -> Floats:
        """Double the states until the last half is negligible, and no later stretch climbs."""
        climbs = [n for n, (up, down) in self._windows.items() if up.sum() > down.sum()]
        births, deaths = self._rates(0, _PROBES[0])
        while True:
            law, size = _law(births, deaths), births.size
            rest = law[size // 2 :].sum()
            if not births.all() or (rest < _NEGLIGIBLE and size > max(climbs, default=0)):
                return law
            if 2 * size > _MAX_STATES:
                break
            more = self._rates(size, 2 * size)
            births, deaths = np.append(births, more[0]), np.append(deaths, more[1])
        if rest > 1e-3:
            raise InputError(
                f"the law reaches past {size:,} states. Give a number of states, or smaller births."
            )
        if (edge := law[-1] * size) > 1e-12:
            warn_accuracy(f"the law is cut at {size:,} states, which leaves out about {edge:.0e}.")
        return law

    def _rates(self, low: int, high: int) -> tuple[Floats, Floats]:
        """The rates up from n and down from n + 1, for n from `low` to `high` − 1."""
        births = _values("births", self._births, range(low, high), to_zero=self._size is None)
        return births, _values("deaths", self._deaths, range(low + 1, low + 1 + births.size))


def _checked(name: str, rates: Rates) -> Floats | Callable[[int], float]:
    if callable(rates):
        return rates
    array = checks.numbers(name, rates, least=0).copy()
    if array.ndim > 1:
        raise InputError(f"{name} has shape {array.shape}. Give a flat list, or a function of n.")
    return array


def _values(
    name: str, rates: Floats | Callable[[int], float], states: range, *, to_zero: bool = False
) -> Floats:
    """The rates at `states`. With `to_zero`, a function is not called past its first 0."""
    if not callable(rates):
        return np.broadcast_to(rates, len(states))
    values = []
    for n in states:
        rate = rates(n)
        if type(rate) not in (float, int) or not 0 <= rate < 1e308:
            rate = checks.nonnegative(f"{name}({n})", rate)
        values.append(rate)
        if to_zero and rate == 0:
            break
    return np.array(values, dtype=float)


def _law(births: Floats, deaths: Floats) -> Floats:
    low = int(np.flatnonzero(deaths == 0).max(initial=-1)) + 1
    high = int(np.flatnonzero(births == 0).min(initial=births.size))
    if high < low:
        raise InputError(
            f"the chain cannot rise from state {high} nor fall from state {low}, so it has several "
            "closed classes and no single steady state. Make one of those rates positive."
        )
    steps = np.log(births[low:high]) - np.log(deaths[low:high])
    # Summed outwards from the mode, so that rounding is least where the mass is.
    mode = int(np.append(0.0, np.cumsum(steps)).argmax())
    below, above = -np.cumsum(steps[:mode][::-1])[::-1], np.cumsum(steps[mode:])
    law = np.zeros(births.size + 1)
    law[low : high + 1] = np.exp(np.concatenate([below, [0.0], above]))
    return law / float(law.sum())


def _summable(starts: list[int], powers: list[float]) -> bool:
    """Whether terms that fall like n^−power near each start have a finite sum."""
    if len(starts) < 2 or max(abs(power - 1) for power in powers[-2:]) > 0.5:
        return powers[-1] > 1
    # Terms 1 / (nᵖ logʳ n) have the local power p + r / log n.
    r, p = np.polyfit(1 / np.log(starts[-2:]), powers[-2:], 1)
    return bool(p > 1 if abs(p - 1) > 1e-3 else r > 1.01)
