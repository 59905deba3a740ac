import io
import json
import sys
from datetime import datetime, time, timedelta
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diffq import InputError, log_to_forecast, read_log
from diffq.tables import _bytes, _grid

LOGS = Path(__file__).with_name("logs")


def read(tmp_path, text, **options):
    (tmp_path / "log.csv").write_text(text)
    return read_log(tmp_path / "log.csv", **options)


def test_timestamps_keep_seven_digits_and_are_sorted(tmp_path):
    text = "TIMESTAMP,Tokens\n2023-11-17 00:00:01.0000003,10\n2023-11-16 23:59:59.5000001,200\n"
    log = read(tmp_path, text, service_column="Tokens", service_scale=0.03)
    assert log["arrival"].to_list() == pytest.approx([0, 1.5000002], abs=1e-12)
    assert log["service"].to_list() == pytest.approx([6, 0.3])


def test_numbers_take_the_unit_of_their_header_and_ties_keep_their_order(tmp_path):
    log = read(tmp_path, "arrival_min;service_ms\n2,5;500\n1;250\n2,5;0\n")
    assert log.rows() == [(0, 0.25), (90, 0.5), (90, 0)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,1\n1,-2", "line 3"),
        ("0,1\n1,", "line 3"),
        ("0,1\n1,inf", "line 3"),
        ("0,1\nnan,1\n2,1", "line 3"),
        ("45246.7609,1\n45246.7617,1", "_days"),
        ("500000000000,1\n500000000250,1", "_ms"),
        ("-1,1\n1,1", "line 2"),
        ("23:59:00,1\n00:01:00,1", "midnight"),
    ],
)
def test_bad_rows(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "arrival,service\n" + rows)


def test_an_unknown_column_lists_those_there_are(tmp_path):
    with pytest.raises(InputError, match=r"'tokens'.*--service-column"):
        read(tmp_path, "arrival,tokens\n0,1\n")


def test_a_row_is_not_a_total_for_its_name_alone(tmp_path):
    log = read(tmp_path, "job,arrival,service\nsum,0,1\nsort,1,2\nTotal,,3\n")
    assert log.rows() == [(0, 1), (1, 2)]


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("nginx.csv", {"arrival": [0, 10, 20], "service": [0.25, 0.12, 0.9]}),
        ("sacct_short.txt", {"arrival": [0, 60, 3600], "wait": [0, 1140, 0]}),
        ("sacct.txt", {"service": [93_600, 600, 300]}),
        ("duration_us.csv", {"service": [0.25, 0.12, 0.9]}),
        ("epoch_us.csv", {"arrival": [0, 0.5, 1]}),
        ("epoch_ms.jtl", {"arrival": [0, 0.5, 1], "service": [0.12, 0.08, 0.1]}),
        ("service_id.csv", {"service": [0.25, 0.12, 0.9]}),
        ("start_end.csv", {"service": [60, 30, 90], "wait": [5, 0, 10]}),
        ("requests.jsonl", {"arrival": [0, 2, 5], "service": [1.5, 0.5, 1]}),
        ("log.csv.gz", {"arrival": [0, 2, 5]}),
        ("calls_yn.csv", {"abandoned": [False, False, True, False]}),
        ("per_call.csv", {"service": [200, 250, 0, 300, 160, 230]}),
        ("talk_wrap.csv", {"service": [280, 320, 0, 390], "wait": [5, 9, 45, 3]}),
        ("cdr.csv", {"service": [200, 250, 0, 300, 0], "wait": [30, 40, 45, 60, 5]}),
    ],
)
def test_exports_are_read_as_they_come(file, expected):
    assert read_log(LOGS / file).select(*expected).to_dict(as_series=False) == expected


def test_only_the_unanswered_are_abandoned():
    log = read_log(LOGS / "outcomes.csv")
    assert log["abandoned"][:6].to_list() == [False, *[True] * 5]
    assert not log.filter(pl.col("service") > 0)["abandoned"].any()


