import io
import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import diffq as dq
from diffq.cli import main

LOGS = Path(__file__).parents[1] / "tables" / "logs"
RNG = np.random.default_rng(1)
LOG = pl.DataFrame({"arrival": RNG.exponential(size=600).cumsum(), "service": RNG.gamma(2, 2, 600)})


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    LOG.write_ndjson("log.jsonl")

    def rows(line):
        with suppress(SystemExit):
            main([*line.split(), "--format", "json"])
        printed = capsys.readouterr()
        return json.load(io.StringIO(printed.out)) if printed.out else printed.err

    return rows


def waits(servers, faster=1.0):
    return dq.replay(LOG["arrival"] / faster, LOG["service"], servers)["wait"].to_numpy()


def test_servers_for_grown_traffic_with_a_range_and_a_picture(run):
    (row,) = run(
        "servers --log log.jsonl --growth 30% --service-level 95% --within 1500ms --plot a.png"
    )
    assert row["servers"] == next(m for m in range(1, 30) if np.mean(waits(m, 1.3) <= 1.5) >= 0.95)
    assert row["servers_low"] <= row["servers"] <= row["servers_high"]
    assert Path("a.png").stat().st_size > 10_000


def test_a_target_on_the_time_in_the_system(run):
    (row,) = run("servers --log log.jsonl --service-level 90% --sojourn-within 10")
    enough = (m for m in range(1, 30) if np.mean(waits(m) + LOG["service"].to_numpy() <= 10) >= 0.9)
    assert row["servers"] == next(enough)


@pytest.mark.parametrize(("command", "column"), [("wait", "value"), ("simulate", "estimate")])
def test_a_list_of_servers(run, command, column):
    rows = run(f"{command} --log log.jsonl --servers 5,7 --quantiles 90% --plot a.svg")
    found = [row[column] for row in rows if row["metric"] == "wait_quantile"]
    assert found == pytest.approx(
        [np.quantile(waits(m), 0.9, method="inverted_cdf") for m in (5, 7)]
    )


def test_the_growth_that_servers_can_take(run):
    (row,) = run("max-rate --log log.jsonl --servers 7 --mean-wait 1")
    assert waits(7, 1 + row["growth"]).mean() == pytest.approx(1, rel=1e-4)


def test_the_logs_own_waits_are_shown(run):
    row = run(f"wait --log {LOGS / 'with_waits.csv'}")[0]
    assert (row["value"], row["observed"]) == (0, 50)


@pytest.mark.parametrize("starts", [("2030-01-07 08:00", "2030-01-07 09:05"), ("08:00", "09:05")])
def test_a_roster_on_the_logs_clock(run, starts):
    Path("roster.csv").write_text("start,servers\n{},1\n{},2\n".format(*starts))
    rows = run(f"replay --log {LOGS / 'sacct_short.txt'} --servers roster.csv")
    assert [(row["wait"], row["observed_wait"]) for row in rows] == [(0, 0), (240, 1140), (0, 0)]


def test_calibrate(run):
    Path("past.csv").write_text("calls,aht,agents,mean_wait\n100,180,20,7.84\n")
    (row,) = run("calibrate past.csv --interval 30m")
    assert row == {"shrinkage": pytest.approx(0.3, abs=1e-3), "patience": None}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("wait --log log.jsonl --service mean=1,scv=1", "--service has no effect"),
        ("wait --log log.jsonl --growth 30", "with %"),
        ("wait --arrivals poisson:rate=1 --service mean=0.5,scv=1 --growth 9%", "Give --log"),
        ("wait --arrivals poisson:rate=1 --service mean=0.5,scv=1 --plot a.png", "Give a list"),
        ("max-rate --log log.jsonl --growth 9% --mean-wait 1", "Leave it out"),
        ("replay --log log.jsonl --servers log.jsonl", "start and servers"),
        ("calibrate --log log.jsonl", "go together"),
    ],
)
def test_bad_input(run, line, cause):
    assert cause in run(line)


def test_a_discipline_on_a_log_with_abandons_gets_remedies_that_work(run):
    left = pl.int_range(pl.len()) % 9 == 0
    LOG.with_columns(wait=1.0, abandoned=left).write_csv("calls.csv")
    assert "or use replay" in run("wait --log calls.csv --servers 6 --discipline lcfs")
    assert len(run("replay --log calls.csv --servers 6 --discipline lcfs")) == len(LOG)
    LOG.with_columns(wait=1.0, abandoned=left).filter(~left).write_csv("served.csv")
    for verb in ("wait", "replay"):
        assert "who were served" in run(f"{verb} --log calls.csv --servers 1 --discipline ps")
        assert isinstance(run(f"{verb} --log served.csv --servers 1 --discipline ps"), list)
        assert "dq.replay" in run(f"{verb} --log served.csv --discipline priority")


@pytest.mark.parametrize("day", ["", "2030-01-07 "])
def test_the_rows_of_a_roster_with_ends_add_up_and_end(run, day):
    stamps = [f"2030-01-07 09:{minute}:00" for minute in ("00", "01", "02", "30")]
    pl.DataFrame({"arrival": stamps, "service": 600}).write_csv("four.csv")
    shifts = [("09:00", "09:20"), ("09:00", "09:05"), ("10:00", "11:00")]
    rows = "".join(f"{day}{since},{day}{until},1\n" for since, until in shifts)
    Path("roster.csv").write_text(f"start,end,servers\n{rows}")
    served = run("replay --log four.csv --servers roster.csv")
    assert [row["wait"] for row in served] == [0, 0, 540, 1800]
    Path("roster.csv").write_text(f"start,queue,agents\n{day}09:00,A,1\n{day}09:00,B,2\n")
    assert "the rows of one queue" in run("replay --log four.csv --servers roster.csv")
