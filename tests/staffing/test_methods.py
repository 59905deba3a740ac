import logging
import math
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import diffq as dq

METHODS = ["stationary", "square-root", "offered-load"]


def staff(calls, **options):
    return dq.staff({"calls": calls}, **{"aht": 180, "interval": 1800} | options)


def assess(calls, agents, **options):
    return dq.assess({"calls": calls, "agents": agents}, **{"aht": 180, "interval": 1800} | options)


@pytest.mark.parametrize("load", [0.3, 10, 400])
def test_with_patience_equal_to_service_the_number_present_is_poisson(load):
    row = staff([10 * load], patience="3m", p_wait=0.2).row(0, named=True)
    assert row["agents"] == stats.poisson.isf(0.2, load) + 1
    assert row["p_wait"] == pytest.approx(stats.poisson.sf(row["agents"] - 1, load))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.floats(0.1, 5000),
    st.floats(0.05, 0.99),
    st.floats(1, 60),
    st.floats(0.5, 1),
    st.floats(5, 900),
)
def test_every_target_is_met_and_one_agent_fewer_misses(calls, level, wait, most, patience):
    targets = {"service_level": level, "mean_wait": wait, "max_occupancy": most, "p_abandon": 0.1}
    agents = staff([calls], patience=patience, **targets)["agents"][0]
    both = assess([calls] * 2, [agents, agents - 1], patience=patience)
    met = (both["service_level"] >= level) & (both["mean_wait"] <= wait)
    met &= (both["occupancy"] <= most + 1e-9) & (both["p_abandon"] <= 0.1)
    assert met.to_list() == [True, False]


def test_an_occupancy_met_exactly_is_met():
    assert staff([85, 170, 119], max_occupancy=0.85)["agents"].to_list() == [10, 20, 14]


def test_shrinkage_is_not_fooled_by_rounding():
    assert assess([1, 1, 1], [21, 22, 0], shrinkage="30%")["scheduled"].to_list() == [30, 32, 0]


@pytest.mark.parametrize("patience", [None, 100])
def test_fractional_agents_just_meet_the_target(patience):
    calls = [1, 100, 1234.5]
    agents = staff(calls, fractional=True, patience=patience)["agents"]
    assert agents.ceil().to_list() == staff(calls, patience=patience)["agents"].to_list()
    levels = assess(calls, agents, patience=patience)["service_level"]
    assert levels.to_list() == pytest.approx([0.8] * 3)


