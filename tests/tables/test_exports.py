"""Forecasts in the layouts of real exports. Agents are for 80% in 20 s, by Erlang C."""

import re
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq

EXPORTS = Path(__file__).with_name("exports")


@pytest.fixture
def csv(tmp_path):
    def save(text, name="in.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n"))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("name", "agents"),
    [
        ("history_totals", [8, 9, 8]),
        ("total_beats_avg", [4, 4]),
        ("avg_and_total", [4, 4]),
        ("total_handle_big", [7, 8, 8]),
        ("aht_ms", [12, 14]),
        ("handle_is_count", [12, 14]),
        ("per_hour", [11, 14, 17]),
        ("contacts_queued", [12, 14]),
        ("portuguese", [11, 14]),
        ("zero_aht", [11, None, 14]),
    ],
)
def test_amounts(name, agents):
    assert dq.staff(EXPORTS / f"{name}.csv")["agents"].to_list() == agents


@pytest.mark.parametrize(
    ("name", "first", "last", "rows"),
    [
        ("clock12_day", "08:00", "16:00", 9),
        ("split_ampm", "11:00", "13:30", 6),
        ("hour_only", "08:00", "11:00", 4),
        ("hourkey", "2025-03-17 08:00", "2025-03-17 10:00", 3),
        ("date_hourofday", "2025-03-17 08:00", "2025-03-17 10:00", 3),
        ("interval_end", "2025-03-17 09:00", "2025-03-17 10:00", 3),
        ("weekday_long", "2001-01-01 09:00", "2001-01-02 09:30", 4),
        ("wide_days", "2001-01-01 09:00", "2001-01-05 10:00", 15),
        ("wide_total", "2001-01-01 09:00", "2001-01-05 10:00", 15),
        ("wide_times", "09:00", "10:00", 6),
        ("period_word", "2025-03-17 00:00", "2025-03-18 00:00", 2),
    ],
)
def test_times(name, first, last, rows):
    start = dq.read_forecast(EXPORTS / f"{name}.csv")["start"]
    assert (str(start[0])[:-3], str(start[-1])[:-3], len(start)) == (first, last, rows)


def test_offered_calls_are_the_answered_and_the_abandoned():
    assert dq.read_forecast(EXPORTS / "split_ampm.csv").row(0) == (time(11), 41, 240)


def test_a_total_across_is_not_a_day():
    plan = dq.staff(EXPORTS / "wide_total.csv", aht="4m")
    assert plan["agents"].head(3).to_list() == [11, 14, 17]
    assert plan["calls"].sum() == 245 + 332 + 397


@pytest.mark.parametrize("given", [None, "QueueName", "QueueName,ChannelType"])
def test_queues_by_two_columns(given):
    frame = dq.read_forecast(EXPORTS / "queue_by_channel.csv", queue_column=given)
    assert set(frame["queue"]) == {"Orders / CHAT", "Orders / VOICE", "Returns / VOICE"}


def test_a_fallback_handle_time():
    assert dq.staff(EXPORTS / "zero_aht.csv", fallback_aht="4m")["agents"].to_list() == [11, 9, 14]


def test_settings_are_noted_or_used(caplog):
    path = EXPORTS / "row_targets.csv"
    dq.staff(path)
    assert "--per-row" in caplog.text
    plan = dq.staff(path, per_row=True)
    for row in plan.rows(named=True):
        own = {name: row[name] for name in ("patience", "within", "shrinkage")}
        alone = dq.staff(
            {"calls": [row["calls"]]},
            aht=240,
            interval="30m",
            service_level=row["service_level_input"],
            **own,
        )
        assert alone.select("agents", "scheduled").row(0) == (row["agents"], row["scheduled"])
    assert plan["agents"].n_unique() == 4


