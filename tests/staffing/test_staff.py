import math
import subprocess
import sys
from datetime import datetime, timedelta

import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diffq import InputError, staff


def by_recursion(load, aht, target, within):
    """Try one agent after another, with Erlang B from its recursion."""
    agents, blocking = 0, 1.0
    while True:
        agents += 1
        blocking = load * blocking / (agents + load * blocking)
        if agents > load:
            p_wait = agents * blocking / (agents - load * (1 - blocking))
            level = 1 - p_wait * math.exp(-(agents - load) * within / aht)
            if level >= target:
                return agents, level, p_wait, p_wait * aht / (agents - load)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.floats(0.001, 5000), st.floats(1, 900)), min_size=1, max_size=6),
    st.floats(0.01, 0.9999),
    st.floats(0, 300),
)
def test_agrees_with_a_count_from_one_agent(rows, target, within):
    forecast = pl.DataFrame(rows, schema=["calls", "aht"], orient="row")
    table = staff(forecast, interval="30m", service_level=target, within=within)
    for row in table.select("load", "aht", "agents", "service_level", "p_wait", "mean_wait").rows():
        assert row[2:] == pytest.approx(by_recursion(*row[:2], target, within), rel=1e-8)


def test_the_default_target_and_the_columns():
    row = staff({"calls": [100]}, aht="3m", interval=timedelta(minutes=30)).row(0, named=True)
    agents, level, p_wait, mean_wait = by_recursion(10, 180, 0.8, 20)
    assert (agents, round(level, 5)) == (14, 0.88835)
    expected = {"start": 0, "calls": 100, "aht": 180, "load": 10, "agents": 14, "scheduled": 14}
    expected |= {"service_level": level, "p_wait": p_wait, "mean_wait": mean_wait}
    expected |= {"p_abandon": 0, "occupancy": 10 / 14}
    assert list(row) == list(expected)
    assert row == pytest.approx(expected)


def test_a_low_target_needs_only_stability():
    assert staff({"calls": [159]}, aht=240, interval="1h", service_level="10%")["agents"][0] == 11


def test_no_calls_need_no_agents_and_no_handle_time():
    table = staff({"calls": [0, 0], "aht": [None, 0]}, interval=900)
    assert table.select("agents", "service_level", "mean_wait").rows() == [(0, 1, 0)] * 2


def test_aht_replaces_the_column():
    assert staff({"calls": [100], "aht": ["?"]}, aht=180, interval=1800)["agents"][0] == 14


STARTS = [datetime(2025, 1, 6, 8), datetime(2025, 1, 6, 8, 30)]
COLUMNS = {"start": STARTS, "calls": [100, 0], "aht": [timedelta(minutes=3)] * 2}


@pytest.mark.parametrize(
    "forecast",
    [
        COLUMNS,
        COLUMNS | {"calls": [100, "0"], "note": [object(), 1]},
        pl.LazyFrame(COLUMNS),
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).astype({"start": str}).convert_dtypes(),
        pd.DataFrame(COLUMNS).set_index("start").rename_axis(None).tz_localize("Europe/Paris"),
        dict(pd.DataFrame(COLUMNS).items()),
    ],
)
def test_kinds_of_table(forecast):
    table = staff(forecast)
    assert table["start"].dt.replace_time_zone(None).to_list() == STARTS
    assert table["agents"].to_list() == [14, 0]


@pytest.mark.parametrize(
    ("forecast", "options", "cause"),
    [
        ({"calls": [1]}, {"aht": None}, "handle time"),
        ({"calls": [1]}, {"interval": None}, "--interval"),
        ({"calls": [1]}, {"aht": 0}, "above 0"),
        ({"calls": [1]}, {"service_level": 1}, "below 1"),
        ({"calls": [1]}, {"service_level": 80}, "80%"),
        ({"calls": [1]}, {"within": -1}, "within"),
        ({"calls": [math.nan]}, {}, "row 1"),
        ({"calls": [True]}, {}, "row 1"),
        ({"calls": [1e300]}, {}, "limit"),
        ({"calls": []}, {}, "no rows"),
        ({"calls": 5}, {}, "a list"),
        ({"calls": [1], "start": STARTS}, {}, "length"),
        ([1, 2], {}, "a path"),
    ],
)
def test_bad_input(forecast, options, cause):
    with pytest.raises(InputError, match=cause):
        staff(forecast, **{"aht": 180, "interval": 900} | options)


def test_slow_libraries_stay_unloaded():
    code = (
        "import sys, diffq; diffq.staff({'calls': [9]}, aht=60, interval=900); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "pandas", "pyarrow", "scipy.stats", "scipy.optimize"} & set(loaded)
