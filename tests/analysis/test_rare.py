import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import diffq as dq
from diffq.simulation.engines.rare import _estimators as estimators

MM1 = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
SMOOTH = dq.Erlang(1, phases=2)
LATTICE = dq.Queue(dq.Deterministic(0.1), dq.Discrete([0, 0.2], [0.75, 0.25]))


def assert_near(queue, t, truth, precision=0.01):
    row = dq.rare_tail(queue, t, precision=precision, rng=1).row(0, named=True)
    assert row["std_error"] <= precision * row["estimate"]
    assert abs(row["estimate"] - truth) <= 4 * row["std_error"] + 1e-9 * truth


@pytest.mark.parametrize("rho", [0.002, 0.5, 0.999])
def test_mm1_at_one_in_a_trillion(rho):
    queue = dq.Queue(dq.Poisson(rho), dq.Exponential(1))
    assert_near(queue, math.log(rho / 1e-12) / (1 - rho), 1e-12)


def test_a_wait_equal_to_the_level_does_not_exceed_it():
    assert_near(LATTICE, 2.3, 3.0**-24)  # the gambler's ruin


def test_one_big_service_makes_a_long_pareto_wait():
    service = dq.Pareto(1, shape=2.5)
    assert_near(dq.Queue(dq.Poisson(0.8), service), 1e8, 4 * service.stop_loss(1e8))


@pytest.mark.parametrize("t", [0, 5, 100])
def test_a_tail_that_is_only_just_heavy(t):
    queue = dq.Queue(dq.Poisson(0.9), dq.Weibull(1, scv=1.3))
    assert_near(queue, t, dq.wait(queue).sf(t))


@pytest.mark.parametrize(
    ("queue", "t"),
    [
        (dq.Queue(dq.Poisson(1), dq.Exponential(0.6), 2), 11),
        (dq.Queue(dq.Deterministic(1), dq.Exponential(3), 4), 40),
        (dq.Queue(SMOOTH, dq.Erlang(2, phases=3), 3), 15),
    ],
)
def test_several_servers(queue, t):
    assert_near(queue, t, dq.wait(queue).sf(t), precision=0.03)


def test_one_seed_gives_one_frame_in_the_form_of_simulate():
    frame = dq.rare_tail(MM1, [1, 30], rng=3)
    assert frame.equals(dq.rare_tail(MM1, [1, 30], rng=3))
    assert frame.columns == ["metric", "at", "estimate", "std_error", "low", "high"]


@pytest.mark.parametrize(
    "queue",
    [
        MM1,
        dq.Queue(SMOOTH, dq.HyperExponential([0.9, 0.1], [0.4, 4])),
        dq.Queue(dq.Poisson(0.7), dq.Pareto(1, shape=2.5)),
        dq.Queue(dq.Poisson(0.7), dq.Erlang(1, phases=3)),
    ],
)
def test_samples_have_the_stationary_law(queue):
    waits, exact = dq.sample_wait(queue, 50_000, rng=1), dq.wait(queue)
    assert stats.binomtest(int((waits > 0).sum()), waits.size, exact.p_wait).pvalue > 1e-3
    assert stats.kstest(exact.sf(waits[waits > 0]) / exact.p_wait, "uniform").pvalue > 1e-3
    assert abs(stats.spearmanr(waits[1:], waits[:-1]).statistic) < 4 / math.sqrt(waits.size)


def test_a_queue_that_never_waits():
    queue = dq.Queue(dq.Uniform(1, 2), dq.Uniform(0, 1))
    assert dq.rare_tail(queue, [0, 1])["estimate"].to_list() == [0, 0]
    np.testing.assert_array_equal(dq.sample_wait(queue, 3), 0)


def test_moments_are_fitted_with_a_note(caplog):
    dq.sample_wait(dq.Queue(SMOOTH, dq.Moments(0.5, scv=0.5)), 10, rng=1)
    assert "stands in" in caplog.text


@pytest.mark.parametrize("function", [dq.rare_tail, dq.sample_wait])
@pytest.mark.parametrize(
    ("queue", "reason"),
    [
        (dq.Queue(SMOOTH, dq.Exponential(0.5), discipline="lcfs"), "lcfs"),
        (dq.Queue(SMOOTH, dq.Exponential(0.5), capacity=3), "capacity"),
        (dq.Queue(dq.MMPP([[-1, 1], [1, -1]], [1, 3]), dq.Exponential(0.1)), "correlated"),
        (dq.Queue(SMOOTH, dq.LogNormal(0.5, scv=1)), "heavy"),
        (dq.Queue(SMOOTH, dq.Exponential(2)), "without limit"),
    ],
)
def test_refusals(function, queue, reason):
    with pytest.raises(dq.InputError, match=f"{reason}.*Use"):
        function(queue, 10)


@pytest.mark.parametrize("service", [dq.Exponential(1), dq.Weibull(1, scv=1.2)])
def test_a_tail_too_small_for_floating_point(service):
    with pytest.raises(dq.InputError, match="too small"):
        dq.rare_tail(dq.Queue(dq.Poisson(0.5), service), 1e5)


def test_limits_on_the_work(monkeypatch):
    with pytest.raises(dq.InputError, match="Draw at most"):
        dq.sample_wait(dq.Queue(SMOOTH, dq.Exponential(0.999)), 10**6)
    monkeypatch.setattr(estimators, "MAX_TAIL_STEPS", 1e7)
    with pytest.warns(dq.AccuracyWarning, match="standard error"):
        dq.rare_tail(MM1, 10, precision=1e-6, rng=1)


def test_the_plot_has_the_bounds_and_the_asymptote():
    ax = dq.plot.rare_tail(MM1, [10, 50], rng=1, ax=Figure().subplots())
    assert len(ax.get_legend().get_texts()) == 4
    times, tails = ax.lines[-1].get_data()
    np.testing.assert_allclose(tails, 0.5 * np.exp(-times / 2), rtol=0.04)
