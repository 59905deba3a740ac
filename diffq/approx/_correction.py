"""The mean wait and `p_wait` of GI/GI/m, as a correction to the exact GI/M/m. Rows are queues.

A first step takes the positive wait from the decay rate of the tail, and moves the odds of
waiting as the peakedness would in the QED limit. Small neural networks then correct that step.
`validation/fit_correction.py` fits them to simulations of queues drawn at random. They see a law
only through its dispersion at a few time scales, so they serve any law, and their correction is
built to vanish for exponential service and in heavy traffic.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from diffq.approx._neural import Networks, stored
from diffq.base.arrays import Floats, Ints
from diffq.exact import gim_waits
from diffq.laws import Law, OneLaw, Transforms
from diffq.numerics import roots

_SERVICE_RATES = (0.1, 0.4, 1.5, 6.0, 25.0)  # in reciprocals of the law's mean
_GAP_RATES = (0.3, 2.0)
_MOST_SCV = 1e4
_LEAST_RATE = 1e-3  # at lower rates the two terms of a dispersion cancel
_LEAST_ERROR = 0.01  # the simulations behind the fit cannot vouch for less


class FirstStep(NamedTuple):
    """The wait before the correction, in mean service times, and what the networks are shown."""

    outputs: Floats  # the logarithms of the mean wait and of the odds of waiting
    idle: Floats  # 1 − p_wait with exponential service: the share of a correction that applies
    own: Floats  # features of the queue
    twin: Floats  # and of its twin with exponential service

    @property
    def gates(self) -> Floats:
        """How much of its correction each output takes."""
        return np.column_stack([self.idle, np.ones_like(self.idle)])


def dispersion(law: Law, rate: float) -> float:
    """Variance over mean of the count of renewals, smoothed over 1 / `rate` mean gaps.

    It runs from the scv at rate 0 to 1 at high rates, and is always 1 for the exponential law.
    """
    return float(_dispersions(OneLaw(law), np.array([rate]), ())[0, 0])


def _dispersions(laws: Transforms, own: Floats, common: tuple[float, ...]) -> Floats:
    """Columns for each row's `own` rate, for the rate 0, and for the `common` rates."""
    scv, rates = np.minimum(laws.scv, _MOST_SCV), np.empty((own.size, 1 + len(common)))
    rates[:, 0], rates[:, 1:] = np.maximum(own, _LEAST_RATE), common
    values = np.maximum(1 / np.tanh(-laws.log_laplace(rates) / 2) - 2 / rates, 0.0)
    first = scv + (values[:, 0] - scv) * np.minimum(own / _LEAST_RATE, 1.0)
    return np.column_stack([first, scv, values[:, 1:]])


def first_step(gaps: Transforms, services: Transforms, rho: Floats, m: Floats) -> FirstStep:
    """The wait on `m` servers at utilization `rho`, before the correction."""
    markov_odds, markov_delay = gim_waits(gaps, rho, m)
    # The scv that would give the true positive wait in the heavy-traffic formula.
    ca2 = np.maximum(2 * markov_delay * m * (1 - rho) - 1, 0.0)
    # Over the time that the queue remembers, a very long service merely takes one server away.
    scvs = _dispersions(services, (m - 1) * (1 - rho) ** 2 / 2, _SERVICE_RATES)
    cs2, beta, overlap = scvs[:, 0], (1 - rho) * np.sqrt(m), 1 / (1 + scvs[:, 3])
    shift = _qed_log_odds(beta, 1 + (ca2 - 1) * overlap) - _qed_log_odds(beta, (1 + ca2) / 2)
    log_odds = markov_odds + shift
    delay = 1 / (m * _decay_rate(gaps, rho, ca2, cs2))
    stretch = delay * 2 * m * (1 - rho) / np.maximum(ca2 + cs2, 1e-300)  # over heavy traffic's
    arrivals = _level(np.column_stack([ca2, _dispersions(gaps, 1 / (rho * m), _GAP_RATES)]))
    own = np.column_stack(
        [
            m**-0.5,
            rho,
            beta,
            markov_odds,
            arrivals,
            _level(scvs),
            np.arcsinh(shift),
            _level(stretch),
        ]
    )
    twin = own.copy()
    twin[:, -scvs.shape[1] - 2 :], twin[:, -2] = math.log(1.1), 0.0
    outputs = np.column_stack([special.log_expit(log_odds) + np.log(delay), log_odds])
    return FirstStep(outputs, special.expit(-markov_odds), own, twin)


def _decay_rate(gaps: Transforms, rho: Floats, ca2: Floats, cs2: Floats) -> Floats:
    """The decay rate of the wait's tail for each server, were service a gamma time with `cs2`."""
    scv = np.maximum(cs2, 1e-3)

    def growth(log_share: Floats, rows: Ints) -> Floats:  # log E exp(θ (S / m − A)), over θ
        share, spread = np.exp(log_share), scv[rows]
        gap = gaps.log_laplace((share / (spread * rho[rows]))[:, None], rows)[:, 0]
        return np.asarray((gap - np.log1p(-share) / spread) / share)

    odds = 2 * (1 - rho) * scv / (rho * (ca2 + scv))
    near = (-np.log1p(3 / odds), -np.log1p(0.3 / odds))
    return np.exp(roots(growth, -60.0, -1e-12, near=near, rising=True, tolerance=1e-9)) / scv


def _level(scv: Floats) -> Floats:
    return np.log(scv + 0.1)


def _qed_log_odds(beta: Floats, peakedness: Floats) -> Floats:
    spare = beta / np.sqrt(np.maximum(peakedness, 1e-12))
    return -np.log(spare * math.sqrt(2 * math.pi)) - spare**2 / 2 - special.log_ndtr(spare)


def error_terms(step: FirstStep, added: Floats) -> Floats:
    """For each row and output, the signs of a large error in what the networks have `added`.

    They disagree, they have much to do, or service is far from exponential where that matters.
    """
    distance = np.minimum(np.abs(step.own - step.twin).max(axis=1), 1.0)[:, None]
    rarity = np.maximum(-step.outputs[:, 1:], 0.0)
    terms = np.empty((*added.shape[1:], 4))
    terms[..., 0], terms[..., 1] = added.std(axis=0), added.mean(axis=0)
    terms[..., 2], terms[..., 3] = distance * step.idle[:, None], distance * rarity
    return terms


def errors_of(networks: Networks, step: FirstStep, added: Floats) -> Floats:
    """The errors that the outputs seldom exceed. They grow outside the range that was fitted."""
    squares = ((error_terms(step, added) * networks.error) ** 2).sum(axis=2)
    strangeness = np.minimum(networks.beyond(step.own), 3)
    return np.asarray(np.sqrt(_LEAST_ERROR**2 + squares) * (1 + strangeness[:, None]))


def corrected(step: FirstStep) -> tuple[Floats, Floats]:
    """The corrected outputs, and the errors that they seldom exceed."""
    networks = stored("_correction.json")
    added = step.gates * networks.differences(step.own, step.twin)
    return step.outputs + added.mean(axis=0), errors_of(networks, step, added)
