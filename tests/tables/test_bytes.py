import gzip
import io
import os
import threading

import pytest

import diffq as dq
from diffq.tables import read_bytes

TEXT = b"start,calls\n08:00,5\n08:30,7\n"


def test_gzip_is_known_by_its_content_and_may_have_several_members(tmp_path):
    path = tmp_path / "forecast.csv"
    path.write_bytes(gzip.compress(TEXT[:15]) + gzip.compress(TEXT[15:]))
    assert dq.read_forecast(path)["calls"].to_list() == [5, 7]


@pytest.mark.parametrize("data", [TEXT, gzip.compress(TEXT)], ids=["plain", "gzip"])
def test_standard_input(monkeypatch, data):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert read_bytes("-") == TEXT


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_up_to_the_limit(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    writer = threading.Thread(target=path.write_bytes, args=(TEXT,))
    writer.start()
    with pytest.raises(dq.InputError, match="over the limit"):
        read_bytes(path, most=10)
    writer.join()


@pytest.mark.parametrize(
    ("data", "most", "message"),
    [
        (gzip.compress(TEXT * 100), 1000, "unpacks to over the limit"),
        (gzip.compress(b"\n" * 10**6) * 900, 10**9, "over 200 times its size"),
        (gzip.compress(TEXT)[:-9], 1000, "damaged or cut"),
        (b"\xfd7zXZ\0", 1000, "packed with xz"),
    ],
    ids=["large", "tight", "cut", "xz"],
)
def test_packed_files_that_are_refused(tmp_path, data, most, message):
    (path := tmp_path / "log.gz").write_bytes(data)
    with pytest.raises(dq.InputError, match=message):
        read_bytes(path, most=most)
