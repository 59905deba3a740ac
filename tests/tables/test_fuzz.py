"""Every parser gives a result or an `InputError`, whatever is done to a valid input."""

import io
import math
import re
import warnings
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter
from hypothesis import example, given
from hypothesis import strategies as st

import diffq as dq
from diffq import notation
from diffq.analysis import by_formula
from diffq.tables import load_forecast, parse_duration, parse_share, read_roster

LAWS = [
    "gamma:mean=1,scv=2",
    "lognormal:mean=1,scv=2",
    "weibull:mean=1,scv=2",
    "pareto:mean=1,shape=3",
    "uniform:low=1,high=2",
    "erlang:mean=1,phases=2",
    "mean=1,scv=2,skewness=4",
    "poisson:rate=1",
    "empirical:samples=1/2/3",
    "discrete:values=1/2,probabilities=0.5/0.5",
    "hyperexponential:probabilities=0.5/0.5,means=1/2",
    "phasetype:initial=1/0,generator=-2/1;0/-3",
    "mmpp:generator=-1/1;2/-2,rates=1/2",
    "0.3*exponential:mean=1 + 0.7*deterministic:mean=2",
]
FORECASTS = [
    "start,calls,aht\n2030-01-07 08:00,10,240\n2030-01-07 08:30,12,250\n2030-01-07 09:00,0,\n",
    'Day;Date;Interval;Calls;AHT\nMon;7.1.30;08:00-08:15;"1.204,5";4:30\nMon;;08:15-08:30;9;3:10\n',
    "queue,time,calls,note\nA,8 am,1,x\nB,8 am,2,1.5\nA,9 am,3,7\nB,9 am,4,y\nTotal,,10,\n",
    "year,month,day,hour,minute,calls\n2030,1,7,8,0,5\n2030,1,7,8,30,6\n",
    "start\tcalls\n2030-01-07T08:00+01:00\t5\n2030-01-07T08:30+02:00\t6\n",
    "date,time,calls\n45000,830,5\n45000,900,6\n",
    "start,calls\n31 Dec 23:30,5\n1 Jan 00:00,6\n",
]
LOGS = [
    "arrival,service,wait,abandoned\n0,4,0,0\n1.5,4,2,0\n2,,3,1\n",
    "date,arrival,duration,outcome\n990101,0:00:31,0:01:10,AGENT\n990101,0:34:12,0:00:00,HANG\n",
    '{"ts": 1900000000000, "duration": 4, "a": {"b": 1}}\n{"ts": 1900000000500, "duration": 2}\n',
    "submit|start|end|state\n2030-01-07T08:00|2030-01-07T08:01|2030-01-07T08:09|ok\n"
    "2030-01-07T08:02|None|2030-01-07T08:03|lost\n",
    "timestamp,service_ms\n2030-01-07 08:00:00.25,400\n2030-01-07 08:00:01.5,300\n",
]
HISTORIES = [
    "start,calls,aht,agents,mean_wait,p_abandon\n08:00,100,180,14,20,10%\n08:30,120,180,16,0:25,0.1\n",
    "start,calls,aht,scheduled,asa,abandoned\n08:00,100,180,14,20,9\n08:30,0,,0,,0\n",
]
ROSTERS = ["start,servers\n08:00,1\n09:00,0\n", "from,agents\n2030-01-07 08:00,2\n"]
NETWORKS = [
    '[stations.a]\nservice = "exponential:mean=1"\nservers = 2\n[stations.b]\n'
    'service = "mean=1,scv=2"\n[arrivals]\na = "poisson:rate=0.5"\n[routing]\na = { b = 0.5 }\n',
    '[stations.a]\nservice = { x = "exponential:mean=1" }\ndiscipline = "ps"\n'
    '[routing]\n"a/x" = { "a/x" = 1 }\n[population]\n"a/x" = 3\n',
]
NUMBERS = ["0", "-1", "1e308", "1e-320", "1e200", "1e-200", "1e999", "nan", "inf", "9" * 19]
NUMBERS += ["9" * 400, "9" * 5000, "24", "60", "0000", "9999", "٣", "²", "1_0", "0.5", "true"]
MARKS = [*",;:/*+=.-\"'\n\t \0[]{}%éİ\ud800", "", "^a$", "total", "calls", "start", "N/A", "pm"]
MARKS += ['sep="\n', "sep=é\n", "2030-02-30", "0001-01-01 00:00", "23:59:60", "1900-01-01 10:00"]
CELLS = [None, True, -1, 0, 2**63 - 1, 1e308, math.nan, math.inf, "", "x", b"x", [1], {"a": 1}]
CELLS += [date.min, date.max, datetime.min, datetime.max, time(8), timedelta(-1), Decimal("1.5")]
CELLS += [timedelta(days=10**6), datetime(2030, 1, 7), date(2030, 1, 7), 0.5, 45000]


