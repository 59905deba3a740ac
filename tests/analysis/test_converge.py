import math
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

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


def test_general_service_has_only_a_heuristic_in_nds():
    queue = dq.Queue(dq.Poisson(1), dq.Erlang(1, phases=2))
    frame = dq.converge(queue, "nds", servers=[4, 8, 16])
    assert frame["limit"].null_count() == frame["heuristic"].count() == 6
    assert "No theorem" in dq.verdict(frame)["verdict"][0]


def test_qed_with_general_service_is_where_exact_queues_head():
    """The usual guess for the mean, 0.726 × 2, is 40% too high here."""
    queue = dq.Queue(dq.Poisson(1), dq.HyperExponential([0.9, 0.1], [1, 11]))
    frame = dq.converge(queue, "qed", servers=[25, 100], rng=1)
    assert set(frame["method"]) == {"phase-type"}
    for (small, large), limit, error in (
        frame.group_by("metric")
        .agg("scaled", pl.col("limit", "limit_std_error").first())
        .drop("metric")
        .rows()
    ):
        assert 0 < error < 0.003 * limit
        assert 2 * large - small == pytest.approx(limit, rel=0.015)


@pytest.mark.parametrize("patience", [dq.Uniform(0, 3), dq.Erlang(4, phases=2)])
def test_in_qed_only_the_density_of_patience_at_0_matters(patience):
    frame = dq.converge(replace(MM, patience=patience), "qed", servers=[10**6])
    assert frame["rel_error"].abs().max() < 0.03


def test_qed_has_no_limit_where_the_density_of_patience_is_infinite():
    frame = dq.converge(replace(MM, patience=dq.Gamma(1, scv=2)), "qed", servers=[10])
    assert frame["limit"].null_count() == 2


@pytest.mark.parametrize("service", [dq.Pareto(3, shape=1.5), stats.lomax(1.5)])
def test_infinite_variance_has_the_mittag_leffler_tail(service):
    queue, at = dq.Queue(dq.Poisson(0.1), service), np.array([0.1, 1, 30])
    frame = dq.converge(queue, "heavy-traffic", utilization=[0.999, 0.9999, 0.99999], at=at)
    last = frame.filter(metric="wait_tail", utilization=0.99999)
    assert last["limit"].to_list() == pytest.approx(special.erfcx(np.sqrt(at)), rel=1e-6)
    assert last["rel_error"].abs().max() < 1e-4
    assert dq.verdict(frame)["converges"].to_list() == [True] * 4


def test_long_waits_warn_past_the_digits_of_the_law():
    class Rounded(dq.Pareto):
        def _sf(self, x):
            return 1 - (1 - super()._sf(x))

    with pytest.warns(dq.AccuracyWarning, match="rounded to 0"):
        dq.wait(dq.Queue(dq.Poisson(0.9), Rounded(1, shape=1.5))).sf(1e12)


def test_long_waits_meet_the_lattice():
    wait = dq.wait(dq.Queue(dq.Poisson(0.9), dq.Pareto(1, shape=1.7)))
    by_lattice, by_transform = wait.sf([100 - 1e-9, 100])
    assert by_transform == pytest.approx(by_lattice, abs=2e-6)


@pytest.mark.parametrize(
    ("queue", "regime", "options"),
    [
        (replace(MM, service=dq.Gamma(1, scv=3)), "heavy-traffic", {"utilization": [0.9, 0.99]}),
        (MM, "qed", {"servers": [100, 10_000]}),
    ],
)
def test_the_second_order_error_falls_as_the_square_of_the_first(queue, regime, options):
    at = {"at": 6} if regime == "heavy-traffic" else {}
    frame = dq.converge(queue, regime, **options, **at)
    rows = frame.filter(pl.col("metric").is_in(["wait_tail", "p_wait"]))
    first, second = (rows[name][0] / rows[name][1] for name in ("rel_error", "second_rel_error"))
    assert (first, second) == pytest.approx((10, 100), rel=0.25)


def test_the_corrected_diffusion_has_siegmunds_two_terms():
    idle, d, g, c = 1e-3, 2, 28 / 3, np.array([0.2, 3])  # gamma with scv 3: E S³ = 28
    wait = dq.wait(dq.Queue(dq.Poisson(1 - idle), dq.Gamma(1, scv=3)), "corrected-diffusion")
    expected = np.exp(-c) * (1 + idle * g / (2 * d * d) * (c - 1) - idle * c)
    assert wait.sf(c * d / idle) == pytest.approx(expected, rel=1e-5)


def test_the_state_dependent_diffusion_is_within_a_third_of_a_percent_on_ten_servers():
    queue = dq.Queue(dq.Poisson(9), dq.Exponential(1), 10)
    error = dq.wait(queue, "state-dependent-diffusion").mean / dq.wait(queue).mean - 1
    assert abs(error) == pytest.approx(0.0031, abs=1e-4)


ERLANG_A = replace(MM, patience=dq.Exponential(2))


