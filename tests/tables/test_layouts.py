from datetime import date, datetime, time, timedelta

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from diffq import InputError, read_forecast, read_log
from diffq.tables import load_forecast, write_table

EIGHT, HALF_PAST = datetime(2025, 4, 1, 8), datetime(2025, 4, 1, 8, 30)
FORMATS = {date: "d-mmm", datetime: "d-mmm h:mm", time: "h:mm:ss", timedelta: "[h]:mm:ss"}


@pytest.fixture
def csv(tmp_path):
    def save(*lines):
        (tmp_path / "in.csv").write_text("\n".join(lines))
        return tmp_path / "in.csv"

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        with xlsxwriter.Workbook(tmp_path / "in.xlsx") as book:
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for i, row in enumerate(rows):
                    for j, cell in enumerate(row):
                        style = book.add_format({"num_format": FORMATS.get(type(cell), "General")})
                        sheet.write(i, j, cell, style)
        return tmp_path / "in.xlsx"

    return save


def test_a_workbook_with_a_cover_a_title_and_excel_times(workbook):
    rows = [
        ["Week 14"],
        [],
        ["Date", "Time", "Offered", "AHT"],
        [date(2025, 4, 1), time(8), 987, time(0, 4, 30)],
        [None, time(8, 30), 1.204, timedelta(hours=25)],
        ["Total", None, 988.204],
    ]
    frame = read_forecast(workbook(Cover=[["Forecast"]], Empty=[], Data=rows))
    assert frame.rows() == [(EIGHT, 987, 270), (HALF_PAST, 1.204, 90_000)]


def test_sheets_that_fit_equally_are_asked_for(workbook):
    path = workbook(A=[["start", "calls"], [EIGHT, 1]], B=[["start", "calls"], [EIGHT, 2]])
    for sheet in (None, "C"):
        with pytest.raises(InputError, match="'A', 'B'"):
            read_forecast(path, sheet=sheet)
    assert read_forecast(path, sheet="b").rows() == read_forecast(path, sheet=2).rows()
    assert read_forecast(path, sheet="b").rows() == [(EIGHT, 2)]


def test_a_damaged_workbook(workbook):
    path = workbook(A=[["start", "calls"], [EIGHT, 1]])
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        read_forecast(path)


@pytest.mark.parametrize(
    ("cell", "unit"), [("4.5", "min"), ("0.003125", "d"), ("4:30:00", "m:ss"), ("4.5", "Minutes")]
)
def test_a_doubtful_unit_is_asked_for(csv, cell, unit):
    path = csv("time,calls,AHT", f"08:00,1,{cell}")
    assert read_forecast(path, aht_unit=unit)["aht"][0] == pytest.approx(270)
    with pytest.raises(InputError, match="--aht-unit"):
        read_forecast(path)


@pytest.mark.parametrize("cell", ["", "N/A", "-", "NaN", "#N/A"])
def test_missing_is_null_with_a_note(csv, caplog, cell):
    path = csv("time,calls,aht", f"08:00,{cell},200", f"08:30,5,{cell}", "09:00,5,0", "09:30,1,90")
    assert read_forecast(path).drop("start").rows() == [(None, 200), (5, None), (5, None), (1, 90)]
    assert "line 2" in caplog.text


@pytest.mark.parametrize(
    ("header", "first", "second", "year"),
    [
        ("Month,Day,Interval", "April,1,08:00", "April,1,08:30", 2025),
        ("Date,Interval", "1-Apr,08:00", "1-Apr,08:30", 2025),
        ("Year,Month,Day,Hour,Minute", "2025,4,1,8,0", "2025,4,1,8,30", None),
        ("Date,Interval", "2025-04-01,0800", "2025-04-01,830", None),
        ("Date,Time", "45748,0.3333333333", "45748,0.3541666667", None),
    ],
)
def test_dates_in_several_columns(csv, header, first, second, year):
    frame = load_forecast(csv(f"{header},calls", f"{first},1", f"{second},2"), year=year).frame
    assert frame.rows() == [(EIGHT, 1), (HALF_PAST, 2)]


