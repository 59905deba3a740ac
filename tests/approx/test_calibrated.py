import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq
from diffq.analysis import by_formula


def calibrated(gap, service, servers):
    return dq.wait(dq.Queue(gap, service, servers), "calibrated")


@pytest.mark.parametrize(
    "queue",
    [
        dq.Queue(dq.Gamma(0.23, scv=0.4), dq.LogNormal(1, scv=3), 5),
        dq.Queue(dq.LogNormal(0.056, scv=2.5), dq.Weibull(1, scv=0.3), 20),
        dq.Queue(dq.Uniform(0, 1.4), dq.Discrete([0.2, 1, 5], [0.5, 0.4, 0.1]), 2),
        dq.Queue(dq.Poisson(45), dq.Gamma(1, scv=2.2), 50),
    ],
)
def test_whole_laws_are_within_two_percent_of_a_simulation(queue):
    wait = by_formula(queue, "calibrated")
    rows = dq.simulate(queue, precision=0.004, at=wait.ppf(0.95), rng=1)["estimate"]
    assert (wait.mean, wait.p_wait) == pytest.approx(rows[:2].to_list(), rel=0.02)
    assert rows[2] == pytest.approx(0.05, rel=0.15)
    assert wait.typical_range[0] < rows[0] < wait.typical_range[1]
    assert not wait.exact


def test_exponential_service_needs_no_correction():
    wait = calibrated(dq.Poisson(487), dq.Exponential(1), 500)
    assert (wait.p_wait, wait.mean) == pytest.approx((0.4464745, 0.4464745 / 13))


def test_heavy_traffic_gives_kingmans_limit():
    wait = calibrated(dq.Gamma(1 / 3.9996, scv=0.5), dq.LogNormal(1, scv=2), 4)
    assert wait.mean == pytest.approx(2.5 / 2 / 0.0004, rel=0.003)


def test_the_range_narrows_as_more_is_known_and_holds_the_exact_wait():
    gap, service = dq.LogNormal(0.4, scv=2), dq.Exponential(1)
    truth = dq.wait(dq.Queue(gap, service, 3)).mean
    known = dq.Moments(0.4, scv=2), dq.Moments(0.4, scv=2, skewness=gap.skewness), gap
    ranges = [calibrated(each, service, 3).typical_range for each in known]
    assert all(low < truth < high for low, high in ranges)
    assert (np.diff(np.diff(ranges).ravel()) < 0).all()


def test_a_textbook_formula_borrows_its_range():
    wait = dq.wait(dq.Queue(dq.Poisson(1.5), dq.Exponential(1), 2), "kingman")
    assert wait.typical_range == pytest.approx((9 / 7, 1.5))


def test_an_infinite_variance_is_answered_with_a_warning():
    with pytest.warns(dq.AccuracyWarning, match="far above"):
        means = [calibrated(dq.Poisson(1.5), dq.Pareto(1, shape=1.6), m).mean for m in (2, 4)]
    assert means[0] == math.inf > means[1] > 0


@given(st.floats(0, 8), st.floats(0.01, 8), st.floats(0.2, 400), st.sampled_from([1e-9, 1, 1e9]))
@pytest.mark.filterwarnings("ignore:.*both almost constant:diffq.AccuracyWarning")
def test_waits_fall_with_servers_in_any_unit(ca2, cs2, load, unit):
    gap, service = dq.Moments(1, scv=round(ca2, 2)), dq.Moments(load, scv=cs2)
    fewer, more = (calibrated(gap, service, int(load) + extra) for extra in (2, 3))
    assert more.mean <= fewer.mean
    assert fewer.typical_range[0] <= fewer.mean <= fewer.typical_range[1]
    scaled = calibrated(gap.scaled(unit), service.scaled(unit), int(load) + 2)
    assert scaled.mean / unit == pytest.approx(fewer.mean, rel=1e-5)


@pytest.mark.parametrize(
    "law", [dq.Weibull(2, scv=0.3), dq.Weibull(2, scv=4), dq.LogNormal(2, scv=3)]
)
def test_three_moments_recover_the_usual_laws(law):
    fit = dq.Moments(2, scv=law.scv, skewness=law.skewness).fit()
    assert fit.ppf([0.05, 0.5, 0.999]) == pytest.approx(law.ppf([0.05, 0.5, 0.999]), rel=3e-3)


def test_almost_constant_moments_warn_and_the_remedy_works():
    # A plain recursion gives a 99% wait of 0.106; the formula's range ends at 0.055.
    queue = dq.Queue(dq.Deterministic(1 / 9.7), dq.Moments(1, scv=0.003), servers=10)
    with pytest.warns(dq.AccuracyWarning, match="almost constant.*or a precision"):
        dq.wait(queue)
    assert dq.wait(queue, precision=0.05).ppf(0.99) == pytest.approx(0.106, rel=0.05)
