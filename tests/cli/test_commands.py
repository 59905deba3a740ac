import io
import json
import math
import os
import subprocess
import sys

import polars as pl
import pytest

import diffq as dq
from diffq.cli import main

MM1 = "--arrivals poisson:rate=1 --service exponential:mean=0.5"
GGM = "--arrivals mean=1,scv=1.5 --service lognormal:mean=9,scv=2 --servers 10"
RUN = "--customers 1e5 --seed 1"
QED = "converge qed --service exponential:mean=1 --servers 10,100,1000"
COMMANDS = [
    "demo",
    f"wait {GGM} --at 1,2 --quantiles 95%",
    f"methods {GGM}",
    f"bounds {MM1} --at 1",
    f"simulate {GGM},12 {RUN}",
    f"compare {MM1} --at 1 --quantiles 0.9 {RUN}",
    "compare --log log.csv --service-column tokens --service-scale 0.5",
    f"servers {MM1} --service-level 99% --within 0.1",
    "staff forecast.csv --aht 3m",
    "assess rota.csv --aht 3m --patience gamma:mean=100,scv=2",
    "what-if --load 5,50 --aht 3m --service-level 80%,90%",
    f"servers {MM1} --patience 2 --capacity 5 --p-abandon 1% --p-block 1%",
    "converge ed --service exponential:mean=1 --patience 1 --utilization 120% --servers 10,100",
    QED,
    "converge qd --service exponential:mean=1",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    (tmp_path / "forecast.csv").write_text(
        "start,calls\n2030-01-07 08:00,100\n2030-01-07 08:30,0\n"
    )
    (tmp_path / "rota.csv").write_text("start,calls,agents\n08:00,100,14\n08:30,100,9\n")
    (tmp_path / "log.csv").write_text("arrival,tokens\n0,4\n1,4\n2,4\n30,4\n")
    (tmp_path / "empty.csv").touch()
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        captured = capsys.readouterr()
        assert ending.value.code == status, captured.err
        return captured

    return run


def records(captured):
    return json.loads(captured.out)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_gives_the_same_rows_in_every_form(run, command):
    assert max(map(len, run(command).out.splitlines())) <= 80
    printed = pl.read_csv(io.StringIO(run(f"{command} --format csv").out))
    rows = records(run(f"{command} --format json -o out.parquet"))
    written = pl.read_parquet("out.parquet")
    assert printed.columns == list(rows[0]) == written.columns
    assert printed.height == len(rows) == written.height


def test_wait_gives_the_closed_forms_of_mm1(run):
    rows = records(run(f"wait {MM1} --at 1 --at 2 --quantiles 95% --format json"))
    expected = [0.5, 0.5, 0.5 * math.exp(-1), 0.5 * math.exp(-2), math.log(10)]
    assert [row["value"] for row in rows] == pytest.approx(expected)
    assert {row["kind"] for row in rows} == {"exact"}


def test_servers_reports_what_the_answer_achieves(run):
    (row,) = records(run(f"servers {MM1} --p-wait 20% --format json"))
    assert (row["servers"], row["p_wait"]) == (2, pytest.approx(0.1))  # 2ρ²/(1 + ρ) at ρ = 1/4


def test_simulate_passes_its_options_to_the_library(run):
    rows = records(run(f"simulate {MM1} {RUN} --at 1 --threads 1 --format json"))
    queue = dq.Queue(dq.Poisson(1), dq.Exponential(0.5))
    expected = dq.simulate(queue, customers=10**5, at=[1], rng=1)["estimate"]
    assert [row["estimate"] for row in rows] == pytest.approx(list(expected), rel=1e-12)


def test_a_log_is_scaled_and_replayed(run):
    captured = run(
        "compare --log log.csv --service-column tokens --service-scale 0.5 --format json"
    )
    replayed = [row["value"] for row in records(captured) if row["method"] == "replay"]
    assert replayed == [0.75, 0.5]  # the waits are 0, 1, 2 and 0
    assert "warning: " in captured.err


def test_patience_and_capacity_reach_the_queue(run):
    line = "wait --arrivals poisson:rate=1 --service exponential:mean=1 --patience 1 --capacity 2"
    values = {row["metric"]: row["value"] for row in records(run(f"{line} --format json"))}
    # The number present is Poisson, cut off at 2: the weights are 1, 1 and 1/2.
    assert values["p_block"] == pytest.approx(0.2)


def test_an_overloaded_plan_is_totalled_and_drawn(run, folder):
    out = run("assess rota.csv --aht 3m --shrinkage 30% --plot day.svg").out
    assert "service level 44.4%, mean wait infinite." in out  # half the calls get 0.88835
    assert "Scheduled: 20 at the peak, 33 summed" in out
    assert "service level" in (folder / "day.svg").read_text()


def test_a_plan_written_to_a_file_prints_only_its_totals(run):
    out = run("staff forecast.csv --aht 180 -o plan.csv").out
    assert pl.read_csv("plan.csv")["agents"].to_list() == [14, 0]
    assert out.startswith("Intervals: 2.")
    assert "14 at the peak" in out


@pytest.mark.parametrize(("flag", "date"), [("--day-first", "06-01"), ("--month-first", "01-06")])
def test_options_settle_what_a_file_leaves_open(run, folder, flag, date):
    (folder / "f.csv").write_text("start;calls\n1/6/25 08:00;1.200\n1/6/25 08:30;1.100\n")
    first, _ = records(run(f"staff f.csv --aht 1 {flag} --decimal , --format json"))
    assert first["start"].startswith(f"2025-{date}")
    assert first["calls"] == 1200


def test_bounds_says_when_it_has_nothing_for_at(run):
    assert "no bound on the tail" in run(f"bounds {GGM} --discipline lcfs --at 1").err
    assert run(f"bounds {MM1} --at 1").err == ""


def test_a_note_is_given_once(run):
    assert run(f"compare {GGM},11 {RUN}").err.count("note: arrivals") == 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("wait --arrivals poisson:rate=15.9 --service exponential:mean=1 --servers 14", "16"),
        (f"wait {MM1} --servers 1.5", "whole number"),
        (f"wait {MM1} --at soon", "--at is 'soon'"),
        (f"wait {MM1} --method guess", "guess"),
        (f"wait {MM1} --format xml", "xml"),
        (f"wait {MM1} -o out.doc", "out.doc"),
        ("wait --arrivals poisson:rate=1 --service poisson:rate=2", "service"),
        (f"simulate {MM1} --customers nan", "customers"),
        ("compare", "--log"),
        ("compare --log log.csv --customers 9", "--customers has no effect"),
        (f"compare {MM1} --service-scale 2", "--service-scale describes a log"),
        ("staff missing.csv --aht 1", "missing.csv"),
        ("staff empty.csv --aht 1", "empty.csv"),
        ("staff forecast.csv --aht 1 -o forecast.csv", "forecast.csv"),
    ],
)
def test_bad_input_exits_2_with_a_message(run, command, message):
    captured = run(command, status=2)
    assert captured.out == ""
    assert message in captured.err


