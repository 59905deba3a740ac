"""GI/M/m, by Takács's formula.

With φⱼ the Laplace transform of a gap at j service rates, and σ the root of σ = φ(m(1 − σ)),

    1 / P(W > 0) = 1 + (1 − σ) Σⱼ C(m, j) Πᵢ≤ⱼ ((1 − φᵢ) / φᵢ) rⱼ / (1 − φⱼ),
    rⱼ = (m(1 − φⱼ) − j) / (m(1 − σ) − j).

Every term is positive, so unlike the alternating sums of the textbooks it keeps its digits. A
positive wait is exponential, with the rate of m(1 − σ) servers.
"""

from typing import Protocol

import numpy as np
from scipy import special

from diffq.base.arrays import Floats, Ints
from diffq.laws import Law, OneLaw
from diffq.model import Queue, Solution, fitted_laws, two_phase_wait
from diffq.numerics import roots

_BLOCK = 2**15  # terms at a time, so that they stay in the cache


class Gaps(Protocol):
    """Rows of laws of mean 1, as in `laws.Transforms`."""

    def log_laplace(self, s: Floats, rows: Ints | slice = ...) -> Floats: ...


def takacs(queue: Queue) -> Solution:
    """GI/M/m with the queue's arrivals and mean service time."""
    return gim_solution(queue, OneLaw(fitted_laws(queue)[0]), queue.service.mean)


def gim_solution(queue: Queue, gaps: Gaps, service: float) -> Solution:
    """GI/M/m with the queue's servers and load, gaps of this shape, and this mean service time."""
    log_odds, delay = gim_waits(
        gaps, np.array([queue.utilization]), np.array([queue.servers * 1.0])
    )
    p_wait = float(special.expit(log_odds[0]))
    return two_phase_wait(p_wait * float(delay[0]) * service, p_wait)


def gim_wait(gap: Law, servers: int) -> tuple[float, float]:
    """The log-odds of waiting and the mean of a positive wait, in mean service times."""
    utilization = np.array([1 / (gap.mean * servers)])
    log_odds, delay = gim_waits(OneLaw(gap), utilization, np.array([float(servers)]))
    return float(log_odds[0]), float(delay[0])


def gim_waits(gaps: Gaps, utilization: Floats, servers: Floats) -> tuple[Floats, Floats]:
    """`gim_wait` for rows of queues."""

    def surplus(log_share: Floats, rows: Ints) -> Floats:
        share = np.exp(log_share)
        log_phi = gaps.log_laplace((share / utilization[rows])[:, None], rows)[:, 0]
        return np.asarray(np.log(-np.expm1(log_phi) / share))

    # m(1 − σ) is found on a log scale: with an infinite variance it can be minute.
    spare = np.log1p(-utilization)
    root = servers * np.exp(roots(surplus, -600.0, 0.0, near=(spare - 3, spare), rising=False))
    # The terms peak at the root, and fall away like a normal density of variance 2m or less.
    counts = np.minimum(servers, np.ceil(root + 13 * np.sqrt(servers) + 10))
    log_sums, order, start = np.empty_like(root), np.argsort(-counts), 0
    while start < order.size:
        count = int(counts[order[start]])
        rows = order[start : start + max(_BLOCK // count, 1)]
        columns = (each[rows, None] for each in (utilization, servers, root))
        log_sums[rows] = _log_sum(gaps, rows, count, *columns)
        start += rows.size
    return -np.log(root / servers) - log_sums, 1 / root


def _log_sum(gaps: Gaps, rows: Ints, count: int, rho: Floats, m: Floats, root: Floats) -> Floats:
    """The logarithm of the sum's first `count` terms."""
    index = np.arange(1.0, count + 1)
    j = np.minimum(index, m)
    log_phi = gaps.log_laplace(j / (rho * m), rows)
    rest = -np.expm1(log_phi)
    log_terms = np.cumsum(np.log((m - j + 1) / j * rest) - log_phi, axis=1) - np.log(rest)

    # rⱼ is 0/0 at the root, and at j = m it is a ratio of two numbers that may underflow.
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = (m * rest - j) / (root - j)
        if (near := np.abs(j - root) < 1e-4 * root).any():
            sides = root * [1 - 1e-4, 1 + 1e-4]
            there = (-m * np.expm1(gaps.log_laplace(sides / (rho * m), rows)) - sides) / (
                root - sides
            )
            between = there[:, :1] + np.diff(there) * (j - sides[:, :1]) / np.diff(sides)
            ratios = np.where(near, between, ratios)
        last = log_phi - gaps.log_laplace(root / (rho * m), rows)
        log_terms += np.where(index < m, np.log(ratios), np.where(index == m, last, -np.inf))
    peak = log_terms.max(axis=1)
    return np.asarray(peak + np.log(np.exp(log_terms - peak[:, None]).sum(axis=1)))
