"""Laws of greatest likelihood for positive samples of mean 1 that are not all equal."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.laws._gamma import ErlangMixture, Gamma, HyperExponential
from diffq.laws._law import Law
from diffq.laws._shapes import LogNormal, Weibull

_GROUPS = 1000  # of neighbouring samples, so that a round of EM costs the same for any number
_BRANCHES = 4
_MOST_STAGES = 100  # in a branch: without a limit, a repeated value has infinite likelihood
_ROUNDS = 500


class Fitted(NamedTuple):
    """A law, and Schwarz's criterion: its log-likelihood, less a charge for each parameter."""

    law: Law
    score: float


def _fitted(law: Law, log_likelihood: float, parameters: int, x: Floats) -> Fitted:
    return Fitted(law, float(log_likelihood) - parameters * math.log(x.size) / 2)


def gamma(x: Floats) -> Fitted:
    mean_log = np.log(x).mean()
    k = _root(lambda k: math.log(k) - special.digamma(k) + mean_log)
    density = k * math.log(k) - special.gammaln(k) + (k - 1) * mean_log - k
    return _fitted(Gamma(1.0, scv=1 / k), x.size * density, 2, x)


def lognormal(x: Floats) -> Fitted:
    mean, variance = np.log(x).mean(), np.log(x).var()
    density = -mean - (1 + math.log(2 * math.pi * variance)) / 2
    return _fitted(LogNormal(1.0, scv=math.expm1(min(variance, 700))), x.size * density, 2, x)


def weibull(x: Floats) -> Fitted:
    logs = np.log(x)
    k = _root(lambda k: 1 / k + logs.mean() - special.softmax(k * logs) @ logs)
    density = math.log(k * x.size) - special.logsumexp(k * logs) + (k - 1) * logs.mean() - 1
    scv = math.expm1(special.gammaln(1 + 2 / k) - 2 * special.gammaln(1 + 1 / k))
    return _fitted(Weibull(1.0, scv=scv), x.size * density, 2, x)


def hyperexponential(x: Floats) -> Fitted:
    return _best_mixture(x, most_stages=1)


def erlang_mixture(x: Floats) -> Fitted:
    return max(hyperexponential(x), _best_mixture(x, _MOST_STAGES), key=lambda each: each.score)


def _root(falling: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    low, high = -8.0, 25.0
    if falling(math.exp(high)) >= 0:
        return math.exp(high)
    return math.exp(brentq(lambda u: falling(math.exp(u)), low, high))


def _best_mixture(x: Floats, most_stages: int) -> Fitted:
    logs = np.log(x)
    group = ((logs - logs.min()) / np.ptp(logs) * _GROUPS).astype(int)
    totals = np.array([np.bincount(group, weights) for weights in (None, x, logs)], dtype=float)
    totals = totals[:, totals[0] > 0]
    fits = (_em(x, totals, branches, most_stages) for branches in range(1, _BRANCHES + 1))
    return max(fits, key=lambda each: each.score)


def _em(x: Floats, totals: Floats, branches: int, most_stages: int) -> Fitted:
    """Erlang branches, from each group's count, sum and sum of logarithms."""
    ranks = (np.cumsum(totals[0]) - totals[0] / 2) / x.size
    shares = ((ranks * branches).astype(int) == np.arange(branches)[:, None]).astype(float)
    likelihood = -math.inf
    for _ in range(_ROUNDS):
        sums = shares @ totals.T
        counts, times, logs = sums[sums[:, 0] > 1e-6].T
        weights, means = counts / counts.sum(), times / counts
        k = _stages(np.log(means) - logs / counts, most_stages)
        constants = np.log(weights) + k * np.log(k / means) - special.gammaln(k)
        joint = np.column_stack([constants, -k / means, k - 1]) @ (totals / totals[0])
        densities = np.logaddexp.reduce(joint)
        shares = np.exp(joint - densities)
        before, likelihood = likelihood, densities @ totals[0]
        if likelihood - before < 1e-3:
            break
    if (k == 1).all():
        return _fitted(HyperExponential(weights, means), likelihood, 2 * k.size - 1, x)
    law = ErlangMixture(tuple(weights.tolist()), tuple(map(int, k)), tuple(means.tolist()))
    return _fitted(law, likelihood, 3 * k.size - 1, x)


def _stages(spreads: Floats, most: int) -> Floats:
    """The likeliest number of stages, for each logarithm of a mean over a geometric mean."""
    k = np.arange(1.0, most + 1)
    return np.asarray(k[(k * (np.log(k) - 1 - spreads[:, None]) - special.gammaln(k)).argmax(1)])
