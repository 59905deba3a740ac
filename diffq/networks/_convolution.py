"""The normalising constants G(n) of a product-form network, for every population n at once.

They are the coefficients of a power series with a variable z_r for each closed chain. A station
that works at the rate r_k with k present, and has the open load a and the demands D_r, multiplies
the series by

    F(y) = Σ y^k / (r_1 ⋯ r_k),    where y = a + Σ D_r z_r.

Weighting each term by the wait of one more customer gives the waits. From some k on r_k is
constant, so the rest of the sum is geometric. Nothing is subtracted and the coefficients are kept
as logarithms, so the results stay accurate where mean value analysis loses every digit.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel


@dataclass(frozen=True, eq=False)
class Factor:
    """A station at which closed chains may have to wait, or whose speed varies."""

    servers: int
    open_load: float
    demands: Floats
    speeds: tuple[float, ...] = (1.0,)

    @property
    def depth(self) -> int:
        """The number present from which the rate of work is constant."""
        return max(self.servers, len(self.speeds))

    def speed(self, present: Ints) -> Floats:
        """That of each busy server."""
        return np.asarray(np.array(self.speeds)[np.minimum(present, len(self.speeds)) - 1])

    def rate(self, present: Ints) -> Floats:
        """r_k."""
        return np.asarray(np.minimum(present, self.servers) * self.speed(present))

    def times(self, series: Floats) -> Floats:
        """The series multiplied by F."""
        return self._weighted(series, np.ones(self.depth + 1))

    def waiting_times(self, series: Floats) -> Floats:
        """As `times`, with each state weighted by the time that one more spends in line."""
        present = np.arange(1, self.depth + 2)
        rates = self.rate(present)
        return self._weighted(series, np.maximum(present - self.servers, 0) / rates, 1 / rates[-1])

    def serving_times(self, series: Floats) -> Floats:
        """As `times`, with each state weighted by the time that one more spends in service."""
        return self._weighted(series, 1 / self.speed(np.arange(1, self.depth + 2)))

    def _weighted(self, series: Floats, weights: Floats, slope: float = 0.0) -> Floats:
        """By Horner's rule. Past `depth`, the weights rise by `slope` with each k."""
        rates = self.rate(np.arange(1, self.depth + 1))
        geometric = self._geometric(series, rates[-1])
        total = geometric + math.log(weights[-1])
        if slope:
            rising = self._times_y(self._geometric(geometric, rates[-1]))
            total = np.logaddexp(total, rising + math.log(slope / rates[-1]))
        for weight, rate in zip(weights[-2::-1], rates[::-1], strict=True):
            total = self._times_y(total) - math.log(rate)
            if weight:
                total = np.logaddexp(series + math.log(weight), total)
        return np.asarray(total)

    def _times_y(self, series: Floats) -> Floats:
        total = series + xlogy(1, self.open_load)
        _add_shifted(total.ravel(), series.ravel(), np.array(series.shape), self.demands)
        return np.asarray(total)

    def _geometric(self, series: Floats, rate: float) -> Floats:
        """The series divided by 1 − y / `rate`."""
        spare = rate - self.open_load
        quotient = series + math.log(rate / spare)
        flat = quotient.ravel()
        _add_shifted(flat, flat, np.array(series.shape), self.demands / spare)
        return quotient


class Visits(NamedTuple):
    """Times in mean services, with a row for each factor.

    There is a column for each chain, and a last one for customers from outside.
    """

    cycles: Floats
    """Of each chain, per unit of time."""
    waits: Floats
    services: Floats


def convolve(populations: Sequence[int], delays: Floats, factors: Sequence[Factor]) -> Visits:
    """The steady state. `delays` is each chain's demand at the stations where nobody waits."""
    unhindered, chains = poisson_series(populations, delays), len(populations)
    # The arrival theorem: a customer of a closed chain sees the network with itself left out.
    seen = tuple((np.array(populations) - np.eye(chains + 1, chains, dtype=int)).T)
    constants = product(factors, unhindered)[seen]
    waits, services = np.ones((2, len(factors), chains + 1))
    for row, (factor, others) in enumerate(_each_left_out(factors, unhindered)):
        waits[row] = np.exp(factor.waiting_times(others)[seen] - constants)
        if factor.speeds != (1.0,):
            services[row] = np.exp(factor.serving_times(others)[seen] - constants)
    return Visits(np.exp(constants[:-1] - constants[-1]), waits, services)


def poisson_series(populations: Sequence[int], demands: Floats) -> Floats:
    """The series of exp(Σ D_r z_r), which is F for a station where nobody waits."""
    counts = [np.arange(population + 1) for population in populations]
    axes = [xlogy(n, demand) - gammaln(n + 1) for n, demand in zip(counts, demands, strict=True)]
    return np.asarray(reduce(np.add.outer, axes))


def steps(populations: Sequence[int], factors: Sequence[Factor]) -> float:
    """About how many additions `convolve` takes."""
    per_pass = math.prod(n + 1.0 for n in populations) * (len(populations) + 1) + 500
    passes = sum(factor.depth + 1 for factor in factors) * (2 + math.log2(len(factors) or 1))
    return per_pass * passes


def product(factors: Sequence[Factor], series: Floats) -> Floats:
    """The series multiplied by each station's F."""
    for factor in factors:
        series = factor.times(series)
    return series


def _each_left_out(factors: Sequence[Factor], series: Floats) -> Iterator[tuple[Factor, Floats]]:
    """Each factor, and the series times all the others. Halving saves dividing, which cancels."""
    if len(factors) == 1:
        yield factors[0], series
    elif factors:
        first, second = factors[: len(factors) // 2], factors[len(factors) // 2 :]
        yield from _each_left_out(first, product(second, series))
        yield from _each_left_out(second, product(first, series))


@kernel
def _add_shifted(total: Floats, series: Floats, shape: Ints, weights: Floats) -> None:
    """Add Σ weights[r] z_r times `series` to `total`. If they are one array, this recurses."""
    logs = np.log(weights)
    for i in range(total.size):
        stride = 1
        for r in range(shape.size - 1, -1, -1):
            if weights[r] > 0 and i // stride % shape[r] > 0:
                total[i] = np.logaddexp(total[i], logs[r] + series[i - stride])
            stride *= shape[r]
