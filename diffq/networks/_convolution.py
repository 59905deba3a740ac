"""The normalising constants G(n) of a product-form network, for every population n at once.

They are the coefficients of a power series with a variable z_r for each closed chain. A station
with c servers, open load a and demands D_r multiplies the series by F(y), where y = a + Σ D_r z_r:

    F(y) = Σ_{k<c} y^k / k! + y^c / c! / (1 − y/c).

With T(y) = y^c / c! / (1 − y/c)² / c in its place, each state is weighted by the wait of one more
customer, in mean service times. Nothing is subtracted and the coefficients are kept as logarithms,
so the results stay accurate where mean value analysis of several servers loses every digit.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import gammaln, xlogy

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel


@dataclass(frozen=True, eq=False)
class Factor:
    """A station at which closed chains may have to wait."""

    servers: int
    open_load: float
    demands: Floats

    def times(self, series: Floats) -> Floats:
        """The series multiplied by F, by Horner's rule."""
        product = self._geometric(series)
        for k in range(self.servers, 0, -1):
            product = np.logaddexp(series, self._times_y(product) - math.log(k))
        return product

    def waiting_times(self, series: Floats) -> Floats:
        """The series multiplied by T."""
        product = self._geometric(self._geometric(series)) - math.log(self.servers)
        for k in range(self.servers, 0, -1):
            product = self._times_y(product) - math.log(k)
        return product

    def _times_y(self, series: Floats) -> Floats:
        product = series + xlogy(1, self.open_load)
        _add_shifted(product.ravel(), series.ravel(), np.array(series.shape), self.demands)
        return np.asarray(product)

    def _geometric(self, series: Floats) -> Floats:
        """The series divided by 1 − y/c."""
        spare = self.servers - self.open_load
        quotient = series + math.log(self.servers / spare)
        flat = quotient.ravel()
        _add_shifted(flat, flat, np.array(series.shape), self.demands / spare)
        return quotient


def convolve(
    populations: Sequence[int], delays: Floats, factors: Sequence[Factor]
) -> tuple[Floats, Floats]:
    """Each chain's cycles per unit of time, and the waits in mean service times.

    `delays` is each chain's demand at the stations where nobody waits. The waits have a row for
    each factor, a column for each chain, and a last column for customers from outside.
    """
    counts = [np.arange(population + 1) for population in populations]
    axes = [xlogy(n, delay) - gammaln(n + 1) for n, delay in zip(counts, delays, strict=True)]
    unhindered = reduce(np.add.outer, axes)
    # The arrival theorem: a customer of a closed chain sees the network with itself left out.
    seen = tuple((np.array(populations) - np.eye(len(counts) + 1, len(counts), dtype=int)).T)
    constants = _product(factors, unhindered)[seen]
    waits = [
        np.exp(factor.waiting_times(others)[seen] - constants)
        for factor, others in _each_left_out(factors, unhindered)
    ]
    return np.exp(constants[:-1] - constants[-1]), np.reshape(waits, (-1, len(constants)))


def steps(populations: Sequence[int], factors: Sequence[Factor]) -> float:
    """About how many additions `convolve` takes."""
    per_pass = math.prod(n + 1.0 for n in populations) * (len(populations) + 1) + 500
    passes = sum(factor.servers + 1 for factor in factors) * (2 + math.log2(len(factors) or 1))
    return per_pass * passes


def _product(factors: Sequence[Factor], series: Floats) -> Floats:
    for factor in factors:
        series = factor.times(series)
    return series


def _each_left_out(factors: Sequence[Factor], series: Floats) -> Iterator[tuple[Factor, Floats]]:
    """Each factor, and the series times all the others. Halving saves dividing, which cancels."""
    if len(factors) == 1:
        yield factors[0], series
    elif factors:
        first, second = factors[: len(factors) // 2], factors[len(factors) // 2 :]
        yield from _each_left_out(first, _product(second, series))
        yield from _each_left_out(second, _product(first, series))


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
