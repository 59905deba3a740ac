"""diffq in the places where it is run. Each test needs an interpreter that has loaded nothing."""

import os
import subprocess
import sys

import pytest

KERNELS = """
import numba
from diffq.base.jit import kernel
from diffq.cli._messages import notes_on_stderr

with notes_on_stderr():
    assert numba.njit(lambda: 1)() == 1  # a user's own function

@kernel
def twice(x):
    return 2 * x

with notes_on_stderr():
    print(twice(2), twice(0.5))
"""
NO_FOLDER = """
import tempfile

def refuse(*_, **__):  # how numba tries a folder; permissions would not stop root
    raise PermissionError

tempfile.TemporaryFile = refuse
"""
JOBS = """
import multiprocessing, threading
from concurrent.futures import ThreadPoolExecutor
import diffq as dq

def queue():
    return dq.Queue(dq.Poisson(1), dq.Exponential(0.5))

def simulated(model):
    return dq.simulate(model, customers=100_000, rng=1).rows()

JOBS = [
    lambda: dq.wait(queue()).mean,
    lambda: simulated(queue()),
    lambda: dq.staff({"calls": [100]}, aht=180, interval=1800).rows(),
    lambda: float(dq.erlang_c(2, 1)),
    lambda: dq.networks.analyze(
        dq.networks.Network({"a": dq.networks.Station(queue().service)}, {"a": dq.Poisson(1)}, {})
    ).rows(),
    lambda: dq.markov.__all__ + dq.diffusion.__all__ + dq.orders.__all__ + dq.control.__all__,
] * 2

def together(job, start=threading.Barrier(len(JOBS))):
    start.wait()
    return job()

if __name__ == "__main__":
    with ThreadPoolExecutor(len(JOBS)) as threads:
        assert list(threads.map(together, JOBS)) == [job() for job in JOBS]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(simulated, [queue()]) == simulated(queue())
    print("same")
"""
SMALL_DISK = """
import resource, sys
from diffq.cli import main

sys.dont_write_bytecode = True
resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50))
main(["what-if", "--load", "5,50", "--aht", "3m", "-o", sys.argv[1]])
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX descriptors and limits")


@pytest.fixture
def python(tmp_path):
    def run(*arguments, script=None, env=None, **options):
        if script is not None:
            (tmp_path / "script.py").write_text(script)
            arguments = ("script.py", *arguments)
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env={**os.environ, **(env or {})},
            capture_output=True,
            encoding="latin-1",
            timeout=300,
            check=False,
            **options,
        )

    return run


def test_only_a_run_that_compiles_says_so(python, tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold, warm = python(script=KERNELS, env=env), python("script.py", env=env)
    assert cold.stdout == warm.stdout == "4 1.0\n"
    assert cold.stderr.count("note: Compiling") == 1
    assert warm.stderr == ""


def test_kernels_need_no_writable_folder(python):
    done = python(script=NO_FOLDER + KERNELS)
    assert done.stdout == "4 1.0\n"
    assert "NUMBA_CACHE_DIR" in done.stderr


def test_first_use_in_threads_and_a_spawned_process_agree_with_plain_calls(python):
    done = python(script=JOBS)
    assert done.stdout == "same\n", done.stderr


def test_help_is_readable_in_ascii(python):
    done = python("-m", "diffq", "converge", "--help", env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert done.stdout.isascii()
    assert "sqrt" in done.stdout
    assert "\\u" not in done.stdout


@posix
def test_notes_stay_out_of_the_data_when_stderr_is_closed(python):
    line = "-m diffq what-if --load 5 --aht 3m --format json -o plan.csv"
    assert python(*line.split(), preexec_fn=lambda: os.close(2)).stdout.startswith("[{")


@posix
@pytest.mark.parametrize("name", ["plan.csv", "plan.parquet", "plan.xlsx"])
def test_a_write_that_fails_midway_leaves_the_old_file(python, tmp_path, name):
    (tmp_path / name).write_text("old")
    done = python(name, script=SMALL_DISK)
    assert done.returncode == 1, done.stderr
    assert "cannot be written" in done.stderr
    assert (tmp_path / name).read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {name, "script.py"}
