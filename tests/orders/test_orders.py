import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import diffq as dq
from diffq.orders import check, holds, maximal_coupling, quantile_coupling

ORDERS = ["lr", "hr", "st", "icx", "cx"]
QUARTERS = dq.Discrete([1, 2, 3, 4], [0.25] * 4)


@pytest.mark.parametrize(
    ("x", "y", "true_for"),
    [
        (dq.Exponential(1), dq.Exponential(1.001), "lr hr st icx"),
        (dq.Exponential(2), dq.Exponential(1), ""),
        (dq.Exponential(1), dq.Coxian([], [1]), "lr hr st icx cx"),
        (dq.Deterministic(1), dq.Exponential(1), "icx cx"),
        (dq.Erlang(1, phases=3), dq.Exponential(1), "icx cx"),
        (dq.Exponential(1), dq.HyperExponential([0.5, 0.5], [0.5, 1.5]), "icx cx"),
        (dq.Uniform(0, 1), dq.Uniform(0.5, 2), "lr hr st icx"),
        (dq.Uniform(0, 1), dq.Exponential(1), "hr st icx"),
        (dq.LogNormal(1, scv=0.1), dq.Exponential(5), ""),  # it fails only far in the tail
        (stats.norm(0, 1), stats.norm(1, 1), "lr hr st icx"),
        (stats.norm(0, 1), stats.norm(0, 2), "icx cx"),
        (stats.bernoulli(0.3), stats.bernoulli(0.6), "lr hr st icx"),
        (stats.poisson(2), stats.poisson(3), "lr hr st icx"),
        (QUARTERS, dq.Discrete([1, 2, 3, 4], [0.1, 0.3, 0.2, 0.4]), "hr st icx"),
        (QUARTERS, dq.Discrete([1, 2, 3, 4], [0.1, 0.4, 0.1, 0.4]), "st icx"),
    ],
)
def test_known_orderings(x, y, true_for):
    assert [order for order in ORDERS if holds(x, y, order)] == true_for.split()


@given(st.floats(0.2, 9), st.floats(0.2, 9), st.floats(0.1, 9), st.floats(0.1, 9))
def test_gamma_laws_are_ordered_by_shape_and_scale(shape, other_shape, scale, other_scale):
    a, b = sorted((shape, other_shape)), sorted((scale, other_scale))
    x, y = (dq.Gamma(k * s, scv=1 / k) for k, s in zip(a, b, strict=True))
    assert all(holds(x, y, order) for order in ORDERS[:4])


def test_the_point_shows_the_failure():
    x, y = dq.Gamma(1, scv=2), dq.Exponential(1.2)
    result = check(x, y, "st")
    assert (result.holds, result.numerical) == (False, True)
    assert x.sf(result.point) > y.sf(result.point)
    assert not check(QUARTERS, QUARTERS, "lr").numerical
    with pytest.raises(dq.InputError, match="Use one of"):
        holds(x, y, "convex")


def test_quantile_coupling_orders_every_wait():
    gaps = dq.Exponential(1).sample(2000, rng=1).cumsum()
    short, long = quantile_coupling(dq.Uniform(0, 0.8), dq.Exponential(0.8), 2000, rng=2)
    assert (dq.replay(gaps, short)["wait"] <= dq.replay(gaps, long)["wait"]).all()


@pytest.mark.parametrize(
    ("x", "y", "distance"),
    [
        (stats.expon(), stats.expon(scale=2), 0.25),
        (stats.norm(0), stats.norm(1), 2 * stats.norm.cdf(0.5) - 1),
        (stats.bernoulli(0.3), stats.bernoulli(0.6), 0.3),
        (stats.expon(), stats.expon(), 0),
    ],
)
def test_maximal_coupling_differs_with_the_total_variation(x, y, distance):
    xs, ys = maximal_coupling(x, y, 40_000, rng=1)
    error = 0.5 / math.sqrt(xs.size)
    assert np.mean(xs != ys) == pytest.approx(distance, abs=4 * error)
    for t in 0.2, 0.9, 3:
        assert np.mean(ys <= t) == pytest.approx(y.cdf(t), abs=4 * error)
