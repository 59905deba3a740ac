import math

import numpy as np
import pytest
from scipy import stats

import diffq as dq
from diffq.diffusion import QED, HalfinWhitt, scaled_walk


def assert_near(figure, expected):
    assert figure.std_error < 0.006 * expected
    assert figure.value == pytest.approx(expected, rel=0.012)


@pytest.mark.parametrize(("beta", "scv", "ratio"), [(1, 1, math.inf), (1, 4, 0.5), (-0.5, 0, 2)])
def test_qed_with_exponential_service_is_halfin_and_whitts(beta, scv, ratio):
    deviation = math.sqrt((1 + scv) / 2)
    law = HalfinWhitt(beta / deviation, patience_ratio=ratio).stationary()
    limit = QED(beta, dq.Exponential(7), arrival_scv=scv, patience_ratio=ratio)
    found = limit.stationary_estimate(precision=0.01)
    assert_near(found.p_wait, law.sf(0))
    assert_near(found.mean_queue, deviation * law.stop_loss(0))
    x = np.array([-2, -0.5, 0.5, 1.5])
    assert found.law.sf(deviation * x) == pytest.approx(law.sf(x), abs=0.005)


def test_qed_with_constant_service_is_the_maximum_of_a_gaussian_walk():
    n = np.arange(1, 200)
    found = QED(1, dq.Deterministic(3)).stationary_estimate(precision=0.01)
    assert_near(found.p_wait, 1 - math.exp(-np.sum(stats.norm.sf(np.sqrt(n)) / n)))


def test_qed_paths_from_any_start_are_those_of_the_diffusion():
    times, starts = [0, 0.3, 2], np.repeat([-1.0, 2.0], 1500)
    ours = QED(0.5, dq.Exponential(1), patience_ratio=0.5).paths(times, 3000, start=starts, rng=1)
    theirs = HalfinWhitt(0.5, patience_ratio=0.5).paths(times, 3000, start=starts, rng=2)
    for half in slice(1500), slice(1500, None):
        assert ours[half].mean(axis=0) == pytest.approx(theirs[half].mean(axis=0), abs=0.1)
        assert ours[half].std(axis=0) == pytest.approx(theirs[half].std(axis=0), rel=0.08)


def test_a_large_queue_lies_over_the_qed_limit():
    queue = dq.Queue(dq.Gamma(1, scv=3), dq.LogNormal(2, scv=0.2), patience=dq.Uniform(0, 4))
    frame = dq.scaled_queue(queue, "qed", servers=900, beta=0.5, times=[0.5, 3], paths=400, rng=1)
    theirs = QED.from_queue(queue, 0.5).paths([0.5, 3], 2000, rng=2)
    for ours, limit in zip(frame.partition_by("time"), theirs.T, strict=True):
        assert stats.ks_2samp(ours["value"], limit).statistic < 0.1


@pytest.mark.parametrize(("step", "skew"), [(dq.Pareto(2, shape=1.3), 1), (stats.t(1.3), 0)])
def test_walks_of_infinite_variance_are_stable(step, skew):
    ends, u = scaled_walk(step, 400, paths=5000, rng=1)[:, -1], np.array([0.4, 1])
    expected = np.exp(-(u**1.3) * (1 - 1j * skew * math.tan(math.pi * 1.3 / 2)))
    assert np.exp(1j * u * ends[:, None]).mean(axis=0) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: QED(0, dq.Exponential(1)).stationary(), "no stationary law"),
        (lambda: QED(9, dq.Exponential(1)).stationary(), "too few"),
        (lambda: QED(1e-3, dq.Exponential(1)).stationary(), "forget its past"),
        (lambda: QED(1, dq.Pareto(1, shape=1.5)).stationary(), "infinite variance"),
        (lambda: QED(1, dq.Deterministic(1), arrival_scv=0), "no noise"),
        (lambda: QED(1, 2.0), "not a law"),
        (lambda: QED(1, dq.Exponential(1)).paths([1e9]), "shorter time"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(dq.InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("patience", "density"),
    [
        (dq.HyperExponential([0.01, 0.99], [1e-4, 10]), 100.099),
        (dq.Mixture([0.1, 0.9], [dq.Exponential(1), dq.Gamma(1, scv=0.8)]), 0.1),
        (dq.Mixture([0.1, 0.9], [dq.Exponential(1), dq.Weibull(1, scv=0.6)]), 0.1),
        (stats.foldnorm(1), 2 * stats.norm.pdf(1)),
        (dq.Gamma(1, scv=0.99), 0),
    ],
)
def test_the_density_of_patience_at_0_is_found_however_late_it_settles(patience, density):
    queue = dq.Queue(dq.Poisson(90), dq.Exponential(1), 100, patience=patience)
    assert 1 / QED.from_queue(queue).patience_ratio == pytest.approx(density, rel=1e-3)