@pytest.mark.parametrize("method", METHODS)
def test_an_overloaded_interval_leaves_the_rest(method):
    table = assess([100, 100, 100, 0], [8, 0, 14, 3], method=method)
    assert table.select("service_level", "mean_wait").rows()[:2] == [(0, math.inf)] * 2
    assert table["service_level"][2] == pytest.approx(0.88835, abs=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_assess_returns_the_table_of_staff(method):
    plan = staff([100, 0, 250], method=method, patience=90)
    again = dq.assess(plan, interval=1800, method=method, patience=90)
    assert again.columns == plan.columns
    assert again["service_level"].to_list() == pytest.approx(plan["service_level"].to_list())


@pytest.mark.parametrize("method", ["stationary", "square-root"])
def test_the_cheapest_plan(method):
    def cost(agents):
        return 20 * agents + 300 * dq.erlang_c(agents, 100) * 100 / (agents - 100)

    row = staff([1000], agent_cost=20, wait_cost=300, method=method).row(0, named=True)
    best = min(range(101, 150), key=cost)
    assert abs(row["agents"] - best) <= (method == "square-root")
    assert row["cost"] == pytest.approx(
        cost(best) / 2, rel=1e-9 if method == "stationary" else 0.01
    )


def test_beta_solves_the_halfin_whitt_formula():
    row = staff([1000], p_wait=0.2, method="square-root").row(0, named=True)
    beta = row["beta"]
    assert 1 / (1 + beta * stats.norm.cdf(beta) / stats.norm.pdf(beta)) == pytest.approx(0.2)
    assert row["agents"] == math.ceil(100 + 10 * beta)


@pytest.mark.parametrize("agents", [9900, 10050])
def test_the_square_root_rule_is_the_limit_of_erlang_a(agents):
    exact, limit = (
        assess([1e5], [agents], patience=400, within=2, method=method).row(0)[6:11]
        for method in METHODS[:2]
    )
    assert limit == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("scv", [0.4, 1, 3])
def test_the_offered_load_is_its_integral(scv):
    starts = [datetime(2030, 1, 7, 8) + timedelta(minutes=m) for m in (0, 10, 20, 40)]
    forecast = {"start": starts, "calls": [100, 0, 0, 0]}
    table = dq.staff(forecast, aht=900, aht_scv=scv, method="offered-load")
    sf = stats.gamma(1 / scv, scale=900 * scv).sf
    for d, load in zip([0, 600, 1200, 2400], table["load"], strict=True):
        area, _ = integrate.quad(
            lambda x, d: sf(x) * (600 - abs(x - d)), max(d - 600, 0), d + 600, (d,)
        )
        assert load == pytest.approx(100 * area / 600**2, rel=1e-5)


@pytest.mark.parametrize("patience", [None, 200])
def test_a_long_table_interpolates_variability_closely(patience):
    calls, options = np.linspace(100, 160, 120), {"aht_scv": 2.5, "patience": patience}
    long = staff(calls, **options)[::30]
    solved = assess(long["calls"], long["agents"], **options)
    assert long["service_level"].to_numpy() == pytest.approx(solved["service_level"], abs=0.005)


def test_variability_changes_the_agents():
    steady, usual, bursty = (
        staff([500], aht_scv=c, arrival_scv=c)["agents"][0] for c in (0.2, 1, 3)
    )
    assert steady < usual < bursty


def test_simulation_meets_its_target_and_repeats():
    plan, again = (staff([40, 90], method="simulation", patience=180, rng=1) for _ in range(2))
    assert plan.equals(again)
    checked = dq.assess(plan, interval=1800, method="simulation", patience=180, rng=2)
    assert checked["service_level"].min() >= 0.8


def test_a_note_says_when_the_stationary_model_is_unsafe(caplog):
    with caplog.at_level(logging.WARNING, "diffq"):
        staff([100, 110, 120])
        assert not caplog.text
        staff([20, 200, 20], aht=900, interval=900)
    assert "unsafe in 2 of 3" in caplog.text


@pytest.mark.parametrize("method", METHODS)
def test_missing_counts_queues_and_other_columns(method):
    forecast = {"start": ["08:00", "08:30"] * 2, "queue": list("aabb"), "load": list("wxyz")}
    table = dq.staff(forecast | {"calls": [100, None, 100, 100]}, aht=180, method=method)
    assert table["agents"].is_null().to_list() == [False, True, False, False]
    assert table["load"][0] == table["load"][2]
    assert table["load_input"].to_list() == list("wxyz")


def test_what_if_is_staff_for_each_combination():
    table = dq.what_if([10, 0, 50], aht=180, service_level=[0.8, "95%"], within=[10, "1m"])
    assert table.height == 12
    for load, level, within, agents in table.select(pl.nth(0, 1, 2, 3)).rows():
        assert agents == staff([10 * load], service_level=level, within=within)["agents"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p_abandon": 0.05}, "patience"),
        ({"patience": 0}, "above 0"),
        ({"rng": 1}, "simulation"),
        ({"method": "erlang"}, "offered-load"),
        ({"method": "simulation", "fractional": True}, "whole"),
        ({"method": "simulation", "agent_cost": 1, "wait_cost": 1}, "costs"),
        ({"method": "square-root", "aht_scv": 2}, "another method"),
        ({"agent_cost": 1}, "wait_cost"),
        ({"shrinkage": 1}, "shrinkage"),
        ({"aht_scv": -1}, "aht_scv"),
    ],
)
def test_options_that_cannot_be_honoured_are_refused(options, cause):
    with pytest.raises(dq.InputError, match=cause):
        staff([100], **options)


