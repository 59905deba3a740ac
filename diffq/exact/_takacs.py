"""GI/M/m, by Takács's formula.

With φⱼ the Laplace transform of a gap at j service rates, and σ the root of σ = φ(m(1 − σ)),

    1 / P(W > 0) = 1 + (1 − σ) Σⱼ C(m, j) Πᵢ≤ⱼ ((1 − φᵢ) / φᵢ) rⱼ / (1 − φⱼ),
    rⱼ = (m(1 − φⱼ) − j) / (m(1 − σ) − j).

Every term is positive, so unlike the alternating sums of the textbooks it keeps its digits. A
positive wait is exponential, with the rate of m(1 − σ) servers.
"""

import math

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.laws import Law
from diffq.model import Queue, Solution, fitted_laws, two_phase_wait

_NODES = 160


def takacs(queue: Queue) -> Solution:
    """GI/M/m with the queue's arrivals and mean service time."""
    gap, _ = fitted_laws(queue)
    log_odds, delay = gim_wait(gap.scaled(1 / queue.service.mean), int(queue.servers))
    p_wait = float(special.expit(log_odds))
    return two_phase_wait(p_wait * delay * queue.service.mean, p_wait)


def gim_wait(gap: Law, servers: int) -> tuple[float, float]:
    """The log-odds of waiting and the mean of a positive wait, in mean service times."""
    root = _root(gap, servers)
    j = np.arange(1.0, servers + 1)
    log_phi = _log_transforms(gap, j)
    rest = -np.expm1(log_phi)
    log_terms = np.cumsum(np.log((servers - j + 1) / j * rest) - log_phi) - np.log(rest)

    # rⱼ is 0/0 at the root, and at j = m it is a ratio of two numbers that may underflow.
    near = np.abs(j - root) < 1e-4 * root
    far = ~near & (j < servers)
    log_terms[far] += np.log((servers * rest[far] - j[far]) / (root - j[far]))
    near[-1] = False
    if near.any():
        sides = root * np.array([1 - 1e-4, 1 + 1e-4])
        ratios = [(-servers * math.expm1(gap.log_mgf(-x)) - x) / (root - x) for x in sides]
        log_terms[near] += np.log(np.interp(j[near], sides, ratios))
    log_terms[-1] += log_phi[-1] - gap.log_mgf(-root)
    return -math.log(root / servers) - float(special.logsumexp(log_terms)), 1 / root


def _root(gap: Law, servers: int) -> float:
    """m(1 − σ), found on a log scale: with an infinite variance it can be minute."""
    from scipy.optimize import brentq

    def surplus(log_share: float) -> float:
        share = math.exp(log_share)
        return -math.expm1(gap.log_mgf(-servers * share)) / share - 1

    if surplus(0.0) >= 0:
        return float(servers)
    return servers * math.exp(brentq(surplus, -600, 0, xtol=1e-14) if surplus(-600) > 0 else -600)


def _log_transforms(gap: Law, rates: Floats) -> Floats:
    """log φ at each rate. For many, it is interpolated: it is smooth in the rate's logarithm."""

    def exact(points: Floats) -> Floats:
        transforms = gap.laplace(points)
        logs = np.log(np.maximum(transforms, 1e-300))
        delicate = (transforms > 0.999) | (transforms < 1e-290)
        logs[delicate] = [gap.log_mgf(-point) for point in points[delicate]]
        return np.asarray(logs)

    if rates.size <= _NODES:
        return exact(rates)
    logs = np.log(rates)
    per_rate = np.polynomial.Chebyshev.interpolate(
        lambda u: exact(np.exp(u)) / np.exp(u), _NODES, domain=[0, logs[-1]]
    )
    return np.asarray(per_rate(logs) * rates)
