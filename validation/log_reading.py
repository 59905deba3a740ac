"""The time and memory that logs take to read, and that files made to unpack large take to refuse.

    python validation/log_reading.py [ROWS]

Each file is read in a process of its own. Memory is that process's peak, with Python's own, as a
multiple of the file's size. Time is a multiple of `polars.read_csv` or `read_ndjson` on the same
file, which infers nothing. Logs have a tenth of ROWS (ten million by default), and then ROWS.
"""

import gzip
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

MEASURED = """
import logging, sys, time
import polars as pl
import diffq as dq
logging.disable()
dq.read_log({"arrival": [0], "service": [1]})
path, began = sys.argv[2], time.process_time()
try:
    eval(sys.argv[1])
except dq.InputError as error:
    print("refused:", str(error).replace(path, "it")[:60], file=sys.stderr)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time() - began, int(peak.split()[1]) * 1024)
"""


def measured(call, path):
    """Processor seconds, peak bytes and any refusal."""
    done = subprocess.run(
        [sys.executable, "-c", MEASURED, call, path], capture_output=True, text=True, check=True
    )
    return *map(float, done.stdout.split()), done.stderr.strip()


def logs(rows):
    rng = np.random.default_rng(1)
    arrival, service = rng.exponential(0.1, rows).cumsum(), rng.exponential(2, rows)
    plain = pl.DataFrame({"arrival": arrival.round(3), "service": service.round(3)})

    def moment(seconds):
        stamp = datetime(2030, 1, 7) + pl.duration(milliseconds=seconds * 1000)
        return stamp.dt.to_string("%Y-%m-%dT%H:%M:%S%.3fZ")

    begins, ends = moment(pl.col("arrival")), moment(pl.col("arrival") + pl.col("service"))
    yield "numbers.csv", plain.write_csv
    yield "out of order.csv", plain.sort(pl.sum_horizontal(pl.all())).write_csv
    yield "numbers.jsonl", plain.write_ndjson
    yield "start and end.csv", plain.select(created_at=begins, finished_at=ends).write_csv
    stamped = plain.select(timestamp=begins, duration="service")
    yield "quoted.csv", lambda path: stamped.write_csv(path, quote_style="always")


def bombs():
    header = b"arrival,service\n0,1\n"
    yield "empty lines.csv", header + b"\n" * 5 * 10**7
    yield "empty cells.csv", header + b",\n" * 25 * 10**6
    yield "zeros.csv.gz", gzip.compress(header + b"0,0\n" * 10**8, 6)
    yield "one line.csv", header + b"," * 5 * 10**7
    yield "open quote.csv", header + b'"' + b"1,1\n" * 10**7
    yield "deep.jsonl", b'{"arrival": 0, "service": 1}\n{"a":' + b"[" * 10**6


def main(rows):
    with tempfile.TemporaryDirectory() as folder:
        for size in (rows // 10, rows):
            for name, write in logs(size):
                write(path := Path(folder, name))
                seconds, peak, _ = measured("dq.read_log(path)", path)
                polars = "pl.read_ndjson(path)" if "json" in name else "pl.read_csv(path)"
                ratio, bytes_ = seconds / measured(polars, path)[0], path.stat().st_size
                print(
                    f"{name:18} {size:>11,} rows, {bytes_ / 1e6:4.0f} MB: {seconds:5.1f} s, "
                    f"{ratio:4.1f} × polars; {peak / 1e6:4.0f} MB, {peak / bytes_:.1f} × the file",
                    flush=True,
                )
                path.unlink()
        for name, data in bombs():
            (path := Path(folder, name)).write_bytes(data)
            seconds, peak, refusal = measured("dq.read_log(path)", path)
            print(f"{name:18} {seconds:5.1f} s, {peak / 1e6:4.0f} MB {refusal}", flush=True)


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10**7)