@pytest.mark.parametrize(("name", "shrinkage"), [("scheduled", "30%"), ("scheduled_net", 0)])
def test_a_roster_is_before_shrinkage(name, shrinkage):
    service = dq.assess(EXPORTS / f"{name}.csv", shrinkage=shrinkage)
    assert service.select("agents", "scheduled").rows() == [(14, 20), (15, 22)]
    assert service["service_level"].round(3).to_list() == [0.240, 0.123]


def test_an_option_says_that_agents_are_scheduled():
    roster = {"calls": [100], "agents": [20]}
    service = dq.assess(roster, aht=240, interval="30m", shrinkage=0.3, agents_are="scheduled")
    assert service.select("agents", "scheduled").row(0) == (14, 20)


@given(
    st.integers(0, 2**32),
    st.sampled_from(["Handle Time", "Total Handle Time", "tHandle", "Handling Duration"]),
    st.sampled_from([1, 1000]),
    st.booleans(),
    st.sampled_from([10, 100, 1000]),
)
def test_the_numbers_settle_a_vague_header(seed, header, unit, total, size):
    rng = np.random.default_rng(seed)
    offered = rng.poisson(size * np.linspace(0.5, 2, 12)) + 2
    handled, aht = np.ceil(0.95 * offered), rng.uniform(200, 280, 12)
    export = {"Offered": offered, "Answered": handled, header: unit * aht * handled**total}
    assert dq.read_forecast(export, interval="30m")["aht"].to_numpy() == pytest.approx(aht)


@pytest.mark.parametrize(
    ("text", "option", "aht"),
    [
        ("time,calls,Handle Time|9:00,20,4800|9:30,20,4800", {"aht_is": "total"}, 240),
        ("time,calls,Avg Handle|9:00,10,2400|9:30,20,4800", {"aht_is": "total"}, 240),
        ("time,calls,Total Handle Time|9:00,20,80|9:30,40,160", {"aht_unit": "min"}, 240),
        ("time,calls,Avg Handle|9:00,20,30000|9:30,40,30000", {"aht_unit": "ms"}, 30),
    ],
)
def test_two_readings_are_refused_with_an_option_that_works(csv, text, option, aht):
    with pytest.raises(dq.InputError, match=f"{next(iter(option))}.*columns are 'time', 'calls'"):
        dq.read_forecast(csv(text))
    assert dq.read_forecast(csv(text), **option)["aht"][0] == aht


@pytest.mark.parametrize(
    ("text", "aht"),
    [
        ("time,calls,AHT|9:00,250,240|9:30,260,245", [240, 245]),  # as large as the calls
        ("time,calls,AHT|9:00,10,2400|9:30,20,4800|10:00,30,7200", [240] * 3),
        ("time,calls,Total Handle Time|9:00,60,240|9:30,90,245|10:00,120,238", [240, 245, 238]),
        (
            "time,calls,Handled,Total Talk,Total Wrap|9:00,11,10,2000,400|9:30,22,20,4000,600",
            [240, 230],
        ),
        (
            "time,queue,calls,Handle Time|9:00,a,2,200|9:30,a,3,200|9:00,b,8,800|9:30,b,9,800",
            [200, 200, 800, 800],
        ),
    ],
)
def test_handle_times_that_could_mislead(csv, text, aht):
    assert dq.read_forecast(csv(text))["aht"].to_list() == aht


@pytest.mark.parametrize(
    ("text", "starts"),
    [
        ("time,calls|1:00,3|11:00,1|12:00,2|2:00,4", "11:00 12:00 13:00 14:00"),
        ("time,calls|12:00,3|11:30,2|11:00,1", "11:00 11:30 12:00"),
        ("time,half,calls|11:30,AM,1|12:00,PM,2|12:30,PM,3|1:00,PM,4", "11:30 12:00 12:30 13:00"),
        ("hour,calls|11,1|12,2|1,3", "11:00 12:00 13:00"),
        ("interval,calls|830,1|900,2", "08:30 09:00"),
        ("Hour Ending,calls|23,1|24,2", "22:00 23:00"),
        ("date,Interval End,calls|2030-01-07,23:30,1|2030-01-07,00:00,2", "23:00 23:30"),
        ("date,call_hour,calls|2030-01-07,8,1|2030-01-07,9,2", "08:00 09:00"),
        ("when,calls|08:00,1|08:30,2", "08:00 08:30"),
    ],
)
def test_times_of_day(csv, text, starts):
    frame = dq.read_forecast(csv(text))
    assert frame["start"].dt.to_string("%H:%M").to_list() == starts.split()
    assert frame["calls"].is_sorted()


