import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import diffq as dq
from diffq.approx import qed_limits

MM = dq.Queue(dq.Poisson(0.4), dq.Exponential(2))
SIZES = [10, 100, 1000, 10_000]


def test_mm1_in_heavy_traffic_has_closed_forms():
    rho = np.array([0.5, 0.9, 0.96, 0.99])
    frame = dq.converge(MM, "heavy-traffic", utilization=rho)
    assert frame["utilization"].unique().sort().to_list() == rho.tolist()
    for metric, scaled, limit in [
        ("mean_wait", 2 * rho, 2),
        ("wait_tail", rho / math.e, 1 / math.e),
        ("distance", 1 - rho, 0),
    ]:
        assert frame.filter(metric=metric)["scaled"].to_list() == pytest.approx(scaled)
        assert frame.filter(metric=metric)["limit"].to_list() == pytest.approx([limit] * 4)
    assert (
        dq.verdict(frame).select("converges", "order", "within_from").rows()
        == [(True, pytest.approx(1), 0.96)] * 3
    )


@pytest.mark.parametrize(
    ("regime", "options", "metric", "limit", "order"),
    [
        ("qed", {}, "p_wait", 1 / (1 + stats.norm.cdf(1) / stats.norm.pdf(1)), 0.5),
        ("nds", {"beta": 2}, "mean_wait", 1, 0.5),
        ("nds", {"beta": 2}, "slowdown", 1.5, 0.5),
        ("qd", {"utilization": 0.5}, "p_wait", math.log(2) - 0.5, 0.9),
    ],
)
def test_many_server_limits(regime, options, metric, limit, order):
    frame = dq.converge(MM, regime, servers=SIZES, **options).filter(metric=metric)
    assert frame["limit"][0] == pytest.approx(limit)
    assert frame["scaled"][-1] == pytest.approx(limit, rel=0.03)
    assert dq.verdict(frame).row(0)[2:4] == (True, pytest.approx(order, abs=0.07))


@pytest.mark.parametrize(
    "queue",
    [
        dq.Queue(dq.Erlang(1, phases=4), dq.Exponential(1)),
        dq.Queue(dq.Gamma(1, scv=2), dq.Deterministic(1)),
    ],
)
def test_qed_theorems_beyond_poisson_arrivals(queue):
    frame = dq.converge(queue, "qed", servers=[400], beta=0.5, precision=0.02, rng=1)
    assert frame["rel_error"].abs().max() < 0.06  # an error of order 1 / √400, and 1% of noise


def test_gaussian_walk_expansion_meets_its_series():
    queue = dq.Queue(dq.Poisson(1), dq.Deterministic(1))
    below, above = (qed_limits(queue, 0.01 * side) for side in (1 - 1e-9, 1 + 1e-9))
    assert [x.value for x in below.values()] == pytest.approx([x.value for x in above.values()])


def test_general_service_has_only_a_heuristic_in_qed():
    queue = dq.Queue(dq.Poisson(1), dq.LogNormal(1, scv=3))
    frame = dq.converge(queue, "qed", servers=[4, 8, 16], precision=0.05, rng=1)
    assert frame["limit"].null_count() == frame["heuristic"].count() == 6
    assert "No theorem" in dq.verdict(frame)["verdict"][0]


@pytest.mark.parametrize("factor", [0.7, 0.97, 1.03, 1.1, 2])
def test_verdict_says_no_to_a_wrong_limit(factor):
    frame = dq.converge(MM, "qed", servers=SIZES).with_columns(pl.col("limit") * factor)
    assert dq.verdict(frame)["converges"].to_list() == [False, False]


def synthetic(errors, noise):
    columns = {"servers": SIZES, "scaled": 1 + errors, "std_error": noise, "limit": 1.0}
    return pl.DataFrame(columns | {"utilization": 0.9, "metric": "p_wait"})


@given(st.floats(0.4, 2), st.floats(0.2, 2), st.integers(0, 1000))
def test_verdict_through_noise(order, size, seed):
    errors = size * np.power(SIZES, -order) + np.random.default_rng(seed).normal(0, 0.002, 4)
    assert dq.verdict(synthetic(errors, 0.002))["converges"][0] is not False
    assert dq.verdict(synthetic(errors + 0.2, 0.002))["converges"][0] is False
    assert "noise is too large" in dq.verdict(synthetic(errors, 0.3))["verdict"][0]


@pytest.mark.parametrize(
    ("regime", "options", "limit"),
    [
        ("heavy-traffic", {"utilization": 0.98}, lambda: dq.diffusion.RBM(-1, 4)),
        ("qed", {"servers": 900}, lambda: dq.diffusion.HalfinWhitt(1)),
        ("nds", {"servers": 300}, lambda: dq.diffusion.RBM(-1, 2)),
    ],
)
def test_scaled_paths_follow_their_diffusion(regime, options, limit):
    frame = dq.scaled_queue(MM, regime, times=[0, 1], paths=200, rng=1, **options)
    assert frame.filter(time=0)["value"].abs().max() == 0
    theirs = limit().paths([1.0], 3000, rng=2)[:, 0]
    assert stats.ks_2samp(frame.filter(time=1)["value"], theirs).statistic < 0.17


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dq.converge(MM, "fast"), "Use one of"),
        (lambda: dq.converge(MM, "qed", utilization=[0.9]), "no effect"),
        (lambda: dq.converge(MM, "qed", servers=[1, 10], beta=2), "leaves a load"),
        (lambda: dq.converge(MM, "heavy-traffic", utilization=[0.9, 1]), "utilization is 1"),
        (lambda: dq.converge(MM, "heavy-traffic", servers=[1, 2]), "Give one"),
        (
            lambda: dq.converge(dq.Queue(dq.Poisson(1), dq.Pareto(1, shape=1.5)), "heavy-traffic"),
            "Brownian limit fails",
        ),
        (lambda: dq.scaled_queue(MM, "heavy-traffic", utilization=0.999999), "limit is"),
        (lambda: dq.scaled_queue(MM, "qed", times=[1, 0]), "rising"),
        (lambda: dq.verdict(pl.DataFrame({"a": [1]})), "from converge"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(dq.InputError, match=message):
        call()


IMPATIENT = dq.Queue(dq.Poisson(0.625), dq.Exponential(2), patience=dq.Exponential(3))


def test_overload_tends_to_the_fluid_limit():
    frame = dq.converge(IMPATIENT, "ed", servers=[10, 30, 100, 300])
    assert frame["limit"].tail(2).to_list() == pytest.approx([0.2, 0.2 * 3])
    assert dq.verdict(frame)["converges"].all()
    paths = dq.scaled_queue(IMPATIENT, "ed", servers=2000, times=[20], paths=5, rng=1)
    assert paths["value"].mean() == pytest.approx(0.25 * 3 / 2, rel=0.15)


@pytest.mark.parametrize("beta", [-1, 0, 0.7])
def test_qed_with_patience_tends_to_garnetts_limit(beta):
    frame = dq.converge(IMPATIENT, "qed", servers=[10_000], beta=beta)
    assert frame["rel_error"].abs().max() < 0.02


def test_regimes_refuse_the_wrong_model():
    with pytest.raises(dq.InputError, match="needs an overload"):
        dq.converge(MM, "ed")
    with pytest.raises(dq.InputError, match="no patience"):
        dq.converge(IMPATIENT, "heavy-traffic")
