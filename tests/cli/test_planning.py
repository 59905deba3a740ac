import json
import zipfile

import fastexcel
import pytest

from diffq.cli import main

FORECAST = """start,queue,calls,aht
2030-01-07 08:00,=Sales,100,180
2030-01-07 08:30,=Sales,1000,180
2030-01-07 08:00,Support,1000,180
2030-01-07 08:30,Support,100,180
"""
LOG = """arrival,service,wait,abandoned
2030-01-07 09:01,200,0,false
2030-01-07 09:10,0,30,true
2030-01-07 09:20,280,60,false
2030-01-07 09:40,240,0,false
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "forecast.csv").write_text(FORECAST)
    (tmp_path / "log.csv").write_text(LOG)

    def command(line, status=0):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        printed = capsys.readouterr()
        assert ending.value.code == status, printed.err
        return json.loads(printed.out) if "json" in line else printed.out + printed.err

    return command


def test_the_terminal_gives_hours_and_the_joint_peak(run):
    printed = run("staff forecast.csv --shrinkage 30% --fte-hours 10")
    assert "Agents: 121 at the joint peak" in printed
    assert "173.0 paid. Full-time equivalents at 10 h a week: 17.3" in printed


def test_the_workbook_has_a_summary_and_is_read_back(run):
    run("staff forecast.csv --service-level 90% --patience 2m --shrinkage 30% -o plan.xlsx")
    book = fastexcel.read_excel("plan.xlsx")
    assert book.sheet_names == ["Sheet1", "Summary", "Assumptions", "Average day"]
    assumed = dict(book.load_sheet("Assumptions").to_polars().rows())
    assert "90% of calls answered within 20 s" in assumed["Target"]
    assert "120 s" in assumed["Patience"]
    assert (assumed["Source file"], assumed["Shrinkage"][:5]) == ("forecast.csv", "30.0%")
    with zipfile.ZipFile("plan.xlsx") as parts:
        assert "xl/charts/chart1.xml" in parts.namelist()
        assert b"<f>" not in parts.read("xl/worksheets/sheet2.xml")
    first = book.load_sheet(0).to_polars()
    for command in ("assess plan.xlsx", "staff plan.xlsx --service-level 90%"):
        again = run(f"{command} --patience 2m --format json")
        assert [row["agents"] for row in again] == first["agents"].to_list()
    (whole,) = run("totals plan.xlsx --by all --format json")
    assert whole["paid_hours"] == first["scheduled"].sum() / 2


def test_shifts_report_the_excess_and_the_service(run):
    run("staff forecast.csv -o plan.csv")
    printed = run("shifts plan.csv --lengths 1h")
    assert "Paid hours: 214.0, of which 93.0 (76.9%) over need" in printed
    assert "All calls: service level" in printed


def test_assess_says_how_short_a_plan_is(run):
    run("staff forecast.csv -o plan.csv")
    assert "in 4 of 4 intervals, by up to 3" in run("assess plan.csv --service-level 90%")


def test_a_log_is_staffed_with_its_own_patience(run):
    rows = run("staff --log log.csv --interval 30m --patience log --growth 100% --format json")
    assert [(row["calls"], row["aht"]) for row in rows] == [(6, 240), (2, 240)]
    assert rows[0]["mean_wait"] / rows[0]["p_abandon"] == pytest.approx(90)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("staff", "--log"),
        ("staff forecast.csv --log log.csv", "either"),
        ("staff --log log.csv", "--interval"),
        ("staff --log log.csv --interval 1h --calls-column x", "describes a forecast"),
        ("staff forecast.csv --patience log", "--log"),
        ("what-if --aht 3m", "--calls"),
    ],
)
def test_refusals(run, line, cause):
    assert cause in run(line, status=2)


def test_the_queues_of_a_log_are_staffed_apart_or_pooled_aloud(run, tmp_path):
    rows = "09:01,200,B\n09:10,100,A\n09:20,300,A\n09:40,240,B\n"
    (tmp_path / "two.csv").write_text(f"arrival,service,queue\n{rows}")
    assert "several queues, such as 'A', 'B'" in run("staff --log two.csv --interval 30m")
    plan = run("staff --log two.csv --interval 30m --queue-column queue --format json")
    assert [(row["queue"], row["calls"], row["aht"]) for row in plan] == [
        *[("A", 2, 200), ("A", 0, None)],
        *[("B", 1, 200), ("B", 1, 240)],
    ]
    (tmp_path / "one.csv").write_text("arrival,service,queue\n09:01,200,0\n09:10,100,2\n")
    assert "several queues" not in run("staff --log one.csv --interval 30m")