def test_ctrl_c_exits_130(run, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(dq, "simulate", interrupted)
    assert run(f"simulate {MM1}", status=130).out == ""


def python(*arguments, stdout=subprocess.PIPE):
    return subprocess.run(
        [sys.executable, *arguments],
        stdout=stdout,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        text=True,
        check=False,
    )


@pytest.mark.parametrize(
    ("command", "slow"),
    [
        ("compare --help", {"numpy", "polars"}),
        ("staff forecast.csv --aht 1", {"numba", "scipy.stats", "scipy.optimize", "matplotlib"}),
    ],
)
def test_slow_imports_are_left_out(command, slow):
    done = python("-X", "importtime", "-m", "diffq", *command.split())
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert imported & (slow | {"typer"}) == {"typer"}


def test_an_ascii_terminal_gets_escapes():
    done = python("-m", "diffq", "wait", "--arrivals", "λ", "--service", "μ")
    assert done.returncode == 2
    assert r"\u03bb" in done.stderr


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "diffq", "staff", "forecast.csv", "--aht", "1", stdout=writer)
    os.close(writer)
    assert done.stderr.count("Error") == 0
    assert done.returncode == 1


def test_converge_gives_the_scaled_wait_of_mm1(run):
    line = "converge heavy-traffic --service exponential:mean=2 --utilization 0.8,90%,99%"
    captured = run(f"{line} --at 1,2 --format json --plot limit.pdf")
    means = [row["scaled"] for row in records(captured) if row["metric"] == "mean_wait"]
    assert means == pytest.approx([2 * 0.8, 2 * 0.9, 2 * 0.99])
    assert "verdict: mean_wait: Converges" in captured.err
    words = run(f"{line} --tolerance 15%").out.split()
    assert "Within 15% from utilization 0.9." in " ".join(words)


