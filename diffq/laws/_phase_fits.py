"""Phase-type laws with two or three given moments. Each gives None if its family has none."""

import math

import numpy as np
from scipy import special

from diffq.laws._gamma import Erlang, ErlangMixture, HyperExponential
from diffq.laws._law import Law
from diffq.laws._matching import erlang_pair
from diffq.laws._phase_type import MAX_PHASES, Coxian


def hyperexponential(mean: float, scv: float, skewness: float | None) -> Law | None:
    """Two branches. From two moments, each carries half of the mean."""
    if _is_erlang(scv, skewness) and round(1 / scv) == 1:
        return HyperExponential([1], [mean])
    if scv <= 1:
        return None
    if skewness is None:
        rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        return HyperExponential([1 - rare, rare], [mean / (2 - 2 * rare), mean / (2 * rare)])
    law = erlang_pair(mean, scv, skewness)
    return law if isinstance(law, HyperExponential) else None


def erlang_mixture(mean: float, scv: float, skewness: float | None) -> Law | None:
    """From two moments, k − 1 or k stages of one rate; from three, two rates and one order."""
    if _is_erlang(scv, skewness):
        return Erlang(mean, phases=round(1 / scv))
    if skewness is not None:
        return erlang_pair(mean, scv, skewness)
    if scv > 1:
        return hyperexponential(mean, scv, None)
    k, short = _adjacent_orders(scv)
    stage = mean / (k - short)
    return ErlangMixture((short, 1 - short), (k - 1, k), ((k - 1) * stage, k * stage))


def coxian(mean: float, scv: float, skewness: float | None) -> Law | None:
    """Two stages where they suffice, and otherwise the Erlang mixture as stages in a row."""
    if scv * MAX_PHASES < 1:
        return None
    if _is_erlang(scv, skewness):
        k = round(1 / scv)
        return Coxian(np.ones(k - 1), np.full(k, mean / k))
    if skewness is not None:
        return _two_stages(mean, scv, skewness) or _in_a_row(erlang_pair(mean, scv, skewness))
    if scv > 0.5:
        return Coxian([0.5 / scv], [mean / 2, mean * scv])
    k, short = _adjacent_orders(scv)
    return Coxian([*np.ones(k - 2), 1 - short], np.full(k, mean / (k - short)))


def _is_erlang(scv: float, skewness: float | None) -> bool:
    whole = math.isclose(1 / scv, round(1 / scv), rel_tol=1e-9)
    return whole and (skewness is None or math.isclose(skewness, 2 * scv**0.5, rel_tol=1e-7))


def _adjacent_orders(scv: float) -> tuple[int, float]:
    """k, and the probability of only k − 1 stages."""
    k = math.ceil(1 / scv)
    return k, (k * scv - math.sqrt(k * (1 - (k - 1) * scv))) / (1 + scv)


def _two_stages(mean: float, scv: float, skewness: float) -> Law | None:
    """The moments over their factorials obey a recurrence whose roots are the stages' means."""
    if scv == 1:
        return None
    second, third = (1 + scv) / 2, (1 + 3 * scv + skewness * scv**1.5) / 6
    total, product = (third - second) / (second - 1), (third - second**2) / (second - 1)
    if min(total, product, total**2 - 4 * product) <= 0:
        return None
    slow = (total + math.sqrt(total**2 - 4 * product)) / 2
    fast = product / slow
    onward = (1 - fast) / slow
    return Coxian([onward], [mean * fast, mean * slow]) if 0 < onward <= 1 else None


def _in_a_row(law: Law | None) -> Law | None:
    """A slow stage is a fast one and then, with probability 1 − fast / slow, a slow one."""
    if not isinstance(law, ErlangMixture) or 2 * (k := law.phases[0]) > MAX_PHASES:
        return None
    fast, slow = np.divide(law.means, k)
    more_than = law.probabilities[1] * special.bdtrc(np.arange(k), k, 1 - fast / slow)
    reached = np.append(np.ones(k), more_than[more_than > 1e-300])
    onward = np.minimum(reached[1:] / reached[:-1], 1.0)
    return Coxian(onward, np.repeat([fast, slow], [k, reached.size - k]))