@pytest.mark.parametrize(("file", "rows"), [("one_blank.csv", 3), ("short_row.tsv", 2)])
def test_bad_rows_are_named_or_skipped_and_counted(caplog, file, rows):
    with pytest.raises(InputError, match=r"line 3.*--skip-bad-rows"):
        read_log(LOGS / file)
    assert read_log(LOGS / file, skip_bad_rows=True).height == rows
    assert "skipped 1 bad row(s): line 3" in caplog.text


@pytest.mark.parametrize(
    "text", ["arrival,service\n0,1,2\n3,4\n", '# a remark\n{"arrival": 3, "service": 4}\n']
)
def test_a_line_that_is_no_row_can_be_skipped(tmp_path, text):
    with pytest.raises(InputError, match="--skip-bad-rows"):
        read(tmp_path, text)
    assert read(tmp_path, text, skip_bad_rows=True).rows() == [(0, 4)]


def test_a_column_has_one_role():
    with pytest.raises(InputError, match="one role"):
        read_log(LOGS / "nginx.csv", arrival_column="request_time", service_column="request_time")


def test_mixed_offsets_from_utc(tmp_path):
    rows = "".join(f"2030-01-07T09:00:00-0{hours}:00,1\n" for hours in (5, 6, 8))
    assert read(tmp_path, "time,service\n" + rows)["arrival"].to_list() == [0, 3600, 10_800]


def test_standard_input(monkeypatch):
    packed = io.BytesIO((LOGS / "log.csv.gz").read_bytes())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(packed))
    assert read_log("-").height == 3


