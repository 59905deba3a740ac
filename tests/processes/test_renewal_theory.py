"""Renewal theory and transforms, on the worked examples of the course notes."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import diffq as dq
from diffq import processes as pr


def test_bus_stop_of_the_inspection_paradox():
    assert pr.excess(dq.Deterministic(10)) == dq.Uniform(0, 10)
    assert pr.age(dq.Poisson(0.1)).mean == pytest.approx(10)
    met = pr.length_biased(dq.Exponential(10))
    assert (met.mean, met.sf(15)) == pytest.approx((20, stats.gamma.sf(1.5, 2)))


@pytest.mark.parametrize(
    "gap", [dq.Erlang(1, phases=3), dq.LogNormal(1, scv=1), dq.Discrete([0.5, 3], [0.8, 0.2])]
)
def test_observers_of_a_sample_see_these_laws(gap):
    times = pr.Renewal(gap).times(200_000, 1)
    looks = np.random.default_rng(2).uniform(100, 199_000, 2000)
    after = times.searchsorted(looks)
    assert stats.kstest(times[after] - looks, pr.excess(gap).cdf).pvalue > 1e-3
    assert stats.kstest(looks - times[after - 1], pr.age(gap).cdf).pvalue > 1e-3
    met = np.diff(times)[after - 1]
    assert abs(met.mean() - pr.length_biased(gap).mean) < 4 * stats.sem(met)
    assert pr.excess(gap).cdf(pr.excess(gap).ppf(0.3)) == pytest.approx(0.3)


def test_renewal_reward_gives_the_mean_excess_and_pollaczek_khinchine():
    service = dq.LogNormal(0.6, scv=2)
    residual = pr.renewal_reward(service, lambda x: x**2 / 2)
    assert residual == pytest.approx(pr.excess(service).mean)
    assert dq.wait(dq.Queue(dq.Poisson(1), service)).mean == pytest.approx(1.5 * residual)


def test_renewal_reward_of_the_busy_cycle_is_the_utilization():
    busy = 0.6 / (1 - 0.6)
    assert pr.renewal_reward(dq.Exponential(1 + busy), busy) == pytest.approx(0.6)


def test_renewal_function_in_closed_form():
    t = np.array([0, 0.3, 1])
    erlang = t - (1 - np.exp(-4 * t)) / 4
    assert pr.renewal_function(dq.Erlang(1, phases=2), t) == pytest.approx(erlang)
    assert pr.renewal_function(dq.Uniform(0, 1), t) == pytest.approx(np.expm1(t), abs=2e-6)
    assert pr.renewal_function(dq.Deterministic(0.1), 0.3) == 3
    coin = dq.Discrete([0.2, 0.3], [0.5, 0.5])
    assert pr.renewal_function(coin, [0.2, 0.5, 0.6]) == pytest.approx([0.5, 1.75, 2.125])


def test_renewal_function_by_its_transform_and_the_elementary_theorem():
    gap = dq.Gamma(1, scv=0.7)
    inverted = pr.invert_laplace(lambda s: gap.laplace(s) / (1 - gap.laplace(s)) / s, 2)
    assert pr.renewal_function(gap, 2) == pytest.approx(inverted, rel=2e-6)
    assert pr.renewal_function(gap, 500) == pytest.approx(500 + (0.7 - 1) / 2, rel=2e-6)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(-6, 6), st.integers(1, 5))
def test_moments_of_the_exponential_transform_in_any_unit(exponent, n):
    rate = 10**exponent
    moment = pr.laplace_moment(lambda s: rate / (rate + s), n)
    assert moment * rate**n == pytest.approx(math.factorial(n), rel=1e-9)


def test_sums_and_mixtures_of_transforms():
    one, other, t = dq.Exponential(0.5).laplace, dq.Exponential(2).laplace, np.array([0.5, 3])
    third_arrival = pr.invert_laplace(lambda s: one(s) ** 3, t)
    assert third_arrival == pytest.approx(stats.gamma.pdf(t, 3, scale=0.5), abs=1e-8)
    mixed = pr.invert_laplace(lambda s: (0.3 * one(s) + 0.7 * other(s)) / s, t)
    assert mixed == pytest.approx(dq.HyperExponential([0.3, 0.7], [0.5, 2]).cdf(t))


def test_geometric_and_poisson_z_transforms():
    def geometric(z):
        return 0.3 * z / (1 - 0.7 * z)

    n = np.arange(40)
    assert pr.z_transform(stats.geom(0.3), 0.5) == pytest.approx(geometric(0.5))
    assert pr.factorial_moment(geometric, 2) == pytest.approx(2 * 0.7 / 0.3**2)
    counts = pr.invert_z(lambda z: np.exp(2 * (z - 1)) * np.exp(3 * (z - 1)), n)
    assert counts == pytest.approx(stats.poisson.pmf(n, 5), abs=1e-12)


def test_inversion_warns_near_a_jump():
    with pytest.warns(dq.AccuracyWarning):
        pr.invert_laplace(lambda s: np.exp(-s) / s, 1.01)


@pytest.mark.parametrize(
    "call",
    [
        lambda: pr.laplace_moment(dq.Pareto(1, shape=1.5).laplace, 2),
        lambda: pr.invert_laplace(3, 1),
        lambda: pr.invert_laplace(np.exp, 0),
        lambda: pr.invert_z(np.exp, 0.5),
        lambda: pr.z_transform(dq.Exponential(1), 0.5),
        lambda: pr.excess(dq.Pareto(1, shape=1.5)),
        lambda: pr.renewal_function(pr.Batch(dq.Poisson(1), 2), 1),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(dq.InputError):
        call()
