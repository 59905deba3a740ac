import errno
import json
import math
import subprocess
import sys
import zipfile
from datetime import datetime

import fastexcel
import polars as pl
import pytest

from diffq import InputError
from diffq.tables import check_output, replacing, to_text, write_table
from diffq.tables._table import load_table

FRAME = pl.DataFrame(
    {
        "start": [datetime(2025, 1, 6, 8), datetime(2025, 1, 6, 9), None],
        "=name": ["=1+1", "{=2+2}", None],
        "wait": [-1.5, math.inf, None],
    }
)


def test_csv_guards_text_and_leaves_numbers():
    assert to_text(FRAME, "csv").splitlines() == [
        "start,'=name,wait",
        "2025-01-06 08:00:00,'=1+1,-1.5",
        "2025-01-06 09:00:00,{=2+2},inf",
        ",,",
    ]


def test_json_is_strict():
    rows = json.loads(to_text(FRAME, "json"), parse_constant=pytest.fail)
    assert rows[0] == {"start": "2025-01-06T08:00:00", "=name": "=1+1", "wait": -1.5}
    assert [row["wait"] for row in rows[1:]] == ["Infinity", None]


def test_parquet_round_trip(tmp_path):
    write_table(FRAME, tmp_path / "out.PARQUET")
    assert pl.read_parquet(tmp_path / "out.PARQUET").equals(FRAME)


def test_a_workbook_has_no_formulas(tmp_path):
    write_table(FRAME, path := tmp_path / "out.xlsx")
    with zipfile.ZipFile(path) as book:
        assert b"<f" not in book.read("xl/worksheets/sheet1.xml")
    sheet = fastexcel.read_excel(path).load_sheet(0).to_polars()
    assert sheet.select("start", "=name").rows() == FRAME.select("start", "=name").rows()[:2]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")

    def interrupted():
        with replacing(path) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.doc", "extension"), ("no/a.csv", "folder"), ("d.csv", "folder"), ("in.csv", "input")],
)
def test_bad_outputs(tmp_path, name, cause):
    (tmp_path / "d.csv").mkdir()
    (tmp_path / "in.csv").touch()
    with pytest.raises(InputError, match=cause):
        check_output(tmp_path / name, inputs=[tmp_path / "d.csv" / ".." / "in.csv"])


@pytest.mark.parametrize("extension", ["csv", "xlsx", "json", "parquet"])
def test_text_comes_back_as_it_was_written(tmp_path, extension):
    names = ["+1", "'+1", "=A1", "-", "<r>R&D</r>", "_x0041_", "Продажи"]
    frame = pl.DataFrame({"queue": names, "calls": range(len(names))})
    write_table(frame, path := tmp_path / f"out.{extension}")
    assert load_table(path, wanted=()).cells["queue"].to_list() == names


def test_a_workbook_says_when_it_cuts_text(tmp_path, caplog):
    write_table(pl.DataFrame({"note": ["x" * 40_000]}), tmp_path / "out.xlsx")
    assert "row 2, column 1 is cut" in caplog.text


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_lists_are_written_as_text(tmp_path, extension):
    write_table(
        pl.DataFrame({"n": [1, 2], "tags": [["a"], None]}), path := tmp_path / f"a.{extension}"
    )
    assert load_table(path, wanted=()).cells["tags"].to_list() == ['["a"]', None]


@pytest.mark.parametrize(("number", "status"), [(errno.ENOSPC, 1), (errno.EROFS, 2)])
def test_an_output_that_cannot_be_made_is_refused_before_the_work(tmp_path, number, status):
    script = f"""
import os, pathlib, diffq, diffq.cli
def fail(*_):
    raise OSError({number}, os.strerror({number}))
pathlib.Path.write_bytes, diffq.methods = fail, None
diffq.cli.main("methods --arrivals mean=2,scv=1 --service mean=1,scv=1 -o out.csv".split())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, list(tmp_path.iterdir())) == (status, [])
    assert "cannot be written" in done.stderr
    assert "Close it" not in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_termination_leaves_no_temporary_file(tmp_path):
    script = """
import signal, diffq.cli, diffq.tables._write as write
write._WRITERS[".csv"] = lambda *_: signal.raise_signal(signal.SIGTERM)
diffq.cli.main("what-if --load 5 --aht 4m -o out.csv".split())
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (143, [])