@pytest.mark.parametrize(
    "line",
    [
        "heavy-traffic --service exponential:mean={} --at {} --utilization 0.9",
        "qed --service exponential:mean={} --patience {} --servers 10",
    ],
)
def test_converge_takes_units(run, line):
    line = f"converge {line} --format csv"
    assert run(line.format("500ms", "1m")).out == run(line.format(0.5, 60)).out
    assert "with no unit" in run(line.format("500ms", 60), status=2).err


@pytest.mark.parametrize(
    "command",
    [QED, f"compare {GGM},12 --at 1 {RUN}", f"compare {MM1} {RUN}", COMMANDS[6]],
)
def test_a_picture_leaves_the_rows_as_they_were(run, folder, command):
    plain = run(f"{command} --format csv").out
    assert run(f"{command} --format csv --plot out.PNG").out == plain
    assert (folder / "out.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--plot out.txt", ".png"),
        ("--plot nowhere/out.png", "does not exist"),
        ("--tolerance 0", "--tolerance"),
        ("--servers 1,000", "not 1,000"),
    ],
)
def test_converge_refuses_before_it_works(run, monkeypatch, options, message):
    monkeypatch.setattr(dq, "converge", lambda *_, **__: pytest.fail("the work started"))
    assert message in run(f"{QED} {options}", status=2).err


def test_a_failure_keeps_the_old_picture(run, folder):
    (folder / "old.png").write_text("old")
    before = set(folder.iterdir())
    assert "beta" in run(f"{QED} --beta 9 --plot old.png", status=2).err
    assert "also the input" in run("compare --log old.png --plot old.png", status=2).err
    assert (folder / "old.png").read_text() == "old"
    assert set(folder.iterdir()) == before


def test_only_the_readable_plan_leaves_out_wide_columns(run, folder):
    (folder / "wide.csv").write_text(f"start,calls,remark\n08:00,9,{'x' * 70}\n08:30,9,y\n")
    readable = run("staff wide.csv --aht 3m")
    assert "remark" not in readable.out
    assert "lack of room: remark." in readable.err
    data = run("staff wide.csv --aht 3m --format json")
    assert records(data)[1]["remark"] == "y"
    assert "lack of room" not in data.err


def test_servers_says_which_capacity_its_figures_are_for(run):
    laws = "--arrivals poisson:rate=50 --service exponential:mean=0.12"
    captured = run(f"servers {laws} --capacity 20 --p-block 1% --format json")
    assert "7 servers with a capacity of 26" in captured.err
    same = dq.wait(dq.Queue(dq.Poisson(50), dq.Exponential(0.12), 7, capacity=26))
    assert records(captured)[0]["p_block"] == pytest.approx(same.p_block)