@pytest.mark.parametrize("p_wait", ["1%", "20%"])
def test_the_refined_rule_nearly_always_gives_erlang_c(p_wait):
    loads = np.geomspace(1, 1000, 200)
    exact, plain, refined = (
        dq.what_if(loads, aht=180, p_wait=p_wait, method=method)["agents"]
        for method in ("stationary", "square-root", "refined-square-root")
    )
    assert (refined == exact).mean() > 0.9 > (plain == exact).mean()
    assert (refined - exact).is_between(0, 1).all()


def test_the_refined_rule_assesses_closer_than_the_plain_one():
    exact, plain, refined = (
        assess([100, 100], [14, 9], method=method)["service_level"].to_numpy()
        for method in ("stationary", "square-root", "refined-square-root")
    )
    assert abs(refined - exact).max() < 0.1 * abs(plain - exact).max()


@pytest.mark.parametrize("patience", [dq.Exponential(60), dq.LogNormal(60, scv=2)])
def test_short_abandons_leave_the_service_level(patience):
    wait = dq.wait(dq.Queue(dq.Poisson(1 / 18), dq.Exponential(180), 9, patience=patience))
    short = wait.cdf(10) - wait.service_level(10)
    row = assess([100], [9], patience=patience, short_abandon="10s").row(0, named=True)
    assert short > 0.03
    assert row["p_short_abandon"] == pytest.approx(short)
    assert row["service_level"] == pytest.approx(wait.service_level(20) / (1 - short))


def test_short_abandons_in_the_limit():
    exact, limit = (
        assess([1e5], [9900], patience=400, within=2, short_abandon=3, method=method)
        for method in METHODS[:2]
    )
    assert limit["p_short_abandon"][0] == pytest.approx(exact["p_short_abandon"][0], rel=0.02)


def test_a_target_adds_the_agents_required_and_the_gap():
    plan = {"calls": [100, 100, None], "agents": [12, 15, 9], "gap": list("abc")}
    table = dq.assess(plan, aht=180, interval=1800, service_level="80%")
    assert table.columns[-3:] == ["gap_input", "required", "gap"]
    assert table.select("required", "gap").rows() == [(14, -2), (14, 1), (None, None)]


def test_what_if_takes_calls():
    by_calls = dq.what_if(calls=[100, 500], interval="30m", aht=180)
    assert by_calls.drop("calls").equals(dq.what_if([10, 50], aht=180))
    with pytest.raises(dq.InputError, match="--interval"):
        dq.what_if(calls=[100], aht=180)


@pytest.mark.parametrize("callers", [{"aht_scv": 25}, {"arrival_scv": 4, "patience": 180}])
def test_a_model_that_is_not_vouched_for_warns_once(callers):
    with pytest.warns(dq.AccuracyWarning, match="method simulation") as caught:
        staff([30, 40, 0], **callers)
    assert len(caught) == 1


def test_a_note_says_where_the_plain_rule_is_short(caplog):
    staff([100, 500], p_wait="1%", method="refined-square-root", aht=60)
    assert "misses" not in caplog.text
    staff([100, 500], p_wait="1%", method="square-root", aht=60)
    assert "misses the targets in 2 of 2" in caplog.text


@pytest.mark.parametrize("patience", [2, 10, 60])
@pytest.mark.parametrize("method", ["stationary", "square-root"])
def test_nobody_is_both_answered_in_time_and_lost(method, patience):
    plan = {"calls": [100] * 5, "agents": [3, 6, 9, 12, 15]}
    rows = dq.assess(plan, aht=180, interval="30m", patience=patience, within=20, method=method)
    assert (rows["service_level"] + rows["p_abandon"]).max() <= 1 + 1e-9


def test_the_offered_load_of_constant_handle_times_is_the_calls_of_the_last_handle_time():
    """Calls of 10 minutes at 6 a minute: the load rises to 60, and takes 10 minutes to fall."""
    plan = dq.staff({"calls": [90, 0]}, aht=600, aht_scv=0, interval="15m", method="offered-load")
    assert plan["load"].to_list() == pytest.approx([(30 * 10 + 60 * 5) / 15, 30 * 10 / 15])
