import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq

KNOWN = {0.5: 80, 0.99: 900}


def test_two_percentiles_give_their_lognormal():
    lognormal = dq.LogNormal(3, scv=2)
    law = dq.fit_quantiles({"50%": lognormal.ppf(0.5), 0.99: lognormal.ppf(0.99)})
    assert (law.mean, law.scv, law.moment(4)) == pytest.approx((3, 2, lognormal.moment(4)))
    assert law.sf([0.01, 500]) == pytest.approx(lognormal.sf([0.01, 500]))


@given(st.lists(st.floats(1, 6), min_size=3, max_size=3), st.none() | st.floats(0.85, 1.5))
def test_every_shape_keeps_the_figures_given(ratios, factor):
    levels, times = [0.25, 0.5, 0.9, 0.999], np.cumprod([0.02, *ratios]) * [1, 1.1, 1.5, 3]
    known = dict(zip(levels, times, strict=True))
    mean = factor and factor * dq.fit_quantiles(known).mean
    law = dq.fit_quantiles(known, mean=mean)
    for each in (law, *law.others):
        assert each.ppf(levels) == pytest.approx(times, rel=1e-9)
        values, weights = each.quadrature
        assert weights @ values == pytest.approx(mean or each.mean, rel=1e-3)


def test_one_percentile_and_the_mean():
    law = dq.fit_quantiles({0.99: 900}, mean=120)
    assert (law.mean, law.ppf(0.99)) == pytest.approx((120, 900))


def test_the_range_shows_the_open_tail():
    service = dq.fit_quantiles(KNOWN)
    lighter, heavier = service.others
    assert lighter.ppf(0.9999) < service.ppf(0.9999) < heavier.ppf(0.9999)
    wait = dq.wait(dq.Queue(dq.Poisson(0.004), service))
    low, high = wait.typical_range
    assert low <= wait.mean < 1.05 * wait.mean < high
    assert "lognormal" in repr(service)


@pytest.mark.parametrize(
    ("quantiles", "mean", "words"),
    [
        ({0.5: 80}, None, "number of quantiles"),
        ({0.5: 80, 0.99: 0.9}, None, "times that rise"),
        ({50: 80, 99: 900}, None, "such as 0.8 for 80%"),
        (KNOWN, 30, "Give a mean above"),
        ([80, 900], None, "Give {0.5"),
    ],
)
def test_refusals(quantiles, mean, words):
    with pytest.raises(dq.InputError, match=words):
        dq.fit_quantiles(quantiles, mean=mean)


def test_a_deviation_in_place_of_the_scv():
    assert dq.Moments(2, sd=3) == dq.Moments(2, cv=1.5) == dq.Moments(2, scv=2.25)
    for spreads in ({}, {"sd": 1, "cv": 1}):
        with pytest.raises(dq.InputError, match="Give one of scv, sd and cv"):
            dq.Moments(2, **spreads)


def test_the_remedy_for_a_mean_out_of_reach_works():
    with pytest.raises(
        dq.InputError, match=r"above 6\.698, in the same unit, or a second quantile"
    ):
        dq.fit_quantiles({0.99: 100}, mean=5)
    assert dq.fit_quantiles({0.5: 2, 0.99: 100}, mean=5).mean == pytest.approx(5)
    with pytest.raises(dq.InputError, match=r"a mean below 1\.\d+, in the same unit, or no mean"):
        dq.fit_quantiles({0.5: 1, 0.99: 1.1}, mean=100)
