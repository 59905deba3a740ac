"""Input past each limit in docs/size-limits.md is refused, at the size that the page states.

The cases run under a cap on memory and time, in one child process: this file as a script.
"""

import json
import os
import re
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import diffq as dq

MEMORY, SECONDS = 4 * 2**30, 60  # the time, for each case, only tells a refusal from a hang

RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
UNIT = dq.Exponential(1)
QUEUE = dq.Queue(dq.Poisson(0.9), UNIT)
ROW = {"arrival_rate": [1], "service_mean": [1]}
TARGET = {"aht": 240, "service_level": 0.8, "within": 20}


def staff(calls, **options):
    return dq.staff({"calls": calls}, interval="15m", **TARGET, **options)


def network(nodes):
    stations = {f"s{i}": dq.networks.Station(UNIT) for i in range(nodes)}
    return dq.networks.Network(stations, arrivals={"s0": dq.Poisson(0.5)})


def zeros(size):
    with Path("zeros").open("wb") as file:
        file.truncate(size)  # takes no room on the disk
    return "zeros"


def text(content):
    Path("table.csv").write_text(content)
    return "table.csv"


def parquet(rows, columns):
    frame = pl.select(pl.repeat(True, rows).alias(str(i)) for i in range(columns))
    frame.write_parquet("table.parquet")
    return "table.parquet"