@pytest.mark.parametrize("first", [0, 1, 7])
def test_a_long_day_on_a_twelve_hour_clock(csv, first):
    hours = range(first, 23)
    text = "time,calls|" + "|".join(f"{(hour - 1) % 12 + 1}:00,{hour}" for hour in hours)
    assert dq.read_forecast(csv(text)).rows() == [(time(hour), hour) for hour in hours]


@pytest.mark.parametrize(
    "text",
    [
        ",2001-01-01,2001-01-02|09:00,1,3|09:30,2,4",
        "date,09:00,09:30,Total|2001-01-01,1,2,3|2001-01-02,3,4,7",
        "Day,9:00 AM,9:30 AM|Monday,1,2|Tuesday,3,4",
        "time,Mon calls,Mon AHT,Tue calls,Tue AHT|09:00,1,200,3,200|09:30,2,200,4,200",
        "date,metric,09:00,09:30|2001-01-01,Calls,1,2|,AHT,200,200|2001-01-02,Calls,3,4|,AHT,200,200",
        "DayOfWeek,time,calls|Mon,09:00,1|Mon,09:30,2|Tue,09:00,3|Tue,09:30,4",
        "time,M,T,W,T,F,Total calls|09:00,1,3,,,,4|09:30,2,4,,,,6",
        "time,1/1,1/2|09:00,1,3|09:30,2,4",
        "day,time,calls|1,09:00,1|1,09:30,2|2,09:00,3|2,09:30,4",
        "start,calls,Mon,Tue|2001-01-01 09:00,1,1,0|2001-01-01 09:30,2,1,0"
        "|2001-01-02 09:00,3,0,1|2001-01-02 09:30,4,0,1",
    ],
)
def test_days_and_times_in_any_direction(csv, text):
    frame = dq.read_forecast(csv(text))
    starts = [datetime(2001, 1, day, 9, minute) for day in (1, 2) for minute in (0, 30)]
    assert frame.select("start", "calls").rows() == list(zip(starts, [1, 2, 3, 4], strict=True))
    assert set(frame.get_column("aht", default=[])) == ({200} if "AHT" in text else set())


@pytest.mark.parametrize("name", ["monthly", "month_names"])
def test_months_are_spread_only_when_told_how(name):
    with pytest.raises(dq.InputError, match="--opening-hours"):
        dq.staff(EXPORTS / f"{name}.csv", aht=240)
    total = pl.read_csv(EXPORTS / f"{name}.csv")[0, 1]
    frame = dq.read_forecast(EXPORTS / f"{name}.csv", opening_hours="Mon-Fri 9-5", interval="1h")
    january = frame.filter(pl.col("start").dt.month() == 1)
    assert january["calls"].to_list() == pytest.approx([total / 23 / 8] * 23 * 8)
    assert january["start"][-1] == datetime(2025, 1, 31, 16)


def test_days_are_never_spread_over_the_night_in_silence(caplog):
    dq.staff(EXPORTS / "period_word.csv", aht=240)
    assert re.search("day and night.*--opening-hours", caplog.text)


def test_a_week_follows_a_profile_of_weekdays(csv):
    profile = csv("time,Mon,Tue|09:00,10%,20%|09:30,30%,40%", "profile.csv")
    frame = dq.read_forecast(
        csv("Week starting,calls|2030-01-07,100|2030-01-14,200"), profile=profile
    )
    assert frame["calls"].to_list() == pytest.approx([10, 30, 20, 40, 20, 60, 40, 80])
    assert frame["start"][-1] == datetime(2030, 1, 15, 9, 30)