@pytest.mark.parametrize(
    ("queue", "regime", "options", "short"),
    [
        (MM, "qed", {"beta": 3}, {"servers": [10, 30, 100, 300, 1000]}),
        (MM, "heavy-traffic", {"servers": 1000}, {"utilization": [0.5, 0.7, 0.9, 0.95, 0.99]}),
        (ERLANG_A, "ed", {"utilization": 1.02}, {"servers": [10, 30, 100, 300]}),
    ],
)
def test_verdict_never_denies_a_theorem(queue, regime, options, short):
    assert dq.verdict(dq.converge(queue, regime, **options))["converges"].to_list() in (
        [True] * 2,
        [True] * 3,
    )
    early = dq.verdict(dq.converge(queue, regime, **options, **short))
    assert False not in early["converges"].to_list()


def test_an_error_that_falls_faster_than_any_power_is_not_taken_to_overshoot():
    queue = dq.Queue(dq.Poisson(1), dq.Exponential(1), patience=dq.LogNormal(1, scv=4))
    assert False not in dq.verdict(dq.converge(queue, "qed"))["converges"].to_list()


def test_not_yet_names_sizes_that_settle_it():
    frame = dq.converge(ERLANG_A, "ed", utilization=1.02, servers=[10, 30, 100])
    words = dq.verdict(frame)["verdict"][0]
    sizes = re.fullmatch(r"Not yet: .* Try servers (\d+), (\d+), (\d+)\. .*", words).groups()
    frame = dq.converge(ERLANG_A, "ed", utilization=1.02, servers=list(map(int, sizes)))
    assert dq.verdict(frame)["converges"].to_list() == [True, True]


def test_rounding_in_at_does_not_split_a_metric():
    queue = dq.Queue(dq.Uniform(0.1, 0.7), dq.Exponential(0.3))
    frame = dq.converge(queue, "heavy-traffic")
    assert frame["at"].drop_nulls().n_unique() == 1
    shaken = frame.with_columns(pl.col("at") * (1 + 1e-15 * pl.int_range(pl.len())))
    assert dq.verdict(shaken)["metric"].to_list() == ["mean_wait", "wait_tail", "distance"]


def test_an_executor_gives_the_frame_of_a_local_run():
    queue, asked = dq.Queue(dq.Poisson(1), dq.LogNormal(1, scv=1)), []

    class Counting(ThreadPoolExecutor):
        def submit(self, *call):
            asked.append(call)
            return super().submit(*call)

    run = partial(dq.converge, queue, "nds", servers=[3, 5], precision=0.1, rng=1)
    with Counting(2) as pool:
        assert run(executor=pool).equals(run())
    assert asked
    with pytest.raises(dq.InputError, match="executor is 4"):
        dq.converge(MM, "qed", executor=4)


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
            lambda: dq.converge(dq.Queue(dq.Poisson(1), dq.Pareto(1, shape=2)), "heavy-traffic"),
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


@pytest.mark.parametrize("page", ["check-a-limit.md", "bounds.md"])
def test_the_manual_shows_real_output(page, capsys):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    blocks = [code for code in re.findall(r"```python\n(.*?)```", text, re.S) if "print" in code]
    exec("".join(blocks), {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.*)", "".join(blocks), re.M)


@pytest.mark.parametrize(("utilization", "known"), [(2, False), (1.5, True), (3, True)])
def test_a_fluid_wait_in_a_gap_of_the_patience_is_no_limit(utilization, known):
    """Half would bear any wait from 1 to 2, and at a utilization of 2 it wanders between them."""
    patience = dq.Mixture([0.5, 0.5], [dq.Uniform(0, 1), dq.Uniform(2, 3)])
    frame = dq.converge(replace(MM, patience=patience), "ed", utilization=utilization)
    assert frame.filter(metric="mean_wait")["limit"].has_nulls() != known


@pytest.mark.parametrize("option", ["customers", "threads"])
def test_a_bad_option_is_refused_though_nothing_is_simulated(option):
    with pytest.raises(dq.InputError, match=f"{option} is -5"):
        dq.converge(MM, "qed", **{option: -5})


def test_a_tail_that_is_rounded_to_0_does_not_deny_the_limit():
    queue = dq.Queue(dq.Poisson(1), stats.fisk(1.8))
    with pytest.warns(dq.AccuracyWarning, match="rounded to 0"):
        frame = dq.converge(queue, "heavy-traffic", utilization=[1 - 3e-8, 1 - 1e-8, 1 - 3e-9])
    assert dq.verdict(frame)["converges"].to_list() == [None, None]


def test_no_utilization_is_advised_that_would_be_refused():
    queue = dq.Queue(dq.Poisson(1), dq.Pareto(1, shape=1.97))
    frame = dq.converge(queue, "heavy-traffic", utilization=[1 - 1e-11, 1 - 3e-12, 1 - 1e-12])
    assert "nearer to 1 than floating point" in dq.verdict(frame)["verdict"][0]