def workbook_with_far_cell(value):
    with xlsxwriter.Workbook("far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["calls", 10, 20])
        sheet.write("XFD1048576", value, book.add_format({"bold": True}))
    return "far.xlsx"


def workbook_that_unpacks_to(megabytes):
    with (
        zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/sharedStrings.xml", "w") as part,
    ):
        for _ in range(megabytes):
            part.write(bytes(10**6))
    return "packed.xlsx"


# Each case: words from its row of the page, and the call.
CASES = {
    "servers": ("Servers (or", lambda: dq.Queue(UNIT, UNIT, 10**7 + 1)),
    "capacity": ("| Capacity |", lambda: dq.Queue(UNIT, UNIT, capacity=2 * 10**7 + 1)),
    "sample": ("Numbers in a sample", lambda: UNIT.sample((10**5, 10**5))),
    "phases": ("Phases of a", lambda: dq.Coxian(np.ones(1000), np.ones(1001))),
    "mixture": ("Laws in a", lambda: dq.Mixture([1 / 101] * 101, [UNIT] * 101)),
    "merge": ("Processes merged", lambda: dq.processes.merge(*[UNIT] * 1001)),
    "broadcast": ("Numbers in a sample", lambda: dq.erlang_b(np.ones((10**5, 1)), np.ones(10**5))),
    "simulate": ("`compare` | Customers", lambda: dq.simulate(QUEUE, customers=2e15)),
    "points": ("Points in `at`", lambda: dq.simulate(QUEUE, at=np.arange(10_001))),
    "threads": ("Threads", lambda: dq.simulate(QUEUE, threads=4097)),
    "trace": ("`trace` | Customers", lambda: dq.trace(QUEUE, 250_000_001)),
    "sample_wait": (
        "`sample_wait` | Expected",
        lambda: dq.sample_wait(dq.Queue(dq.Poisson(0.9999), UNIT), 10**7),
    ),
    "converge": (
        "Values of `servers`",
        lambda: dq.converge(QUEUE, "qed", servers=range(10, 1011), beta=1),
    ),
    "load": ("Load of an interval", lambda: staff([4e6])),
    "simulated intervals": (
        "Intervals; calls",
        lambda: staff(np.ones(40_001), method="simulation"),
    ),
    "simulated calls": ("Intervals; calls", lambda: staff(np.full(501, 1e4), method="simulation")),
    "scv": ("scv of arrivals", lambda: staff([10], aht_scv=31, method="simulation")),
    "solved intervals": ("Intervals; load", lambda: staff(np.ones(40_001), method="transient")),
    "solved load": ("Intervals; load", lambda: staff([1e5], method="transient")),
    "table servers": ("`wait_table`", lambda: dq.wait_table(ROW | {"servers": [10**6 + 1]})),
    "ahead": ("`ahead`", lambda: dq.classical.wait_given(QUEUE, 2 * 10**7 + 1)),
    "sizes": ("| `sizes`", lambda: dq.simulate(QUEUE, sizes=np.arange(1001))),
    "what_if": (
        "Combinations of targets",
        lambda: dq.what_if(np.ones(10**6), aht=240, service_level=0.8, within=range(1, 12)),
    ),
    "file": ("Size of a file or", lambda: dq.read_log(zeros(10**9 + 1))),
    "empty cells": (
        "Unpacked over",
        lambda: dq.read_forecast(text("a," * 999 + "a" + "\n1" * 10**5)),
    ),
    "text columns": ("Columns; cells", lambda: dq.read_log(text("a," * 10**6 + "a\n1"))),
    "parquet cells": ("Columns; cells", lambda: dq.read_forecast(parquet(10**7, 21))),
    "sheet cells": ("Cells of an xlsx", lambda: dq.read_log(workbook_with_far_cell(1))),
    "unpacked workbook": ("Size of a file or", lambda: dq.read_log(workbook_that_unpacks_to(1001))),
    "network file": ("parts of a dotted key", lambda: dq.networks.read_network(zeros(2**26 + 1))),
    "nodes": ("Nodes (a class", lambda: network(2001)),
    "network paths": ("Visits in", lambda: dq.networks.paths(network(1), [0, 1e11])),
    "states": ("`markov` | States", lambda: dq.markov.BirthDeath(1, 2, states=10**7 + 1)),
    "chain path": (
        "of a path; paths",
        lambda: dq.markov.DTMC([[1.0]]).simulate(10**8 + 1, start=0),
    ),
    "diffusion paths": (
        "Numbers in a sample",
        lambda: dq.diffusion.RBM(-1, 1).paths(range(10**4), count=10**6),
    ),
    "walk": ("Numbers in a sample", lambda: dq.diffusion.scaled_walk(UNIT, 10**6, paths=10**4)),
    "sources": ("Sources;", lambda: dq.classical.finite_source(QUEUE, 2**23 + 1)),
    "coupling": ("Pairs in a", lambda: dq.orders.quantile_coupling(UNIT, UNIT, 10**8 + 1)),
}


def try_every_case():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    for name, (_, call) in CASES.items():
        signal.alarm(SECONDS)
        try:
            call()
            outcome = "accepted"
        except dq.InputError as error:
            outcome = f"InputError: {error}"
        except Exception as error:
            outcome = f"{type(error).__name__}: {error}"
        print(json.dumps([name, outcome]), flush=True)


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    child = subprocess.run(
        [sys.executable, __file__],
        cwd=tmp_path_factory.mktemp("limits"),
        # Each thread reserves address space, which counts toward the cap.
        env=os.environ | {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    ended = f"the process ended with status {child.returncode}: {child.stderr[-500:]}"
    return dict.fromkeys(CASES, ended) | dict(map(json.loads, child.stdout.splitlines()))


def numbers_in(text):
    """Whether written as 20,000,000, as 2e+07 or as 2 × 10⁷."""
    text = re.sub(f"[{RAISED}]+", r"^\g<0>", text).translate(
        str.maketrans(RAISED, "0123456789", ",")
    )
    found = re.findall(r"(?:([\d.]+) × )?(\d[\d.]*(?:e\+\d+)?)(?:\^(\d+))?", text)
    return {
        float(factor or 1) * float(base.rstrip(".")) ** int(power or 1)
        for factor, base, power in found
    }


def stated(words):
    """The limits in the one row of the page that has these words."""
    page = Path(__file__).parents[1] / "docs" / "size-limits.md"
    table = page.read_text(encoding="utf-8").partition("## Growth")[0]
    (row,) = (line for line in table.splitlines() if line.startswith("|") and words in line)
    return numbers_in(row.split("|")[-2])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_input_past_each_limit_is_refused(outcomes):
    wrong = {
        name: outcome
        for name, outcome in outcomes.items()
        if not (outcome.startswith("InputError") and stated(CASES[name][0]) & numbers_in(outcome))
    }
    assert not wrong


def test_a_far_cell_that_is_only_formatted_does_not_count(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forecast = dq.read_forecast(workbook_with_far_cell(None), interval="15m")
    assert forecast["calls"].to_list() == [10, 20]


if __name__ == "__main__":
    try_every_case()
