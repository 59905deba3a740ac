import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import diffq as dq

SHARES = ["service_level", "p_wait", "p_abandon"]


def assess(load, agents, **options):
    load, agents = np.broadcast_arrays(np.atleast_1d(load), agents)
    return dq.assess({"calls": load, "agents": agents}, aht=180, interval=180, **options)


def test_ten_percent_of_error_costs_agents():
    assert dq.what_if([100, 500], aht=180, forecast_error="10%")["agents"].to_list() == [114, 553]
    assert assess(100, 107, forecast_error=0.1)["service_level"][0] == pytest.approx(
        0.59, abs=0.005
    )


@settings(max_examples=20)
@given(
    st.floats(-1, 3.5),
    st.floats(0.01, 0.6),
    st.floats(-1, 2),
    st.sampled_from([None, 30, 600]),
    st.floats(0, 120),
)
def test_figures_weigh_each_day_by_its_calls(size, error, margin, patience, within):
    load, options = 10**size, {"patience": patience, "within": within}
    agents = max(round(load * (1 + margin * error) + math.sqrt(load)), 1)
    factors = stats.gamma(error**-2, scale=error**2).ppf((np.arange(4000) + 0.5) / 4000)
    days = assess(load * factors, agents, **options)
    found = assess(load, agents, forecast_error=error, **options)
    expected = np.average(days.select(SHARES), axis=0, weights=factors)
    assert found.select(SHARES).row(0) == pytest.approx(expected, abs=1e-3)
    assert found["occupancy"][0] == pytest.approx(days["occupancy"].mean(), abs=1e-3)


@pytest.mark.parametrize("patience", [None, 120])
def test_a_long_table_gets_the_fewest_agents(patience):
    options = {"patience": patience, "forecast_error": 0.15}
    plan = dq.staff({"calls": np.geomspace(0.1, 400, 200)}, aht=180, interval=180, **options)
    assert plan["service_level"].min() >= 0.8
    assert assess(plan["load"], plan["agents"] - 1, **options)["service_level"].max() < 0.8


@pytest.mark.parametrize("patience", [None, 120])
def test_with_confidence_the_target_holds_on_that_share_of_days(patience):
    options = {"patience": patience, "forecast_error": 0.1, "confidence": "90%"}
    agents = dq.what_if(100, aht=180, **options)["agents"][0]
    loads = 100 * stats.gamma(100, scale=0.01).ppf((np.arange(1000) + 0.5) / 1000)
    enough, fewer = (assess(loads, n, patience=patience) for n in (agents, agents - 1))
    assert (enough["service_level"] >= 0.8).mean() >= 0.9 > (fewer["service_level"] >= 0.8).mean()
    assert assess(100, agents, **options)["load"][0] == 100


def test_a_tiny_error_changes_nothing():
    exact, nearly = (assess(50, 55, patience=90, forecast_error=error) for error in (0, 1e-4))
    assert nearly.row(0) == pytest.approx(exact.row(0), abs=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"confidence": 0.9}, "--forecast-error"),
        ({"forecast_error": 10}, "80%"),
        ({"forecast_error": 0.1, "mean_wait": 10}, "infinite"),
        ({"forecast_error": 0.1, "method": "transient"}, "--confidence"),
        ({"forecast_error": 0.1, "confidence": 1}, "below 1"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(dq.InputError, match=cause):
        dq.staff({"calls": [100]}, aht=180, interval=900, **options)


@pytest.mark.parametrize(("error", "calls"), [(0.1, 30), (0.25, 500), (0.001, 200)])
def test_the_error_is_estimated_net_of_chance(error, calls):
    rng = np.random.default_rng(1)
    forecast = calls * rng.uniform(0.3, 1.7, 20_000)
    actual = rng.poisson(forecast * rng.gamma(error**-2, error**2, forecast.size))
    history = {"Calls Forecast": forecast, "Calls Offered": actual}
    assert dq.estimate_forecast_error(history) == pytest.approx(error, abs=0.012)


def test_a_short_history_warns():
    with pytest.warns(dq.AccuracyWarning, match="longer history"):
        dq.estimate_forecast_error({"forecast": [50, 60, 70], "actual": [61, 50, 70]})


def test_a_history_warns_until_it_places_the_error_within_half():
    """One interval in ten is off by 30%, so the estimate rests on those few."""
    forecast, actual = [10**4] * 20, [13_000, *[10**4] * 9, 7000, *[10**4] * 9]
    with pytest.warns(dq.AccuracyWarning, match=r"about 9\.4%, and could be 14\.5%"):
        dq.estimate_forecast_error({"forecast": forecast, "actual": actual})
    longer = dq.estimate_forecast_error({"forecast": forecast * 5, "actual": actual * 5})
    assert longer == pytest.approx((0.009 - 1e-4) ** 0.5)