@pytest.mark.parametrize(
    ("gap", "service", "remedy", "unit"),
    [(1000, 5.5, "arrival_unit", "ms"), (0.01, 250.0, "service_unit", "ms")],
)
def test_an_absurd_load_is_questioned(caplog, gap, service, remedy, unit):
    log = {"time": [gap * n for n in range(200)], "duration": [service] * 200}
    read_log(log, **{remedy: unit})
    assert not caplog.text
    read_log(log)
    assert remedy in caplog.text


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.integers(0, 10**6), st.integers(0, 99), st.integers(1, 9999)), min_size=2
    ),
    st.sampled_from(["%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p"]),
    st.booleans(),
)
def test_a_log_in_many_parts_reads_as_it_was_written(tmp_path_factory, jobs, layout, as_json):
    jobs = [(0, 0, 1), *sorted(jobs, key=lambda job: job[0]), (20 * 86_400, 0, 1)]
    names, lines = ["submitted", "started", "finished"], []
    for arrival, wait, service in jobs:
        moments = (arrival, arrival + wait, arrival + wait + service)
        cells = [(datetime(2030, 2, 1) + timedelta(0, t)).strftime(layout) for t in moments]
        lines.append(
            json.dumps(dict(zip(names, cells, strict=True))) if as_json else ";".join(cells)
        )
    path = tmp_path_factory.getbasetemp() / "parts"
    path.write_text("\n".join(lines if as_json else [";".join(names), *lines]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_bytes, "_BLOCK", 300)
        patch.setattr(_grid, "PART", 300)
        assert read_log(path).select("arrival", "wait", "service").rows() == jobs


def test_a_forecast_follows_the_clock():
    assert log_to_forecast(LOGS / "per_call.csv", "30m").rows() == [
        (datetime(2025, 3, 17, 9), 4, 250, 0.25),
        (datetime(2025, 3, 17, 9, 30), 2, 195, 0),
    ]


def test_a_forecast_has_empty_intervals_and_agents_on_duty():
    log = {"time": ["09:00", "09:20", "10:10"], "service": [300, 300, 600], "wait": [0, 0, 60]}
    forecast = log_to_forecast(log | {"who": ["a"] * 3}, "30m", agent_column="who")
    assert forecast.columns == ["start", "calls", "aht", "mean_wait", "agents"]
    assert forecast.drop("agents").row(1) == (time(9, 30), 0, None, None)
    assert forecast["agents"].to_list() == pytest.approx([25 / 30, 0, 10 / 30])


def jobs(**lengths):
    """Waits of 60 and 120 s, and services of 600 and 300 s."""
    times = {"created_at": (0, 1), "started_at": (1, 3), "finished_at": (11, 8)}
    return {k: [f"2030-01-07 09:{m:02}:00" for m in v] for k, v in times.items()} | lengths


@pytest.mark.parametrize(
    "lengths",
    [
        {"duration": [600_000, 300_000]},
        {"run_time": [10, 5]},
        {"wait": [1, 2]},
        {"duration": [10, 5], "queue_time": [60_000, 120_000]},
        {"duration": [660, 420]},
        {"latency": [660, 420], "wait": [60, 120]},
    ],
)
def test_lengths_are_held_against_the_moments(lengths):
    assert read_log(jobs(**lengths)).rows() == [(0, 600, 60), (60, 300, 120)]


def test_what_is_stated_goes_before_the_moments(caplog):
    assert read_log(jobs(duration=[10, 5]), service_unit="s")["service"].to_list() == [10, 5]
    assert read_log(jobs(duration_s=[10, 5]))["service"].to_list() == [10, 5]
    assert read_log(jobs(duration=[660, 420]), service_column="duration")["service"][0] == 660
    assert "beyond" not in caplog.text
    limited = jobs(walltime=["24:00:00"] * 2)
    read_log(limited)
    assert "far beyond 'finished_at'" in caplog.text
    assert read_log(limited, end_column="finished_at")["service"].to_list() == [600, 300]


def test_a_duration_that_includes_the_wait_loses_it():
    waits, work = ([(step * k) % 97 for k in range(200)] for step in (13, 31))
    log = {"arrival": list(range(0, 20_000, 100)), "wait": waits}
    stays = [wait + service for wait, service in zip(waits, work, strict=True)]
    assert read_log(log | {"duration": stays})["service"].to_list() == work
    assert read_log(log | {"duration": work})["service"].to_list() == work


@pytest.mark.parametrize(
    ("columns", "doubted"),
    [
        ({"duration": [120, 80], "response_code": [200, 200]}, True),
        ({"time-taken": [120.5, 80.25]}, True),
        ({"duration": [0.12, 0.08], "method": ["GET", "GET"]}, False),
        ({"duration": [120, 80], "caller": ["a", "b"]}, False),
    ],
)
def test_a_bare_duration_of_requests_is_questioned(columns, doubted, caplog):
    read_log({"time": ["2030-01-07 09:00:00", "2030-01-07 09:10:00"]} | columns)
    assert ("--service-unit" in caplog.text) == doubted


def test_microseconds_from_zero_are_no_unix_seconds(caplog):
    read_log({"ts": list(range(0, 3_600_000_000, 10**7)), "dur": [2_000_000] * 360})
    assert "--arrival-unit" in caplog.text


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (
            "JobID|Submit|Elapsed\n7|09:00:00|10:00\n7.batch|09:01:00|10:00\n7.0|09:01:00|9:00\n"
            "8_1|09:02:00|1:00\n",
            [(0, 600), (120, 60)],
        ),
        (
            "qtime,start,end\n1900000000,1900000100,1900000400\n1900000050,1900000400,1900000500\n",
            [(0, 300, 100), (50, 100, 350)],
        ),
        (
            "startTimeUnixNano,endTimeUnixNano\n1900000000000000000,1900000000250000000\n",
            [(0, 0.25)],
        ),
        (
            "EnqueueTimestamp,QueueDuration,AgentInteractionDuration,AfterContactWorkDuration\n"
            "09:00:00,10,200,30\n09:01:00,40,,\n",
            [(0, 230, 10, False), (60, 0, 40, True)],
        ),
        (
            "start,Talking,Missed\n09:00:00,100,No\n09:01:00,0,Yes\n",
            [(0, 100, False), (60, 0, True)],
        ),
    ],
)
def test_layouts_of_schedulers_tracers_and_switchboards(tmp_path, text, rows):
    assert read(tmp_path, text).rows() == rows


def test_a_wait_that_leaves_out_those_who_hung_up_is_questioned(tmp_path, caplog):
    read(tmp_path, "arrival,service,wait,abandoned\n0,100,5,0\n60,0,0,1\n")
    assert "does not tell their patience" in caplog.text
