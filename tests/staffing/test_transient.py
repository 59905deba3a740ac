import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import diffq as dq

pytestmark = pytest.mark.xdist_group("transient")
METRICS = ["service_level", "p_wait", "mean_wait", "p_abandon", "occupancy"]


def assess(calls, agents, method="transient", **options):
    options = {"aht": 300, "interval": 900} | options
    return dq.assess({"calls": calls, "agents": agents}, method=method, **options)


def poisson_p_wait(calls, agents):
    """With patience as long as the handle time, the number present is that of M(t)/M/∞."""
    present = 0.0
    for count, servers in zip(calls, agents, strict=True):

        def mean(t, level=count / 3, start=present):
            return level + (start - level) * np.exp(-t / 300)

        yield (
            integrate.quad(lambda t, m: stats.poisson.sf(m - 1, mean(t)), 0, 900, servers)[0] / 900
        )
        present = mean(900)


@settings(max_examples=10)
@given(st.lists(st.tuples(st.floats(1, 200), st.integers(1, 70)), min_size=2, max_size=4))
def test_agrees_with_the_closed_form(plan):
    calls, agents = map(list, zip(*plan, strict=True))
    found = assess(calls, agents, patience=300)["p_wait"].to_list()
    assert found == pytest.approx(list(poisson_p_wait(calls, agents)), abs=1e-7)


@pytest.mark.parametrize("options", [{}, {"patience": 100}, {"patience": 100, "short_abandon": 30}])
def test_a_level_day_settles_to_the_steady_state(options):
    steady, day = (assess([60] * 30, [24] * 30, m, **options) for m in ("stationary", "transient"))
    assert day.row(-2) == pytest.approx(steady.row(-2), rel=1e-5)


@pytest.mark.parametrize("patience", [None, 100])
def test_follows_the_rules_of_the_simulated_day(patience):
    plan = {
        "start": ["08:00", "08:15", "08:30", "08:45", "10:00", "10:15"],
        "calls": [20, 120, 20, 0, 50, 5],
        "agents": [6, 40, 8, 0, 18, 0],
    }
    solved = dq.assess(plan, aht=300, patience=patience, method="transient")
    simulated = dq.assess(plan, aht=300, patience=patience, method="simulation", rng=1)
    for name in METRICS:
        close = pytest.approx(
            simulated[name].to_list(), rel=0.06 * (name == "mean_wait"), abs=0.008
        )
        assert solved[name].to_list() == close


@pytest.mark.parametrize("target", [{"service_level": 0.8}, {"p_wait": 0.2}])
def test_no_interval_can_spare_an_agent(target):
    calls = [20, 120, 120, 20]
    plan = dq.staff({"calls": calls}, aht=300, interval=900, method="transient", **target)

    def holds(agents):
        table = assess(calls, agents)
        return (
            table["p_wait"].max() <= 0.2
            if "p_wait" in target
            else table["service_level"].min() >= 0.8
        )

    agents = plan["agents"].to_numpy()
    assert holds(agents)
    assert not any(holds(agents - one) for one in np.eye(4, dtype=int))


@pytest.mark.parametrize(("options", "advice"), [({}, "transient"), ({"aht_scv": 2}, "simulation")])
def test_the_note_on_carry_over_names_a_method_that_applies(caplog, options, advice):
    with caplog.at_level(logging.WARNING, "diffq"):
        dq.staff({"calls": [20, 200, 20]}, aht=900, interval=900, **options)
    assert f"Use the method {advice}" in caplog.text


@pytest.mark.parametrize(
    "options", [{"aht_scv": 2}, {"patience": dq.Uniform(0, 99)}, {"fractional": True}]
)
def test_what_the_chain_cannot_hold_is_refused(options):
    with pytest.raises(dq.InputError, match="another method: stationary"):
        dq.staff({"calls": [9]}, aht=60, interval=900, method="transient", **options)


def test_handle_times_that_differ_are_close_or_warned_of():
    plan = {"calls": [60, 100, 100], "agents": [17, 28, 27], "aht": [200, 230, 210]}
    solved = dq.assess(plan, interval=900, method="transient")["service_level"]
    simulated = dq.assess(plan, interval=900, method="simulation", rng=1)["service_level"]
    assert solved.to_list() == pytest.approx(simulated.to_list(), abs=0.015)
    with pytest.warns(dq.AccuracyWarning, match="handle time changes sharply"):
        dq.assess(plan | {"aht": [200, 230, 100]}, interval=900, method="transient")


def test_agents_may_fall_in_a_centre_of_ten_thousand():
    calls, agents = [30_000, 30_000], [10_400, 10_000]
    found = assess(calls, agents, patience=300)["p_wait"]
    assert found[0] == pytest.approx(next(poisson_p_wait(calls, agents)), abs=1e-6)
    assert 0 < found[1] < 1
    patient = assess([1e5, 1e5], [10_129, 10_006], aht=180, interval=1800)
    assert patient["occupancy"][1] == pytest.approx(1e4 / 10_006, abs=0.005)
