"""Laws that have given moments."""

import math

from diffq.laws._discrete import Deterministic, Discrete
from diffq.laws._gamma import ErlangMixture, Exponential, Gamma, HyperExponential
from diffq.laws._law import Law


def least_skewness(scv: float) -> float:
    """The least skewness of a positive law: that of two values, one of them 0."""
    return (scv - 1) / math.sqrt(scv)


def gamma(mean: float, scv: float) -> Law:
    """The gamma law with two moments, under its plainest name."""
    if scv == 0:
        return Deterministic(mean)
    return Exponential(mean) if scv == 1 else Gamma(mean, scv=scv)


def two_erlangs(mean: float, scv: float, skewness: float) -> Law:
    """A law for any three moments: `erlang_pair`, unless a gamma law or two values have them."""
    if math.isclose(skewness, 2 * math.sqrt(scv), rel_tol=1e-7):
        return gamma(mean, scv)
    second = 1 + scv
    return erlang_pair(mean, scv, skewness) or Discrete(
        [0, mean * second], [scv / second, 1 / second]
    )


def erlang_pair(mean: float, scv: float, skewness: float) -> Law | None:
    """The mixture of two Erlang laws of one order, the least that matches three moments.

    Such a time is an Erlang time of mean 1 multiplied by a factor with two values. Dividing by
    the Erlang moments gives the factor's, and three moments fix a law on two values.
    """
    second, third = 1 + scv, 1 + 3 * scv + skewness * scv**1.5
    room = third / second**2 - 1
    if room < 1e-9:
        return None
    order = math.floor(max(1 / scv, 1 / room - 1) * (1 + 1e-9)) + 1
    second /= 1 + 1 / order
    third /= (1 + 1 / order) * (1 + 2 / order)
    variance = second - 1
    lean = (third - 3 * variance - 1) / (2 * variance)
    up = lean + math.sqrt(lean**2 + variance)
    down = variance / up
    shares = (up / (up + down), down / (up + down))
    means = (mean * (1 - down), mean * (1 + up))
    if order == 1:
        return HyperExponential(shares, means)
    return ErlangMixture(shares, (order, order), means)
