"""Every default answer is right to its stated range, or it warns."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import diffq as dq
from diffq.analysis import by_formula, formula_doubts

TIMEOUTS = dq.Mixture([0.99, 0.01], [dq.LogNormal(1, scv=0.25), dq.Deterministic(100)])
WITH_TIMEOUTS = dq.Queue(dq.Poisson(0.6 / TIMEOUTS.mean), TIMEOUTS, 2)
USUAL = dq.Queue(dq.Poisson(9), dq.LogNormal(1, scv=2), 10)


def holds(ends, truth):
    return ends[0] <= truth <= ends[1]


def test_timeouts_are_simulated():
    """A plain run of 10⁹ customers gives a 99% wait of 61."""
    wait = pickle.loads(pickle.dumps(dq.wait(WITH_TIMEOUTS)))
    assert (wait.method, wait.exact) == ("simulation", False)
    assert wait.ppf(0.99) == pytest.approx(61, rel=0.03)
    low, high = wait.ppf_range(0.99)
    assert 57 < low < wait.ppf(0.99) < high < 65
    with pytest.warns(dq.AccuracyWarning, match="only up to a wait"):
        wait.ppf(1 - 1e-12)


def test_an_almost_constant_queue_is_simulated_the_same_way_each_time():
    queue = dq.Queue(dq.Deterministic(1 / 2.7), dq.Uniform(0.8, 1.2), 3)
    first, again, other = (dq.wait(queue, precision=0.1, rng=rng) for rng in (None, None, 1))
    assert first.p_wait == pytest.approx(0.258, abs=0.002)
    assert first.mean == again.mean != other.mean


@pytest.mark.parametrize(
    "service",
    [
        dq.Weibull(1, scv=0.4),
        dq.Empirical(dq.Gamma(1, scv=0.5).ppf(np.arange(0.5, 5000) / 5000)),
        dq.Moments(1, scv=20),
    ],
)
def test_usual_shapes_and_moments_are_answered_by_formula(service):
    assert dq.wait(replace(USUAL, service=service)).method == "calibrated"


def test_the_formulas_tail_and_ranges_hold_an_exact_one():
    service = dq.HyperExponential([0.8873, 0.1127], [0.5635, 4.4365])
    queue = dq.Queue(dq.Erlang(0.25, phases=2), service, 5)
    truth, wait = dq.wait(queue, "phase-type"), dq.wait(queue, "calibrated")
    levels = np.array([0.9, 0.99, 0.999])
    assert wait.ppf(levels) == pytest.approx(truth.ppf(levels), rel=0.03)
    low, high = wait.ppf_range(levels)
    assert ((low < truth.ppf(levels)) & (truth.ppf(levels) < high) & (high < 1.15 * low)).all()
    assert holds(wait.sf_range(6), truth.sf(6))
    assert wait.var == pytest.approx(truth.var, rel=0.04)
    assert truth.ppf_range(0.99) == (truth.ppf(0.99),) * 2


def test_ranges_from_moments_span_the_usual_shapes():
    vague = dq.wait(dq.Queue(dq.Poisson(3.2), dq.Moments(1, scv=4), 4))
    for law in (dq.Gamma(1, scv=4), dq.LogNormal(1, scv=4)):
        known = dq.wait(dq.Queue(dq.Poisson(3.2), law, 4), "calibrated")
        assert holds(vague.typical_range, known.mean)
        assert holds(vague.ppf_range(0.999), known.ppf(0.999))
        assert holds(vague.sf_range(10), known.sf(10))


def test_a_precision_is_met_by_the_simulator():
    wait = dq.wait(dq.Queue(dq.Poisson(1.2), dq.Weibull(1, scv=0.5), 2), precision="0.5%")
    low, high = wait.typical_range
    assert wait.method == "simulation"
    assert high - low <= 0.0101 * wait.mean
    with pytest.warns(dq.AccuracyWarning, match="cannot promise"):
        dq.wait(USUAL, "calibrated", precision=0.001)
    with pytest.raises(dq.InputError, match="rng has no effect"):
        dq.wait(USUAL, "whitt", rng=1)


@pytest.mark.parametrize("limit", [{"patience": dq.Exponential(1e12)}, {"capacity": 10**7}])
def test_a_limit_that_is_never_reached_changes_nothing(limit):
    limited, free = dq.wait(replace(USUAL, **limit)), dq.wait(USUAL)
    assert (limited.mean, limited.ppf(0.99)) == (free.mean, free.ppf(0.99))
    expected = free.mean / 1e12 if "patience" in limit else 0
    assert limited.p_abandon + limited.p_block == pytest.approx(expected, rel=0.01, abs=1e-30)


def test_a_rare_burst_reaches_a_capacity_that_its_moments_would_not():
    """Against the chain of the phase and the number present."""
    switching, rates, size = np.array([[-1e-4, 1e-4], [0.1, -0.1]]), np.array([0.9, 18]), 201
    present = np.arange(size)
    moves = np.kron(np.eye(size), switching) + np.kron(np.eye(size, k=1), np.diag(rates))
    moves += np.kron(np.diag(np.minimum(present[1:], 3), -1), np.eye(2))
    moves -= np.diag(moves.sum(axis=1))
    shares = np.linalg.solve(np.vstack([moves.T[:-1], np.ones(2 * size)]), np.eye(2 * size)[-1])
    found = shares.reshape(size, 2) @ rates
    mean = found[:-1] @ np.maximum(present[:-1] - 2, 0) / 3 / found[:-1].sum()
    wait = dq.wait(dq.Queue(dq.MMPP(switching, rates), dq.Exponential(1), 3, capacity=size - 1))
    assert (wait.mean, wait.p_block) == pytest.approx((mean, found[-1] / found.sum()), rel=0.1)


def test_bursts_that_never_reach_a_capacity_keep_the_mean_without_it():
    free = dq.Queue(dq.MMPP([[-0.1, 0.1], [0.1, -0.1]], [1, 4]), dq.Exponential(1), 3)
    assert dq.wait(replace(free, capacity=10**5)).mean == dq.wait(free).mean


def test_a_patience_that_leaves_the_mean_alone_still_ends_the_tail():
    """At a load of ½ the tail tends to that of the rest of a service, E(S − t)⁺."""
    service, limit = dq.Pareto(1, shape=3.5), 1000
    free = dq.Queue(dq.Poisson(0.5), service)
    wait = dq.wait(replace(free, patience=dq.Deterministic(limit)))
    assert wait.method == "pollaczek-khinchine"
    assert wait.ppf(1 - 1e-9) == pytest.approx(limit)
    lost = dq.wait(free).moment(2) - wait.moment(2)
    assert lost == pytest.approx(4 * limit**2 * service.stop_loss(limit), rel=0.01)
    assert wait.moment(3) < dq.wait(free).moment(3) == math.inf


def test_a_capacity_bounds_the_wait_for_bounded_service():
    assert dq.wait(dq.Queue(dq.Poisson(0.5), dq.Deterministic(1), capacity=3)).ppf(1) == 2


def test_endless_patience_keeps_pollaczek_and_khinchines_mean():
    queue = dq.Queue(dq.Poisson(0.5), dq.LogNormal(1, scv=25), patience=dq.Deterministic(1e12))
    wait = dq.wait(queue)
    assert (wait.mean, wait.exact) == (pytest.approx(13), False)


@pytest.mark.parametrize(
    ("queue", "method", "words"),
    [
        (WITH_TIMEOUTS, "calibrated", "far above"),
        (replace(USUAL, service=dq.Uniform(0, 2)), "calibrated", "not shaped like"),
        (WITH_TIMEOUTS, "whitt", "has not been shown to hold"),
        (dq.Queue(dq.Poisson(5), dq.Exponential(1), 10), "kingman", "outside its ground"),
        (replace(WITH_TIMEOUTS, capacity=20), "rescaled", "has not been shown to hold"),
    ],
)
def test_a_named_method_warns_outside_its_ground(queue, method, words):
    with pytest.warns(dq.AccuracyWarning, match=words):
        mean = dq.wait(queue, method).mean
    assert by_formula(queue, method).mean == mean
    assert words in formula_doubts(queue, method)[0]


def test_a_named_method_warns_where_its_tail_parts_from_a_better_one():
    wait = dq.wait(dq.Queue(dq.Poisson(0.7), dq.LogNormal(1, scv=3)), "kingman")
    assert wait.mean == pytest.approx(0.7 / 0.3 * 2)
    with pytest.warns(dq.AccuracyWarning, match="only up to a wait"):
        wait.ppf(0.9999)


def test_waiting_too_rare_to_simulate_is_a_formula_with_a_warning():
    with pytest.warns(dq.AccuracyWarning, match="too rare"):
        wait = dq.wait(dq.Queue(dq.Poisson(40), dq.LogNormal(1, scv=3), 100))
    assert 0 < wait.p_wait < 1e-12


def test_figures_say_what_produced_each():
    frame = dq.wait(dq.Queue(dq.Poisson(1), dq.Moments(0.9, scv=2))).figures(quantiles=0.99)
    assert frame["kind"].to_list() == ["exact", "exact", "approximation"]
    mean, _, quantile = frame.iter_rows(named=True)
    assert (mean["low"], mean["value"], mean["high"]) == pytest.approx((12.15,) * 3)
    for law in (dq.Gamma(0.9, scv=2), dq.LogNormal(0.9, scv=2)):
        truth = dq.wait(dq.Queue(dq.Poisson(1), law)).ppf(0.99)
        assert quantile["low"] * 0.9999 < truth < quantile["high"] * 1.0001 < math.inf


def test_the_simulator_takes_over_where_a_heavy_tail_leaves_the_formula():
    wait = dq.wait(dq.Queue(dq.Poisson(2.1), dq.LogNormal(1, scv=3), 3))
    assert wait.figures(sojourn_quantiles=0.99, moments=2)["method"].unique().to_list() == [
        "calibrated"
    ]
    far = wait._estimate
    assert far.source(2 * far.cheap_until).method == "simulation"
    assert (np.diff(far.sf(far.cheap_until * np.linspace(0.5, 2, 50))) <= 0).all()