@given(
    st.lists(st.floats(0, 1e4), min_size=2, max_size=4),
    st.sampled_from(["15m", "30m", "1h"]),
    st.sampled_from([None, "24/7", "Mon-Sun 9am-11am", "08:00-09:00, 10:00-12:00"]),
)
def test_spreading_keeps_each_total(calls, interval, hours):
    days = {"date": [date(2030, 1, 7 + day) for day in range(len(calls))], "calls": calls}
    profile = {"time": ["08:30", "09:00", "09:30", "10:00"], "share": [1, 4, 3, 2]}
    frame = dq.read_forecast(days, profile=profile, opening_hours=hours, interval=interval)
    by_day = frame.group_by(pl.col("start").dt.date(), maintain_order=True).agg(pl.sum("calls"))
    assert by_day["calls"].to_list() == pytest.approx(calls)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("date,calls|2030-01-12,5", {"opening_hours": "Mon-Fri 8-18"}, "Saturday"),
        ("date,calls|2030-01-07,5", {"opening_hours": "always"}, "Give days and hours"),
        ("date,calls|2030-01-07,5", {"opening_hours": "8:00-8:45"}, "--interval"),
        ("date,calls|2030-01-07,5", {"period": "week"}, "--opening-hours"),
        ("date,calls|1/1/30,5|1/2/30,5", {"opening_hours": "8-18"}, "days or months"),
        ("time,Mon,Tue,Total calls|08:00,5,x,9|08:30,5,5,10", {}, "'x'"),
        ("time,calls|08:00,5|08:30,5", {"opening_hours": "8-18"}, "nothing to spread"),
        ("time,calls|08:00,5|08:00,6|08:30,6", {}, "--queue-column"),
    ],
)
def test_refusals(csv, text, options, cause):
    with pytest.raises(dq.InputError, match=cause) as refusal:
        dq.read_forecast(csv(text), **options)
    assert not re.search("(?i)remove|delete", str(refusal.value))


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("time,Sales,Help,Total calls|08:00,5,6,11|08:30,5,7,12", {}, "sum of 'Sales', 'Help'"),
        ("Month,calls|Jan 2030,3100|Feb 2030,2800", {"interval": "30m"}, "--opening-hours"),
        ("time,Arrival rate|08:00,5|08:30,6", {}, "--calls-per"),
    ],
)
def test_a_reading_that_may_not_be_meant_is_warned_of(csv, caplog, text, options, note):
    dq.staff(csv(text), aht=240, **options)
    assert note in caplog.text


def test_ends_give_the_length_where_rows_are_left_out(csv):
    path = csv("From,To,calls|09:00,09:30,60|10:00,10:30,80")
    assert dq.staff(path, aht=240)["agents"].to_list() == [11, 14]


def test_a_narrow_verdict_for_the_mean_is_warned_of(csv, caplog):
    dq.read_forecast(csv("time,calls,Handle Time|9:00,10,2096|9:30,8,2690|10:00,5,2152"))
    assert "--aht-is" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Time,Offered,Answered %,Total Handle Time|8:00,100,95%,22800|8:30,200,90%,43200",
        "Time,Offered,Abandon Rate,Total Handle Time|8:00,100,5,22800|8:30,200,10,43200",
        "Time,Offer,Answer,Total Handle|8:00,100,95,22800|8:30,200,90,21600",
        "Time,Calls,Talk Time,Wrap Time|8:00,100,21000,30|8:30,200,42000,30|9:00,50,10500,30",
        "Time,Calls,ATT,Wrap Time|8:00,100,210,3000|8:30,200,210,6000|9:00,50,210,1500",
    ],
)
def test_each_part_of_a_handle_time_is_over_the_calls_handled(csv, text):
    aht = dq.read_forecast(csv(text))["aht"]
    assert aht.to_list() == pytest.approx([240] * len(aht))


