"""M/G/1 with any service: the wait is a geometric sum of residual service times R.

Asmussen and Kroese integrate out the largest term. With n others, of sum S and maximum M,

    P(W > t) = Σ (1 − ρ) ρⁿ⁺¹ (n + 1) E P(R > max(M, t − S)).

That alone misses the long waits made of many moderate terms, which dominate in heavy traffic
and under tails that are only just heavy. So some paths draw the others from R cut off at t,
t/2, t/4, … and tilted to climb to t, and every path is weighted against the whole mixture.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import kernel
from diffq.laws import Cells, Law
from diffq.simulation.variates import CellTable, cell_table, quantile

_CUTOFFS = 0.5 ** np.arange(6)
_PATHS = 32  # of each tilted kind in a batch
_PLAIN_PATHS = 1024


class _Kind(NamedTuple):
    """One way to draw the other terms until their sum passes the level."""

    table: CellTable
    theta: float
    cutoff: float
    paths: int


def stationary_sums(residual: CellTable, rho: float, size: int, rng: np.random.Generator) -> Floats:
    """Independent draws of the wait."""
    return _sums(residual, rng.geometric(1 - rho, size) - 1, rng)


@kernel
def _sums(residual: CellTable, counts: Ints, rng: np.random.Generator) -> Floats:
    sums = np.zeros(counts.size)
    for index, count in enumerate(counts):
        for _ in range(count):
            sums[index] += quantile(residual, rng.random())
    return sums


def batch_steps(rho: float) -> float:
    """About how many terms one batch of `tail_batches` draws."""
    return (_PLAIN_PATHS + 30 * _PATHS * _CUTOFFS.size) / (1 - rho)


def decay(residual: Cells, rho: float, level: float) -> float:
    """The θ for which P(W > level) is of the order of exp(−θ × level)."""
    return _climbing(residual, rho, level).theta if level > residual.mean else 0.0


def tail_batches(
    service: Law, residual: Cells, rho: float, level: float, rng: np.random.Generator
) -> Iterator[float]:
    """Independent estimates of P(W > level)."""
    plain = cell_table(residual)
    kinds = [_Kind(plain, 0.0, math.inf, _PLAIN_PATHS)]
    kinds += [_climbing(residual, rho, c) for c in level * _CUTOFFS if c > service.mean]
    while True:
        stops = [_stops(k.table, plain, rho, level, k.theta > 0, k.paths, rng) for k in kinds]
        count, total, most, climbed, steepest = np.concatenate(stops).T
        log_density = np.logaddexp.reduce(
            [
                np.where(steepest <= k.cutoff, k.theta * climbed + math.log(k.paths), -np.inf)
                for k in kinds
            ]
        )
        largest = service.stop_loss(np.maximum(most, level - total)) / service.mean
        estimate = rho * ((count + 1) * largest) @ np.exp(-log_density)
        yield float(estimate)


def _climbing(residual: Cells, rho: float, cutoff: float) -> _Kind:
    """R cut off, and tilted so that ρ E[exp(θR); R ≤ cutoff] = 1."""
    from scipy.optimize import brentq
    from scipy.special import logsumexp

    kept = (residual.high <= cutoff) & (residual.mass > 0)
    cut = Cells(*(column[kept] for column in residual))
    top = float(cut.high[-1])

    def growth(x: float) -> float:
        return math.log(rho) + float(logsumexp(cut.log_weights(x / top)))

    theta = brentq(growth, 0, 1e4, xtol=1e-13) / top
    return _Kind(cell_table(cut.tilted(theta)), theta, top, _PATHS)


@kernel
def _stops(
    first: CellTable,
    plain: CellTable,
    rho: float,
    level: float,
    climbs: bool,
    paths: int,
    rng: np.random.Generator,
) -> Floats:
    """The points, a geometric number of terms apart, at which the sum may end.

    A path ends at its first stop, unless it `climbs` and is not yet past the level. A row holds
    n, S and M, then S and M as they were on passing the level, after which no path is tilted.
    """
    rows = []
    for _ in range(paths):
        count = total = most = climbed = steepest = 0.0
        while True:
            for _ in range(rng.geometric(1 - rho) - 1):
                term = quantile(first if total <= level else plain, rng.random())
                if total <= level:
                    climbed, steepest = total + term, max(most, term)
                count, total, most = count + 1, total + term, max(most, term)
            rows.append((count, total, most, climbed, steepest))
            if not climbs or total > level:
                break
            term = quantile(first, rng.random())
            count, total, most = count + 1, total + term, max(most, term)
            climbed, steepest = total, most
    return np.array(rows)
