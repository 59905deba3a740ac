import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import diffq as dq
from diffq.analysis import by_formula
from diffq.approx._dispersion import count_dispersion
from diffq.processes import MMPP, Observed

SIZE = 20_000


def two_phases(switch, low, high):
    return MMPP([[-switch, switch], [switch, -switch]], [low, high])


def logged(gaps, service, servers):
    times = np.cumsum(gaps)
    queue = dq.Queue(Observed(times, work=service), dq.Empirical(service), servers)
    return queue, dq.replay(times, service, servers)["wait"].to_numpy()


@pytest.mark.parametrize("window", [1e-3, 1, 50, 1e4, 1e10])
def test_the_dispersion_of_two_phases_has_a_closed_form(window):
    # The rate is 2 ± 1, with covariance exp(−0.02 u) at lag u.
    x = 0.02 * window
    expected = 1 + (1 + np.expm1(-x) / x) / 0.02
    assert count_dispersion(two_phases(0.01, 1, 3), window) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("servers", [1, 10, 300])
def test_arrivals_that_are_all_but_poisson_get_erlang_c(servers):
    service = dq.Exponential(0.9 * servers)
    got = by_formula(dq.Queue(two_phases(1, 1 - 1e-4, 1 + 1e-4), service, servers), "bursty")
    exact = dq.wait(dq.Queue(dq.Poisson(1), service, servers))
    assert (got.mean, got.p_wait, got.ppf(0.99)) == pytest.approx(
        (exact.mean, exact.p_wait, exact.ppf(0.99)), rel=2e-3
    )


def test_heavy_traffic_gives_the_brownian_limit():
    queue = dq.Queue(two_phases(0.1, 0.5, 1.5), dq.Gamma(0.9995, scv=0.5))
    dispersion = 1 + 2 * 0.25 / 0.2
    assert by_formula(queue, "bursty").mean == pytest.approx(
        (dispersion + 0.5) / 2 / 5e-4, rel=0.05
    )


def test_it_is_the_fallback_for_an_mmpp_and_near_its_replay():
    queue = dq.Queue(two_phases(0.01, 0.7, 1.3), dq.LogNormal(8, scv=1), 10)
    wait = by_formula(queue)
    assert (wait.method, wait.exact) == ("bursty", False)
    assert 0.5 < wait.mean / dq.trace(queue, 200_000, rng=1)["wait"].mean() < 2


@pytest.mark.parametrize("drifting", ["gaps", "service", "neither"])
@pytest.mark.parametrize("servers", [1, 40])
def test_a_log_is_within_a_factor_2_of_its_replay(drifting, servers):
    rng = np.random.default_rng(1)
    times = {"gaps": rng.exponential(1, SIZE), "service": rng.exponential(0.85 * servers, SIZE)}
    if drifting in times:
        times[drifting] *= 1 + 0.3 * np.sin(np.arange(SIZE) / 300)
    queue, waits = logged(**times, servers=servers)
    wait = by_formula(queue, "bursty")
    assert 0.5 < wait.mean / waits.mean() < 2
    assert 0.5 < wait.p_wait / np.mean(waits > 0) < 2
    assert 0.5 < wait.ppf(0.95) / np.quantile(waits, 0.95) < 2


def test_the_distribution_agrees_with_the_mean_and_pickles():
    queue = dq.Queue(two_phases(0.01, 0.5, 1.5), dq.Moments(8, scv=2), 10)
    wait = pickle.loads(pickle.dumps(by_formula(queue, "bursty")))
    assert quad(wait.sf, 0, np.inf)[0] == pytest.approx(wait.mean, rel=1e-6)
    assert wait.sf(1e-12) == pytest.approx(wait.p_wait)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    switch=st.floats(-6, 3).map(lambda power: 10**power),
    swing=st.floats(0.01, 1),
    utilization=st.floats(0.01, 0.999),
    servers=st.sampled_from([1, 7, 500, 10**6]),
    scv=st.sampled_from([0, 0.5, 30]),
)
def test_the_answer_is_a_law_and_keeps_to_any_unit(switch, swing, utilization, servers, scv):
    def solved(unit):
        arrivals = two_phases(switch, 1 - swing, 1 + swing).scaled(unit)
        service = dq.Moments(utilization * servers * unit, scv=scv)
        return by_formula(dq.Queue(arrivals, service, servers), "bursty")

    wait = solved(1)
    assert 0 <= wait.sf(wait.mean) <= wait.p_wait <= 1
    assert solved(1024).mean == pytest.approx(1024 * wait.mean, rel=1e-3)


def test_nobody_waits_for_clockwork_or_unlimited_servers():
    assert by_formula(logged(np.ones(100), np.full(100, 0.5), 1)[0], "bursty").mean == 0
    assert by_formula(dq.Queue(two_phases(1, 1, 2), dq.Exponential(1), np.inf), "bursty").mean == 0


def test_methods_says_why_it_does_not_apply():
    renewal = dq.Queue(dq.Gamma(1, scv=3), dq.Exponential(0.5))
    assert "independent" in dq.methods(renewal).filter(method="bursty")["reason"].item()
    with pytest.raises(dq.InputError, match="infinite variance"):
        by_formula(dq.Queue(two_phases(1, 1, 2), dq.Pareto(0.1, shape=1.5)), "bursty")


def office_hours(rng):
    days = rng.integers(0, 5, 5000)
    return 86_400 * days + rng.uniform(0, 8 * 3600, 5000), rng.exponential(150, 5000), 7


def coarse_ticks(rng):
    return 3 * np.floor(rng.uniform(0, 400, 5000)), rng.gamma(8, 1, 5000), 42


def long_jobs(rng):
    return rng.uniform(0, 5000, 5000), rng.lognormal(1, 2, 5000), 24


@pytest.mark.parametrize("traffic", [office_hours, coarse_ticks, long_jobs])
def test_what_an_index_of_dispersion_mistakes_for_noise(traffic):
    times, service, servers = traffic(np.random.default_rng(2))
    queue, waits = logged(np.diff(np.sort(times), prepend=0), service, servers)
    wait = by_formula(queue, "bursty")
    assert np.mean(waits > 0) > 0.05
    assert 0.5 < wait.mean / waits.mean() < 2
    assert 0.5 < wait.ppf(0.99) / np.quantile(waits, 0.99) < 2


@pytest.mark.parametrize("high", [0.85, 1.2])
def test_long_bursts_are_near_the_exact_answer(high):
    queue = dq.Queue(two_phases(1e-3, 0.3, high), dq.Exponential(5), 5)
    wait, exact = by_formula(queue, "bursty"), dq.wait(queue, "phase-type")
    assert wait.p_wait == pytest.approx(exact.p_wait, rel=0.2)
    assert (wait.mean, wait.ppf(0.99)) == pytest.approx((exact.mean, exact.ppf(0.99)), rel=0.4)