@pytest.mark.parametrize(
    "text",
    [
        "row_date,starttime,calls|2030-01-07,800,1200|2030-01-07,830,1500",
        "Datum;Uhrzeit;Anrufe|07.01.2030;08.00;1200|07.01.2030;08.30;1500",
        "time,requests|1894003200000,1200|1894005000000,1500",
        "start,Calls (000s)|2030-01-07 08:00,1.2|2030-01-07 08:30,1.5",
    ],
)
def test_other_spellings_of_starts_and_counts(csv, text):
    rows = [(datetime(2030, 1, 7, 8), 1200), (datetime(2030, 1, 7, 8, 30), 1500)]
    assert dq.read_forecast(csv(text)).rows() == rows


@pytest.mark.parametrize(("calls", "total"), [(150, 150), (40, 190)])
def test_a_sum_of_queues_is_not_staffed_again(csv, calls, total):
    text = f"Time,Queue,Calls|8:00,A,100|8:00,B,50|8:00,All Queues,{calls}"
    assert dq.read_forecast(csv(text))["calls"].sum() == total


def test_quarters_are_not_taken_for_days():
    quarters = {"date": ["2030-01-01", "2030-04-01", "2030-07-01"], "calls": [6400] * 3}
    with pytest.raises(dq.InputError, match="quarters"):
        dq.read_forecast(quarters, opening_hours="8-18")
    assert dq.read_forecast(quarters, opening_hours="8-18", period="day").height == 60


@pytest.mark.parametrize(("name", "value"), [("Agent Hours", 7), ("Scheduled (minutes)", 420)])
def test_time_on_duty_is_no_number_of_agents(name, value):
    roster = {"start": ["08:00", "08:30"], "calls": [100, 100], name: [value] * 2}
    assert dq.assess(roster, aht=180)["service_level"][0] == pytest.approx(0.88835, abs=1e-5)
    assert dq.totals(roster, "all")["paid_hours"][0] == 14


def test_half_a_percent_abandoned_does_not_double_the_handle_time(csv):
    text = "Time,Offered,Abandon %,Total Handle Time|8:00,200,0.5,47760|8:30,400,0.5,95520"
    assert dq.read_forecast(csv(text))["aht"][0] == pytest.approx(240, rel=0.01)


ONE_HOUR = {"opening_hours": "Mon-Fri 9-10", "interval": "1h"}


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("Week,Mon,Tue|2030-01-07,1,2|2030-01-14,3,4", ONE_HOUR, {7: 1, 8: 2, 14: 3, 15: 4}),
        ("Week Ending,Mon,Tue|2030-01-13,1,2", ONE_HOUR, {7: 1, 8: 2}),
        ("Week Ending,Time,Mon,Tue|2030-01-13,09:00,1,2", {"interval": "1h"}, {7: 1, 8: 2}),
        ("Interval End,2030-01-07,2030-01-08|10:00,1,2", {"interval": "1h"}, {7: 1, 8: 2}),
        ("Week Commencing,Calls|2030-01-07,500", ONE_HOUR, dict.fromkeys(range(7, 12), 100)),
        ("Week Ending,Calls|2030-01-11,500", ONE_HOUR, dict.fromkeys(range(7, 12), 100)),
    ],
)
def test_weeks_and_ends_date_their_rows(csv, text, options, rows):
    expected = [(datetime(2030, 1, day, 9), calls) for day, calls in rows.items()]
    assert dq.read_forecast(csv(text), **options).rows() == expected


@pytest.mark.parametrize(
    "text", ["Month,Calls|2030-01-01,2300", "Month,Calls per week|2030-01,500"]
)
def test_a_month_of_23_working_days(csv, text):
    assert dq.read_forecast(csv(text), **ONE_HOUR)["calls"].to_list() == pytest.approx([100] * 23)


def test_a_day_that_heads_two_columns_is_refused(csv):
    with pytest.raises(dq.InputError, match="repeats the heading"):
        dq.read_forecast(csv("Time,Mon,Tue,Mon,Tue|08:00,1,2,3,4|08:30,5,6,7,8"))