def mutated(random, samples):
    """A sample with a few of its words replaced, repeated or removed."""
    words = re.findall(r"\d+|[^\W\d]+|.", random.choice(samples), re.DOTALL)
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(words))
        if words[at].isdigit() and random.random() < 0.7:
            words[at] = random.choice(NUMBERS)
        else:
            words[at : at + random.choice([0, 1, 1, 5])] = [random.choice(MARKS + words)]
    return "".join(words)


def encoded(random, samples):
    return mutated(random, samples).encode(random.choice(["utf-8"] * 5 + ["utf-16"]), "replace")


def damaged(random, data):
    data = bytearray(data)
    for _ in range(random.choice([0, 0, 1, 3])):
        data[random.randrange(len(data))] = random.randrange(256)
    return bytes(data)


def workbook(random, samples):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "strings_to_numbers": True}) as book:
        style = book.add_format({"num_format": random.choice(["General", "h:mm", "d/m/yy"])})
        for _ in range(random.randint(1, 2)):
            sheet, text = book.add_worksheet(), mutated(random, samples).replace("\ud800", "")
            for row, line in enumerate(text.splitlines()):
                sheet.write_row(row, 0, re.split("[,\t]", line), style)
    return damaged(random, buffer.getvalue())


def parquet(random, samples):
    """The first sample, with one column of any type."""
    frame = pl.read_csv(samples[0].encode(), try_parse_dates=True)
    cell = random.choice(CELLS)
    odd = pl.Series([cell] + [random.choice([cell, None]) for _ in range(frame.height - 1)])
    name = random.choice([*frame.columns, "queue", "date", "other", "*", "^a$", ""])
    buffer = io.BytesIO()
    pl.DataFrame(frame.to_dict() | {name: odd}).write_parquet(buffer)
    return damaged(random, buffer.getvalue())


def read_law(text):
    with suppress(dq.InputError):
        notation.law("--service", text)


def read_amounts(text):
    with suppress(dq.InputError):
        assert 0 <= parse_duration("aht", text) < math.inf
    with suppress(dq.InputError):
        assert 0 <= parse_share("level", text) <= 1


def read_forecast(path):
    with suppress(dq.InputError):
        forecast = load_forecast(path)
        for column in forecast.frame.select("^(calls|aht)$"):
            assert column.is_between(0, math.inf, closed="left").all()
        assert 0 < forecast.interval() < math.inf


def read_log(path):
    with suppress(dq.InputError):
        for column in dq.read_log(path).select("^(arrival|service|wait)$"):
            assert column.is_between(0, math.inf, closed="left").all()


