"""Files that are unusual, and still what somebody's export looks like."""

import gzip
from datetime import datetime

import polars as pl
import pytest

from diffq import InputError, read_forecast, read_log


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