@pytest.mark.parametrize(
    "text",
    [
        "Hour,Calls|11-12,60|12-13,60",
        "Time,Calls|11-12,60|12-1,60",
        "Date,11,12,13,Total|2030-01-07,60,60,60,180|2030-01-08,5,5,5,15",
        "Time,Calls|11:00a,60|12:00p,60",
        "Interval End,Calls|11:59:59,60|12:59:59,60",
        "Interval End,Calls|2030-01-07 11:59,60|2030-01-07 12:59,60",
        "Interval End,Mon,Tue|12:00,60,60|13:00,60,60",
        "Start,End,Calls|11:00,11:29,30|12:00,12:29,30",
        "Start,Interval Length,Calls|11:00,30,30|12:00,30,30",
        "Start,Interval,Calls|11:00,15 min,15|12:00,15 min,15",
    ],
)
def test_a_call_a_minute_from_eleven(csv, text):
    plan = dq.staff(csv(text), aht=60)[:2]
    assert plan.select(pl.col("start").dt.to_string("%T"), "load").rows() == [
        ("11:00:00", 1),
        ("12:00:00", 1),
    ]


def test_an_end_that_gives_one_row_another_length_is_refused(csv):
    with pytest.raises(dq.InputError, match="Other rows last 1 h"):
        dq.staff(csv("Start,End,Calls|08:00,09:00,9|09:00,10:00,9|10:00,10:30,9"), aht=60)
    assert (
        dq.staff(csv("Start,End,Calls|11:30,12:00,30|12:00,12:30,30|12:30,1:00,30"), aht=60)[
            "load"
        ][2]
        == 1
    )


def test_a_profile_is_cut_to_the_hours_exactly():
    day = {"date": ["2030-01-07"], "calls": [700]}
    profile = {"time": ["08:00", "09:00"], "share": [2, 6]}
    with pytest.raises(dq.InputError, match="shorter interval"):
        dq.read_forecast(day, profile=profile, opening_hours="08:30-10:00")
    cut = dq.read_forecast(day, profile=profile, opening_hours="08:30-10:00", interval="30m")
    assert cut["calls"].to_list() == pytest.approx([100, 300, 300])
    profile = {"time": ["23:00", "00:00"], "share": [1, 3]}
    night = dq.read_forecast(day, profile=profile, opening_hours="Mon-Fri 23:00-01:00")
    assert night.rows() == [(datetime(2030, 1, 7, 23), 175), (datetime(2030, 1, 8), 525)]
    assert dq.read_forecast(day, opening_hours="8-8", interval="1h").height == 12


def test_an_unused_target_is_a_warning(csv, caplog):
    dq.staff(csv("Time,Calls,SL Goal (pct)|09:00,9,90|09:30,9,70"), aht=60)
    assert [record.levelname for record in caplog.records if "Unused" in record.message] == [
        "WARNING"
    ]


@pytest.mark.parametrize("name", ["Anrufe pro Stunde", "Calls p/h", "calls_ph", "Appels par heure"])
def test_a_rate_per_hour_in_other_words(name):
    table = {"time": ["08:00", "08:30"], name: [100, 200]}
    assert dq.read_forecast(table, calls_column=name)["calls"].to_list() == [50, 100]


def test_days_without_a_year_are_not_hours():
    assert dq.read_forecast({"start": ["01-01", "02-02"], "calls": [1, 2]})["start"][1].month == 2


def test_a_rows_target_is_used_or_said_to_be_unused(caplog):
    """100 erlangs need 107 agents for 80% in 20 s, and 104 for 80% in a minute."""
    rows = {"calls": [1000, 1000], "Target Time (s)": [20, 60], "Stretch goal": [1, 2]}
    plan = dq.staff(rows, aht=180, interval="30m", per_row=True)
    assert plan["agents"].to_list() == [107, 104]
    assert "'Stretch goal' is not used" in caplog.text