def replay_log(path):
    with suppress(dq.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", dq.AccuracyWarning)
        assert (dq.log_to_forecast(path, "1d")["calls"] >= 0).all()
        assert 0 <= by_formula(dq.Queue.from_log(path), "replay").mean < math.inf


def calibrate(path):
    with suppress(dq.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", dq.AccuracyWarning)
        assert 0 <= dq.calibrate(path).shrinkage < 1


def read_shifts(path):
    with suppress(dq.InputError):
        assert read_roster(path, pl.Series([datetime(2030, 1, 7, 9)]))["start"].is_sorted()


def read_network(path):
    with suppress(dq.InputError):
        dq.networks.read_network(path)


FILES = [(read_network, encoded, NETWORKS)]
FILES += [(read_forecast, make, FORECASTS) for make in (encoded, workbook, parquet)]
FILES += [(read_log, make, LOGS) for make in (encoded, workbook, parquet)]
FILES += [(replay_log, encoded, LOGS), (calibrate, encoded, HISTORIES)]
FILES += [(read_shifts, encoded, ROSTERS)]
RANDOMS = st.randoms(use_true_random=True)


@given(RANDOMS)
def test_laws(random):
    for _ in range(10):
        read_law(mutated(random, LAWS))


@given(st.text() | RANDOMS.map(lambda random: mutated(random, ["1h 4m30.5s", "1:04:30", "80%"])))
@example("1" * 10**5 + "!")
def test_durations_and_shares(text):
    read_amounts(text)


@pytest.mark.parametrize(("read", "make", "samples"), FILES)
@given(random=RANDOMS)
def test_files(tmp_path_factory, read, make, samples, random):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_bytes(make(random, samples))
    read(path)


@pytest.mark.parametrize(
    "text",
    [
        "gamma:mean=1e308,scv=2",
        "phasetype:initial=1/0,generator=-1e308/1;0/-3",
        "0.3*exponential:mean=1e308 + 0.7*deterministic:mean=2",
    ],
)
def test_laws_past_the_range_of_floats(text):
    with pytest.raises(dq.InputError):
        notation.law("--service", text)


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (dq.networks.read_network, "a = " + "9" * 5000, "not valid TOML"),
        (dq.networks.read_network, "a." * 10**5 + "a = 1", "dotted parts"),
        (dq.networks.read_network, '"a,".' * 20_000 + "a = 1", "dotted parts"),
        (dq.read_log, "arrival,service,wait_h\n1,1,1e308\n", "too long"),
        (dq.read_forecast, "start,calls" + "," * 10**5, "columns"),
        (dq.read_forecast, "start,calls\n08:00," + "1" * 10**5 + "x\n09:00,1\n", "a number"),
    ],
    ids=["digits", "deep key", "quoted key", "overflow", "wide", "long cell"],
)
def test_extreme_files(tmp_path, read, text, cause):
    (tmp_path / "file").write_text(text)
    with pytest.raises(dq.InputError, match=cause):
        read(tmp_path / "file")


@pytest.mark.parametrize("read", [dq.read_log, dq.networks.read_network])
@pytest.mark.parametrize("path", ["a\0b", "~$plan.xlsx"])
def test_odd_paths(read, path):
    with pytest.raises(dq.InputError, match="path"):
        read(path)


@pytest.mark.parametrize("cell", [[1], timedelta(1)])
def test_a_column_that_polars_cannot_cast_to_text(cell):
    with pytest.raises(dq.InputError, match="'abandoned'"):
        dq.read_log(pl.DataFrame({"arrival": [0], "service": [1], "abandoned": [cell]}))


def test_times_past_the_range_of_nanoseconds():
    log = dq.read_log({"arrival": ["1700-01-01", "2200-01-01"], "service": [timedelta(10**6)] * 2})
    assert log.row(1) == pytest.approx(
        ((date(2200, 1, 1) - date(1700, 1, 1)).total_seconds(), 86400e6), rel=1e-15
    )


def test_a_far_cell_is_refused_unless_it_is_only_formatted(tmp_path):
    def with_corner(value):
        with xlsxwriter.Workbook(tmp_path / "log.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_column("A1", ["arrival", 0])
            sheet.write_column("B1", ["service", 4])
            sheet.write("XFD1048576", value, book.add_format({"bold": True}))
        return dq.read_log(tmp_path / "log.xlsx")

    assert with_corner(None).rows() == [(0, 4)]
    with pytest.raises(dq.InputError, match="far from the table"):
        with_corner(1)
