import math

import numpy as np
import polars as pl
import pytest

import diffq as dq

ROWS = {"arrival_rate": [9.0, 11.0, 0.0], "service_mean": [1.0, 1.0, 1.0], "servers": [10, 10, 1]}


def test_rows_agree_with_wait():
    rng = np.random.default_rng(5)
    servers = np.exp(rng.uniform(0, 8, 30)).astype(int)
    mean = 10 ** rng.uniform(-3, 3, 30)
    utilization = np.maximum(1 - rng.uniform(0.01, 2.5, 30) / servers**0.5, 0.1)
    table = {"arrival_rate": utilization * servers / mean, "service_mean": mean, "servers": servers}
    table |= {
        "arrival_scv": rng.choice([0, 0.3, 1, 4], 30),
        "service_scv": rng.choice([0.1, 0.5, 1, 9], 30),
    }
    for row in dq.wait_table(table, quantiles=[0.95, "99.9%"]).iter_rows(named=True):
        gap = dq.Moments(1 / row["arrival_rate"], scv=row["arrival_scv"])
        service = dq.Moments(row["service_mean"], scv=row["service_scv"])
        wait = dq.wait(dq.Queue(gap, service, row["servers"]))
        found = [row[name] for name in ("mean_wait", "p_wait", "wait_q95", "wait_q99.9")]
        assert found == pytest.approx([wait.mean, wait.p_wait, *wait.ppf([0.95, 0.999])], rel=1e-6)
        assert row["method"] == wait.method


def test_markovian_overloaded_and_idle_rows():
    frame = dq.wait_table(pl.DataFrame({"name": list("abc")} | ROWS), quantiles=0.95)
    assert frame.columns[4:] == ["utilization", "mean_wait", "p_wait", "method", "wait_q95"]
    p = dq.erlang_c(10, 9)
    assert frame["mean_wait"].to_list() == pytest.approx([p, math.inf, 0])
    assert frame["wait_q95"].to_list() == pytest.approx([math.log(20 * p), math.inf, 0])


def test_a_file_with_a_deviation_and_decimal_commas(tmp_path):
    path = tmp_path / "queues.csv"
    path.write_text("Arrival Rate;Service Mean;Servers;service_sd\n0,25;2;1;4\n3;1;inf;0,5\n")
    assert dq.wait_table(path)["mean_wait"].to_list() == pytest.approx([5, 0], rel=0.01)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("servers", 2.5),
        ("servers", 0),
        ("service_mean", 0),
        ("arrival_rate", -1),
        ("arrival_rate", None),
        ("service_scv", math.nan),
    ],
)
def test_a_bad_row_is_named(column, value):
    table = ROWS | {column: [1.0, value, 1.0]}
    with pytest.raises(dq.InputError, match=f"row 2: '{column}'"):
        dq.wait_table(table)


def test_a_missing_or_unused_column_is_named(caplog):
    with pytest.raises(dq.InputError, match="no column servers"):
        dq.wait_table({"arrival_rate": [1], "service_mean": [1]})
    dq.wait_table(ROWS | {"scv": [2, 2, 2]})
    assert "'scv' is not used" in caplog.text


@pytest.mark.parametrize("column", ["patience", "Capacity", "service_skewness"])
def test_a_column_that_would_change_the_queue_is_said_to_be_unused(caplog, column):
    dq.wait_table(ROWS | {column: [12, 12, 12]})
    assert f"{column!r} is not used" in caplog.text


def test_constant_service_off_the_formula_s_ground_is_solved_exactly():
    table = {"arrival_rate": [0.6, 19.4], "service_mean": [2, 2], "servers": [3, 40]}
    frame = dq.wait_table(
        table | {"arrival_scv": [20, 0.01], "service_scv": [0, 0]}, quantiles=0.99
    )
    # From a plain recursion. The formula gives means of 2.5 and 0.0027.
    assert frame["mean_wait"].to_list() == pytest.approx([7.3, 3.65e-4], rel=0.03)
    assert frame["wait_q99"].to_list() == pytest.approx([36, 0.014], rel=0.03)
    assert set(frame["method"]) == {"crommelin"}


def test_rows_that_nothing_vouches_for_are_counted(monkeypatch):
    monkeypatch.setattr("diffq.analysis._wait_table._MOST_EXACT", 1)
    table = {"arrival_rate": [9.7] * 4, "service_mean": [1] * 4, "servers": [10] * 4}
    table |= {"arrival_scv": [0.1, 0.1, 0, 1], "service_scv": [0, 0, 0.003, 31]}
    with pytest.warns(dq.AccuracyWarning, match="3 row.s., the first of them row 2"):
        dq.wait_table(table)
