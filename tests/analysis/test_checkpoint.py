import errno
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import diffq as dq

QUEUE = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
SWEEP = {"one": QUEUE, "two": dq.Queue(dq.Empirical([1, 2, 6]), dq.Moments(4, scv=2), 2)}
OPTIONS = {"customers": 2e5, "at": [1], "quantiles": [0.9], "rng": 1}
SAMPLE = Path(__file__).with_name("checkpoint_format_1")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_lost_and_damaged_work_is_done_again(tmp_path):
    unbroken = dq.simulate(SWEEP, **OPTIONS)
    assert dq.simulate(SWEEP, checkpoint=tmp_path, **OPTIONS).equals(unbroken)
    first, second, *_ = sorted(tmp_path.glob("*-*.parquet"))
    first.unlink()
    second.write_bytes(second.read_bytes()[:100])
    assert dq.simulate(SWEEP, checkpoint=tmp_path, threads=1, **OPTIONS).equals(unbroken)


def test_a_call_without_a_seed_resumes_with_the_stored_one(tmp_path):
    first, again = (dq.compare(QUEUE, precision=0.01, checkpoint=tmp_path) for _ in range(2))
    assert first.equals(again)


def test_a_killed_run_resumes(tmp_path):
    script = (
        "import sys, diffq as dq; queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1));"
        "dq.simulate(queue, customers=3e8, rng=1, threads=1, checkpoint=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path]) as process:
        while len(list(tmp_path.glob("*of*"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert 2 <= len(list(tmp_path.glob("*of*"))) < 32
    resumed = dq.simulate(QUEUE, customers=3e8, rng=1, checkpoint=tmp_path)
    assert resumed.equals(dq.simulate(QUEUE, customers=3e8, rng=1))


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    write = Path.write_bytes

    def fills_up(path, data):
        if len(list(tmp_path.iterdir())) < 4:
            return write(path, data)
        write(path, data[:50])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fills_up)
        with pytest.raises(dq.InputError, match="No space"):
            dq.simulate(QUEUE, checkpoint=tmp_path, **OPTIONS)
    assert len(contents(tmp_path)) == 3
    assert dq.simulate(QUEUE, checkpoint=tmp_path, **OPTIONS).equals(dq.simulate(QUEUE, **OPTIONS))


@pytest.mark.parametrize(
    ("queue", "change"),
    [
        (SWEEP, {"rng": 2}),
        (SWEEP, {"customers": 3e5}),
        (SWEEP, {"variance_reduction": False}),
        (SWEEP | {"two": dq.Queue(dq.Empirical([1, 3, 5]), dq.Moments(4, scv=2), 2)}, {}),
    ],
)
def test_a_folder_from_other_settings_is_refused_and_left_alone(tmp_path, queue, change):
    dq.simulate(SWEEP, checkpoint=tmp_path, **OPTIONS)
    before = contents(tmp_path)
    with pytest.raises(dq.InputError, match="made with another"):
        dq.simulate(queue, checkpoint=tmp_path, **OPTIONS | change)
    assert contents(tmp_path) == before


def test_other_folders_and_files_are_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(dq.InputError, match="is no checkpoint"):
        dq.simulate(QUEUE, checkpoint=tmp_path)
    with pytest.raises(dq.InputError, match="cannot be opened"):
        dq.simulate(QUEUE, checkpoint=tmp_path / "notes.txt")


@pytest.mark.parametrize("seed", ["32!4", None])
def test_a_damaged_seed_is_refused(tmp_path, seed):
    dq.simulate(QUEUE, customers=2e4, checkpoint=tmp_path)
    path = tmp_path / "settings.parquet"
    pl.read_parquet(path.read_bytes()).with_columns(seed=pl.lit(seed)).write_parquet(path)
    with pytest.raises(dq.InputError, match=r"seed in settings\.parquet is damaged"):
        dq.simulate(QUEUE, customers=2e4, checkpoint=tmp_path)


def test_the_stored_sample_of_format_1_opens_whole(tmp_path):
    """Never remake the sample: it stands for the folders that users have."""
    folder = shutil.copytree(SAMPLE, tmp_path / "sample")
    options = {"customers": 4000, "at": [1], "rng": 1}
    resumed = dq.simulate(QUEUE, checkpoint=folder, **options)
    assert contents(folder) == contents(SAMPLE)
    assert pl.read_parquet(folder / "settings.parquet")["format"].item() == 1
    sums = np.hstack([sums_of(path) for path in SAMPLE.glob("*of*")])
    assert resumed["estimate"][-1] == pytest.approx(sums[4].sum() / sums[3].sum(), rel=1e-12)
    assert resumed["estimate"][0] == pytest.approx(1, abs=0.1)


def sums_of(path):
    row = pl.read_parquet(path).row(0, named=True)
    return np.reshape(row["sums"], row["sums_shape"])


def test_a_folder_of_format_1_keeps_its_plan_and_only_what_is_missing_is_run(tmp_path, monkeypatch):
    folder = shutil.copytree(SAMPLE, tmp_path / "sample")
    next(folder.glob("*-2of4*")).unlink()
    kept = contents(folder)
    monkeypatch.setattr("diffq.simulation.run._driver.plan_run", None)
    frame = dq.simulate(QUEUE, customers=4000, at=[1], rng=1, checkpoint=folder)
    (new,) = contents(folder).keys() - kept.keys()
    assert "-2of4-105+125" in new
    assert kept.items() <= contents(folder).items()
    assert frame.equals(dq.simulate(QUEUE, customers=4000, at=[1], checkpoint=folder))


def test_no_flipped_bit_changes_the_answer(tmp_path):
    options = {"customers": 2e4, "rng": 1, "checkpoint": tmp_path}
    unbroken, rng = dq.simulate(QUEUE, **options), np.random.default_rng(1)
    for _ in range(25):
        path = min(tmp_path.glob("*of*"))
        content = bytearray(path.read_bytes())
        content[rng.integers(len(content))] ^= 1 << int(rng.integers(8))
        path.write_bytes(content)
        assert dq.simulate(QUEUE, **options).equals(unbroken)


@pytest.mark.parametrize("row", [2, 3, 4, 9])
def test_a_wild_total_in_format_1_is_redone(tmp_path, caplog, row):
    folder = shutil.copytree(SAMPLE, tmp_path / "sample")
    path = min(folder.glob("*of*"))
    sums = sums_of(path)
    sums[row, 0] *= 2.0**256
    pl.read_parquet(path).with_columns(sums=pl.Series(sums.ravel()).implode()).write_parquet(path)
    frame = dq.simulate(QUEUE, customers=4000, at=[1], rng=1, checkpoint=folder)
    assert "damaged" in caplog.text
    assert frame["estimate"][0] == pytest.approx(1, abs=0.1)


LINE = dq.networks.Network({"a": dq.networks.Station(dq.Exponential(1))}, arrivals={"a": QUEUE.gap})


@pytest.mark.parametrize(
    "call",
    [
        partial(dq.networks.compare, LINE, customers=2e4, quantiles=[0.9]),
        partial(dq.rare_tail, QUEUE, [5, 9], precision=0.05),
        partial(dq.control.simulate, [0.3], [[1]], slots=1e4),
    ],
)
def test_every_engine_resumes_without_running_again(tmp_path, monkeypatch, call):
    first = call(checkpoint=tmp_path, rng=1)
    assert first.equals(call(rng=1))
    monkeypatch.setattr("diffq.simulation.run._driver._Job.run", None)
    assert call(checkpoint=tmp_path).equals(first)
