"""Files that are unusual, and still what somebody's export looks like."""

import gzip
from datetime import datetime

import polars as pl
import pytest

from diffq import InputError, read_forecast, read_log
from diffq.tables import load_forecast


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Поддержка", "Продажи"]),
        ("cp1250", ["Obsługa", "Sprzedaż"]),
        ("cp1255", ["מכירות", "תמיכה"]),
        ("shift_jis", ["サポート", "営業"]),
        ("cp1252", ["Bestellübersicht", "Réclamations"]),
    ],
)
def test_names_in_a_code_page_are_right_or_doubted(tmp_path, caplog, encoding, names):
    rows = "".join(f"{name},{start},5\n" for name in names for start in ("08:00", "08:30"))
    (path := tmp_path / "a.csv").write_bytes(f"queue,start,calls\n{rows}".encode(encoding))
    guessed = set(read_forecast(path)["queue"])
    assert guessed == set(names) or "--encoding" in caplog.text
    assert set(read_forecast(path, encoding=encoding)["queue"]) == set(names)


def test_a_long_quoted_cell(tmp_path):
    (path := tmp_path / "a.csv").write_text(f'arrival,service,note\n0,1,"{"x," * 10**5}"\n2,3,y\n')
    assert read_log(path).rows() == [(0, 1), (2, 3)]


def test_the_spellings_of_iso_8601():
    starts = ["20250113T233000Z", "2025-01-13T24:00:00Z"]
    forecast = read_forecast({"start": starts, "calls": [1, 2], "aht": ["PT4M30S", "PT1H"]})
    assert forecast.drop("calls").rows() == [
        (datetime(2025, 1, 13, 23, 30), 270),
        (datetime(2025, 1, 14), 3600),
    ]


def test_a_repeated_text_is_not_unpacked_unless_it_is_used(tmp_path):
    log = pl.DataFrame({"arrival": range(20_000)}).with_columns(service=1, note=pl.lit("x" * 10**4))
    log.write_parquet(path := tmp_path / "a.parquet")
    assert read_log(path).height == 20_000
    with pytest.raises(InputError, match="unpacks"):
        read_log(path, abandoned_column="note")


def test_a_small_gzip_of_countless_rows_is_refused(tmp_path):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"arrival,service\n" + b"\n" * 6 * 10**7))
    with pytest.raises(InputError, match="unpacks"):
        read_log(path)


@pytest.mark.parametrize(
    "span",
    [
        "2030-01-07T{0}:00:00.000Z/2030-01-07T{0}:30:00.000Z",
        "2030-01-07T{0}:00-05:00/2030-01-07T{0}:30-05:00",
        "2030-01-07T{0}:00:00/PT30M",
        "2030-01-07T{0}:00/{0}:30",
        "20300107T{0}0000Z/20300107T{0}3000Z",
        "2030-01-07 {0}:00 - 2030-01-07 {0}:30",
        "2030/01/07 {0}:00:00 to 2030/01/07 {0}:29:59",
    ],
)
def test_an_interval_from_its_start_to_its_end(span):
    forecast = load_forecast({"interval": [span.format("08"), span.format("09")], "calls": [1, 2]})
    assert forecast.frame["start"].to_list() == [datetime(2030, 1, 7, 8), datetime(2030, 1, 7, 9)]
    assert forecast.interval() == 1800


def test_a_comma_in_a_duration_with_its_unit():
    def seconds(*cells, **options):
        return read_log({"arrival": [0, 1], "service": cells}, **options)["service"].to_list()

    assert seconds("3,5 min", "0,125 s") == [210, 0.125]
    with pytest.raises(InputError, match="--decimal"):
        seconds("1,200 ms", "900 ms")
    assert seconds("1,200 ms", "900 ms", decimal=".") == [1.2, 0.9]
    assert seconds("1,200 s", "900 ms", decimal=",") == [1.2, 0.9]


def test_a_log_of_iis_is_refused_with_a_remedy_that_works(tmp_path):
    rows = "date time cs-method time-taken\n2030-01-07 09:00:00 GET 250\n"
    (path := tmp_path / "iis.log").write_text(f"#Software: IIS\n#Version: 1.0\n#Fields: {rows}")
    with pytest.raises(InputError, match="W3C extended log"):
        read_log(path)
    path.write_text(rows.replace(" ", "\t"))
    assert read_log(path, service_unit="ms")["service"].to_list() == [0.25]
