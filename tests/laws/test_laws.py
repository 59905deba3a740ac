import math
import pickle
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import diffq as dq
from diffq.laws import as_law

CONTINUOUS = [
    dq.Exponential(2),
    dq.Erlang(2, phases=3),
    dq.Gamma(2, scv=3),
    dq.LogNormal(2, scv=1.5),
    dq.Weibull(2, scv=0.3),
    dq.Weibull(2, scv=3),
    dq.Pareto(2, shape=4.5),
    dq.Uniform(1, 3),
    dq.HyperExponential([0.9, 0.1], [1, 11]),
    dq.Mixture([0.3, 0.7], [dq.Weibull(1, scv=0.5), dq.LogNormal(3, scv=1)]),
    dq.Coxian([0.4, 0.5], [1, 2, 0.01]),
    dq.PhaseType([0.5, 0.5], [[-2, 1], [0.5, -1]]),
    as_law("law", stats.invgauss(0.5)),
    as_law("law", stats.expon(loc=1)).scaled(2),
    as_law("law", stats.order_statistic(stats.Uniform(a=0, b=4), r=2, n=3)),
]
DISCRETE = [
    dq.Deterministic(2),
    dq.Discrete([3, 0, 1, 3], [0.1, 0.2, 0.3, 0.4]),
    dq.Empirical([1, 2, 2, 7]),
    dq.Mixture([0.5, 0.5], [dq.Deterministic(1), dq.Discrete([0, 4], [0.5, 0.5])]),
    as_law("law", stats.poisson(3)),
]


def area(function, law, start=0.0):
    cuts = [start, *(x for x in law.ppf([0, 0.5, 0.99, 1]) if x > start)]
    return sum(integrate.quad(function, a, b, limit=200)[0] for a, b in pairwise(cuts))


@pytest.mark.parametrize("law", CONTINUOUS, ids=repr)
def test_moments_and_transforms_are_integrals_of_the_tail(law):
    assert law.mean == pytest.approx(area(law.sf, law), rel=1e-7)
    assert law.var + law.mean**2 == pytest.approx(area(lambda x: 2 * x * law.sf(x), law), rel=1e-7)
    assert law.moment(3) == pytest.approx(area(lambda x: 3 * x * x * law.sf(x), law), rel=1e-6)
    assert law.stop_loss(2.5) == pytest.approx(area(law.sf, law, 2.5), rel=1e-7)
    transform = 1 - 0.7 * area(lambda x: math.exp(-0.7 * x) * law.sf(x), law)
    assert law.laplace(0.7) == pytest.approx(transform, rel=1e-7)
    assert law.log_mgf(-0.7) == pytest.approx(math.log(transform), rel=1e-7)


@pytest.mark.parametrize("law", CONTINUOUS, ids=repr)
def test_quantiles_invert_the_distribution(law):
    p = np.array([[1e-6, 0.1], [0.5, 0.999]])
    assert law.cdf(law.ppf(p)) == pytest.approx(p, rel=1e-7)
    assert law.sf(law.isf(p)) == pytest.approx(p, rel=1e-7)
    assert law.sf([-1, math.inf]).tolist() == [1, 0]


@pytest.mark.parametrize("law", CONTINUOUS + DISCRETE, ids=repr)
def test_samples_scaling_and_pickling(law):
    sample = law.sample(20_000, rng=1)
    assert abs(sample.mean() - law.mean) <= 4 * math.sqrt(law.var / sample.size)
    assert abs((sample > law.mean).mean() - law.sf(law.mean)) <= 4 * 0.5 / math.sqrt(sample.size)
    assert law.scaled(1e-9).ppf(0.77) == pytest.approx(1e-9 * law.ppf(0.77), rel=1e-9, abs=0)
    assert pickle.loads(pickle.dumps(law)).sf(1.0) == law.sf(1.0)


