"""GI/GI/m from the exact GI/M/m, by carrying the service law's effect across.

A first step takes the positive wait from the decay rate of the tail, and moves the odds of
waiting as the peakedness would in the QED limit. Small neural networks then correct that step.
They were fitted by `validation/fit_correction.py` to simulations of queues that it drew at random.
They see a law only through its dispersion at a few time scales, so they serve any law, and their
correction is built to vanish for exponential service and in heavy traffic.
"""

import json
import math
from functools import cache, lru_cache
from importlib import resources
from typing import NamedTuple

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.exact import gim_wait
from diffq.laws import Law

_SERVICE_RATES = (0.0, 0.1, 0.4, 1.5, 6.0, 25.0)  # in reciprocals of the law's mean
_GAP_RATES = (0.0, 0.3, 2.0)
_MOST_SCV = 1e4
_LEAST_ERROR = 0.01  # the simulations behind the fit cannot vouch for less


class Markovian(NamedTuple):
    """A queue with exponential service of mean 1, solved."""

    gap: Law
    servers: int
    utilization: float
    log_odds: float
    gap_scv: float  # the scv that would give the true positive wait in the heavy-traffic formula
    features: list[float]


class FirstStep(NamedTuple):
    """A queue's wait before the correction, and what the networks are shown of the queue."""

    outputs: (
        Floats  # the logarithms of the mean wait, the odds of waiting and a positive wait's scv
    )
    gates: Floats  # how much of its correction each output takes
    features: Floats  # of the queue, and of its twin with exponential service


class Networks(NamedTuple):
    """The fitted correction. The first axis of each layer runs over the networks."""

    low: Floats  # features are held within the range that was fitted
    high: Floats
    layers: list[Floats]  # the last row of each matrix is its bias
    error: Floats  # the weights of `error_terms`


@lru_cache(maxsize=64)
def dispersion(law: Law, rate: float) -> float:
    """Variance over mean of the count of renewals, smoothed over 1 / `rate` mean gaps.

    It runs from the scv at rate 0 to 1 at high rates, and is always 1 for the exponential law.
    """
    scv, least = min(law.scv, _MOST_SCV), 1e-3  # at lower rates the two terms below cancel
    if rate < least:
        return scv + (dispersion(law, least) - scv) * rate / least if rate else scv
    return max(1 / math.tanh(-law.log_mgf(-rate / law.mean) / 2) - 2 / rate, 0.0)


def markovian(gap: Law, servers: int) -> Markovian:
    """Solve the queue with these gaps and exponential service of mean 1."""
    utilization = 1 / (gap.mean * servers)
    log_odds, delay = gim_wait(gap, servers)
    gap_scv = max(2 * delay * servers * (1 - utilization) - 1, 0.0)
    scvs = [gap_scv, dispersion(gap, gap.mean), *(dispersion(gap, rate) for rate in _GAP_RATES)]
    size = [servers**-0.5, utilization, (1 - utilization) * math.sqrt(servers), log_odds]
    return Markovian(gap, servers, utilization, log_odds, gap_scv, [*size, *map(_level, scvs)])


def first_step(solved: Markovian, service: Law) -> FirstStep:
    """The wait with this service law in place of the exponential, before the correction."""
    servers, rho, ca2 = solved.servers, solved.utilization, solved.gap_scv
    # Over the time that the queue remembers, a very long service merely takes one server away.
    cs2 = dispersion(service, (servers - 1) * (1 - rho) ** 2 / 2)
    scvs = [cs2, *(dispersion(service, rate) for rate in _SERVICE_RATES)]
    beta, overlap = (1 - rho) * math.sqrt(servers), 1 / (1 + dispersion(service, 0.4))
    shift = _qed_log_odds(beta, 1 + (ca2 - 1) * overlap) - _qed_log_odds(beta, (1 + ca2) / 2)
    log_odds = solved.log_odds + shift
    delay = 1 / _decay_rate(solved, cs2)
    log_mean = special.log_expit(log_odds) + math.log(delay)
    heavy_traffic_delay = (ca2 + cs2) / (2 * servers * (1 - rho))
    own = [
        *solved.features,
        *map(_level, scvs),
        math.asinh(shift),
        _level(delay / heavy_traffic_delay),
    ]
    twin = [*solved.features, *[_level(1.0)] * len(scvs), 0.0, _level(1.0)]
    idle = float(special.expit(-solved.log_odds))
    return FirstStep(
        np.array([log_mean, log_odds, 0.0]), np.array([idle, 1, idle]), np.array([own, twin])
    )


def _decay_rate(solved: Markovian, scv: float) -> float:
    """The decay rate of the wait's tail, were service a gamma time with this scv."""
    from scipy.optimize import brentq

    scv = max(scv, 1e-3)
    limit = solved.servers / scv

    def growth(log_share: float) -> float:  # log E exp(θ (S / m − A)), over θ
        share = math.exp(log_share)
        return (solved.gap.log_mgf(-limit * share) - math.log1p(-share) / scv) / share

    if growth(-1e-12) <= 0:
        return limit
    return limit * math.exp(brentq(growth, -60, -1e-12, xtol=1e-9) if growth(-60) < 0 else -60)


def _level(scv: float) -> float:
    return math.log(scv + 0.1)


def _qed_log_odds(beta: float, peakedness: float) -> float:
    spare = beta / math.sqrt(peakedness)
    return float(-math.log(spare * math.sqrt(2 * math.pi)) - spare**2 / 2 - special.log_ndtr(spare))


def activations(networks: Networks, features: Floats) -> list[Floats]:
    """Each layer's output for rows of features, in every network."""
    scaled = (np.clip(features, networks.low, networks.high) - networks.low) / (
        networks.high - networks.low
    )
    values = [4 * scaled - 2]
    for layer in networks.layers:
        total = values[-1] @ layer[:, :-1] + layer[:, -1:]
        values.append(total if layer is networks.layers[-1] else np.tanh(total))
    return values


def error_terms(networks: Networks, step: FirstStep, corrections: Floats) -> Floats:
    """Signs of a large error in the log of the mean: the networks disagree, or have much to do."""
    own, twin = step.features
    distance = min(float(np.abs(own - twin).max()), 1.0)  # of the service law from the exponential
    rarity = max(-step.outputs[1], 0.0)
    correction = corrections[:, 0]
    return np.array(
        [correction.std(), abs(correction.mean()), distance * step.gates[0], distance * rarity]
    )


def corrections(networks: Networks, step: FirstStep) -> Floats:
    """What each network adds to the outputs of the first step."""
    outputs = activations(networks, step.features)[-1]
    return np.asarray(step.gates * (outputs[:, 0] - outputs[:, 1]))


def corrected(solved: Markovian, service: Law) -> tuple[Floats, float]:
    """The corrected outputs, and the error that the first of them seldom exceeds."""
    networks, step = _fitted(), first_step(solved, service)
    added = corrections(networks, step)
    error = math.hypot(_LEAST_ERROR, *networks.error * error_terms(networks, step, added))
    beyond = np.abs(step.features - np.clip(step.features, networks.low, networks.high))[0]
    return step.outputs + added.mean(axis=0), error * (1 + min(beyond.max(), 3))


@cache
def _fitted() -> Networks:
    stored = json.loads(resources.files(__package__).joinpath("_correction.json").read_text())
    low, high, error = (np.array(stored[name]) for name in ("low", "high", "error"))
    return Networks(low, high, [np.array(layer) for layer in stored["layers"]], error)
