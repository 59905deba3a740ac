from datetime import datetime, time

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diffq import InputError, read_forecast
from diffq.tables import load_forecast

CLEAN = "start,calls,aht\n2025-03-13 11:30,987,240.5\n2025-03-13 12:00,1204,270\n"
ROWS = [(datetime(2025, 3, 13, 11, 30), 987, 240.5), (datetime(2025, 3, 13, 12), 1204, 270)]
FIRST, SECOND = "2025-03-13 11:30", "2025-03-13 12:00"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "forecast.csv"
        path.write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "utf-32"])
def test_encodings(saved, encoding):
    assert read_forecast(saved("Prévision\n" + CLEAN, encoding)).rows() == ROWS


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("\n", ",*\n"),
        CLEAN.replace("1204", '"1,204"'),
        CLEAN.replace("1204", "1 204"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1204", "1.204"),
        "Calls,,\nPrinted,2025-03-01\n,,\n" + CLEAN + "\nTotal,2191,255\nEnd of report\n",
        CLEAN.replace("240.5", "4:00.5").replace("270", "0:04:30"),
        CLEAN.replace("aht", "AHT (ms)").replace("240.5", "240500").replace("270", "270000"),
        CLEAN.replace(FIRST, "3/13/25 11:30 AM").replace(SECOND, "3/13/25 12:00 PM"),
        CLEAN.replace("2025-03-13", "13.03.2025"),
        CLEAN.replace("2025-03-13", "Thu 13-Mar-25"),
        CLEAN.replace(FIRST, "2025-03-13T11:30-05:00").replace(SECOND, "2025-03-13T12:00-05:00"),
        CLEAN.replace(FIRST, "45729.4791666667").replace(SECOND, "45729.5"),
        CLEAN.replace(" ", ",").replace("start", "Start Date,Start Time") + "2025-03-13,Total,1,2",
        f"start,calls,aht\n{SECOND},1204,270\n{FIRST},987,240.5",
        "Date,Interval,Calls Answered,Calls Offered,Avg Handle Time\n"
        "2025-03-13,11:30-12:00 PM,900,987,240.5\n,12:00-12:30 PM,1100,1204,270",
    ],
)
def test_a_file_as_saved_reads_as_the_clean_one(saved, text):
    assert read_forecast(saved(text)).rows() == ROWS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        (bytes(range(256)), "not a text file"),
        (b"PAR1 and no more", "damaged"),
        ("start,calls\n", "no rows"),
        (CLEAN.partition("\n")[2], "no header"),
        (CLEAN.replace("1204", "many"), "line 3: 'calls' is 'many'"),
        (CLEAN.replace("1204", "-3"), "0 or more"),
        (CLEAN.replace("1204", "").replace("987", ""), "not zero"),
        (CLEAN.replace("1204", "1,204"), "line 3 has more cells"),
        (CLEAN.replace("987", '"987'), "line 2: a quote"),
        (CLEAN.replace("270", "-1"), "above 0"),
        (CLEAN.replace(SECOND, FIRST), "same time"),
        (CLEAN.replace(SECOND, "2025-02-30 12:00"), "line 3"),
        (CLEAN.replace(SECOND, "2025-03-13 25:00"), "line 3"),
        (CLEAN.replace("calls", "calls answered"), "offered calls"),
        (CLEAN.replace("calls", "Abandoned_Calls"), "offered calls"),
        ("Call Id,Date,Time,Talk Time\n7,2025-03-13,09:00,200", "'Talk Time'.*--log"),
        (CLEAN.replace("aht", "volume"), "could each be"),
        ("time;calls\n08:00;1,204\n08:30;2,500", "decimals or thousands"),
    ],
)
def test_refusals_name_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_forecast(saved(text))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_forecast(tmp_path / "none.csv")
    with pytest.raises(InputError, match="folder"):
        read_forecast(tmp_path)


def test_options_override_guesses(saved):
    path = saved("wann;n\n01/02/2025 08:00;1,204\n01/02/2025 08:30;2,500")
    frame = read_forecast(path, start_column="wann", calls_column="N", day_first=True, decimal=",")
    assert frame.row(0) == (datetime(2025, 2, 1, 8), 1.204)


def test_an_open_order_of_day_and_month_is_warned_of(caplog):
    frame = read_forecast({"start": ["1/6/25 08:00", "1/7/25 08:00"], "calls": [1, 2]})
    assert frame["start"].dt.day().to_list() == [6, 7]
    assert "day_first" in caplog.text


def test_parquet(tmp_path, saved):
    read_forecast(saved(CLEAN)).write_parquet(tmp_path / "f.parquet")
    assert read_forecast(tmp_path / "f.parquet").rows() == ROWS


def forecast_at(starts):
    return load_forecast({"start": starts, "calls": [1] * len(starts)})


@pytest.mark.parametrize(
    ("starts", "seconds"),
    [
        (["2025-01-03 16:30", "2025-01-03 16:45", "2025-01-06 08:00"], 900),
        (["2025-10-26T02:30+02:00", "2025-10-26T02:00+01:00", "2025-10-26T02:30+01:00"], 1800),
        (["08:30", "08:00", "09:00"], 1800),
        (["23:30", "00:00"], 1800),
        (["11 AM", "12 PM", "1pm"], 3600),
        (["08:00-08:14"], 900),
    ],
)
def test_interval_from_the_starts(starts, seconds):
    assert forecast_at(starts).interval() == seconds


@pytest.mark.parametrize(
    "starts",
    [
        ["08:00"],
        [1, 2, 3],
        ["08:00", "08:30", "09:00", "09:10"],
        ["08:00", "08:15", "08:30", "08:45", "09:00", "09:30", "10:00", "10:30"],
    ],
)
def test_an_unsettled_interval_is_asked_for(starts):
    with pytest.raises(InputError, match="--interval"):
        forecast_at(starts).interval()


def test_a_night_shift_keeps_its_order():
    assert forecast_at(["23:30", "00:00", "00:30"]).frame["start"][0] == time(23, 30)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 10**9), min_size=1, max_size=5), st.sampled_from([",.", ".,", " ,"]))
def test_amounts_survive_any_marks(cents, marks):
    text = [f"{c / 100:,.2f}".translate(str.maketrans(",.", marks)) for c in cents]
    frame = read_forecast(pl.DataFrame({"calls": text}), interval="30m")
    assert frame["calls"].to_list() == [c / 100 for c in cents]