def test_dates_without_a_year_run_over_new_year(csv):
    forecast = load_forecast(csv("month,day,time,calls", "Dec,31,23:30,1", "Jan,1,00:00,2"))
    assert (forecast.frame["calls"].to_list(), forecast.interval()) == ([1, 2], 1800)


@pytest.mark.parametrize("day", [date(2025, 3, 9), date(2025, 11, 2)])
@pytest.mark.parametrize("minutes", [15, 60])
def test_daylight_saving_on_the_wall_clock(day, minutes):
    ends = day, day + timedelta(1)
    zoned = pl.datetime_range(*ends, f"{minutes}m", time_zone="America/New_York", eager=True)
    calls = list(range(len(zoned)))
    forecast = load_forecast({"start": zoned.dt.replace_time_zone(None), "calls": calls})
    assert (forecast.frame["calls"].to_list(), forecast.interval()) == (calls, 60 * minutes)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.permutations([(q, EIGHT + timedelta(hours=i), i, f"{q}{i}") for q in "ab" for i in range(4)])
)
def test_queues_come_out_sorted_whatever_the_order(rows):
    forecast = load_forecast(pl.DataFrame(rows, ["Skill", "start", "calls", "tag"], orient="row"))
    assert forecast.frame.select("queue", "start", "calls", "tag").rows() == sorted(rows)
    assert forecast.interval() == 3600


def test_other_columns_keep_their_text_and_yield_their_names(csv):
    path = csv("time,calls,code,load,queue,Team", "08:00,1,007,3,A,=x", "08:30,2,010,4,A,y")
    assert load_forecast(path).frame.drop("start").row(0, named=True) == {
        "calls": 1,
        "code": "007",
        "load_input": 3,
        "queue_input": "A",
        "Team": "=x",
    }


def test_a_plan_survives_a_workbook(tmp_path):
    plan = pl.DataFrame({"start": [EIGHT, HALF_PAST], "calls": [9.5, None], "agents": [3.0, 4.0]})
    write_table(plan.with_columns(scheduled=9), path := tmp_path / "plan.xlsx")
    assert load_forecast(path, plan=True).frame.drop("scheduled_input").equals(plan)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"plan": True}, "--agents-column"),
        ({"plan": True, "agents_column": "calls"}, "cannot be both"),
        ({"agents_column": "calls"}, "Leave it out"),
        ({"sheet": "A"}, "not a workbook"),
        ({"call_column": "calls"}, "not an option"),
        ({"aht_unit": "min"}, "--aht-column"),
        ({"year": 2024}, "year is given"),
    ],
)
def test_options_that_do_not_fit(csv, options, cause):
    with pytest.raises(InputError, match=cause):
        load_forecast(csv("start,calls", "2025-04-01 08:00,1"), **options)


def test_a_log_with_waits_and_outcomes(csv):
    path = csv(
        "date,vru_entry,q_time,outcome,ser_time",
        "990202,7:00:00,5,HANG,",
        "990201,7:00:00,0,AGENT,60",
        "990202,7:00:30,9,PHANTOM,2",
    )
    assert read_log(path).rows() == [(0, 60, 0, False), (86400, 0, 5, True), (86430, 2, 9, None)]


def test_a_status_that_says_nothing_of_abandonment_is_left_out(csv):
    assert read_log(csv("arrival,service,status", "0,1,200")).columns == ["arrival", "service"]


def test_a_queue_is_one_however_it_is_typed_and_a_total_is_none(csv):
    rows = "08:00,Sales,1", "08:00,Total Care,2", "08:00,Total,3", "08:30,SALES,4"
    frame = read_forecast(csv("time,queue,calls", *rows))
    assert frame.drop("start").rows() == [(1, "Sales"), (4, "Sales"), (2, "Total Care")]


def test_rows_left_out_all_over_do_not_change_the_interval():
    steps = [0, 2, 4, 6, *(step for step in range(7, 90) if step % 6)]
    starts = [EIGHT + timedelta(minutes=30 * step) for step in steps]
    assert load_forecast({"start": starts, "calls": steps}).interval() == 1800