def test_laplace_transform_at_a_fast_oscillation():
    law, s = dq.Pareto(1.5, shape=3), 0.5 + 40j
    assert law.laplace(s) == pytest.approx(complex(3 * mpmath.expint(4, s)), abs=1e-12)


def test_divergence_is_infinite():
    assert dq.Pareto(1, shape=1.5).var == dq.LogNormal(1, scv=1).laplace(-0.1) == math.inf
    assert as_law("law", stats.lomax(2.5)).moment(3) == math.inf


def test_discrete_law_steps():
    law = dq.Discrete([1, 2, 3], [0.1, 0.2, 0.7])
    assert law.ppf([0, 0.1, 0.3, 0.31, 1]).tolist() == [1, 1, 2, 3, 3]
    assert law.cdf([0.9, 1, 2.5, 3]) == pytest.approx([0, 0.1, 0.3, 1])
    assert law.stop_loss(1.5) == pytest.approx(0.2 * 0.5 + 0.7 * 1.5)


def test_phase_type_keeps_both_tails():
    law, erlang = dq.Coxian([1, 1], [1, 1, 1]), stats.gamma(3)
    assert law.cdf(1e-6) == pytest.approx(erlang.cdf(1e-6), rel=1e-10, abs=0)
    assert law.sf(300) == pytest.approx(erlang.sf(300), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "law",
    [dq.Gamma(2, scv=1), dq.Weibull(2, scv=1), dq.Coxian([], [2]), stats.expon(scale=2)],
)
def test_the_exponential_law_is_known_under_any_name(law):
    assert as_law("law", law).memoryless


@given(st.floats(0.01, 50), st.floats(1e-3, 30))
def test_fit_has_the_three_moments(scv, above_least):
    skewness = (scv - 1) / math.sqrt(scv) + above_least
    law = dq.Moments(3, scv=scv, skewness=skewness).fit()
    assert (law.mean, law.scv, law.skewness) == pytest.approx((3, scv, skewness), 1e-6, 1e-6)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dq.Exponential(-1), "mean is -1"),
        (lambda: dq.Gamma(1, scv=math.nan), "scv is nan"),
        (lambda: dq.Erlang(1, phases=2.5), "phases is 2.5"),
        (lambda: dq.Pareto(1, shape=1), "shape is 1"),
        (lambda: dq.Uniform(2, 1), "high is 1"),
        (lambda: dq.Empirical([]), "samples has shape"),
        (lambda: dq.Empirical([1, -2]), r"samples\[1\] is -2"),
        (lambda: dq.Discrete([1, 2], [0.5, 0.4]), "sum to 0.9"),
        (lambda: dq.HyperExponential([1], [1, 2]), "1 probabilities and 2 means"),
        (lambda: dq.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never absorbed"),
        (lambda: dq.PhaseType([1, 0], [[-1, 2], [0, -1]]), "row 0"),
        (lambda: dq.Moments(1, scv=4, skewness=1), "below 1.5"),
        (lambda: dq.Exponential(1).ppf(1.5), "p is 1.5"),
        (lambda: dq.Exponential(1).sample(10**12), "size"),
        (lambda: dq.Queue(1.0, dq.Exponential(1)), "rate or a mean"),
        (lambda: dq.Queue(stats.norm(5), dq.Exponential(1)), "cannot be negative"),
        (lambda: dq.Queue(stats.gamma, dq.Exponential(1)), "its parameters"),
        (lambda: dq.Queue(dq.Poisson(1), stats.pareto(0.5)), "finite mean"),
        (lambda: dq.Queue(dq.Poisson(1), dq.Poisson(1)), "is an arrival process"),
        (lambda: dq.Queue(dq.Poisson(1), "slow"), "not a law"),
        (lambda: dq.Queue(dq.Poisson(1), dq.Exponential(1), 1.5), "servers is 1.5"),
    ],
)
def test_bad_input_names_the_value(build, message):
    with pytest.raises(dq.InputError, match=message):
        build()
