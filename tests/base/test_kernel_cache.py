"""A kernel is compiled again exactly when it must be, whatever happened to its entry."""

import os
import sys
import time
from pathlib import Path
from types import ModuleType

import numba
import pytest

import diffq as dq
from diffq.base import kernel_cache
from diffq.base.fingerprint import Fingerprint

CALLEE = """
from typing import NamedTuple
import numpy as np
from diffq.base.jit import implements, piece

STEP, TABLE = 1, np.array([1, 2])

class Pair(NamedTuple):
    first: int
    second: int

class Other(NamedTuple):
    first: int

def pick(pair): ...

@implements(pick, Pair)
def _pick(pair):
    return pair.first

@implements(pick, Other)
def _pick_other(other):
    return -other.first

@piece
def step(x, by=2):
    return x + STEP * by + TABLE[0]
"""
CALLER = """
import made_up_callee
from made_up_callee import Pair, pick
from diffq.base.jit import kernel

@kernel
def run(x):
    return made_up_callee.step(pick(Pair(x, 0)))

@kernel
def twice(x):
    return 2 * x
"""


@pytest.fixture
def load(monkeypatch):
    """Loads the two modules afresh, as another process would."""

    def fresh(old="", new=""):
        for name, text in ("made_up_callee", CALLEE), ("made_up_caller", CALLER):
            monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
            exec(text.replace(old, new), vars(module))
        return module

    return fresh


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "folders", lambda: ([tmp_path], tmp_path))
    return tmp_path


def compiles(kernel, argument=3):
    assert kernel(argument) == kernel.py_func(argument)
    return not kernel.stats.cache_hits


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("    return x +", '    """Words."""\n    # More.\n\n    return x +', False),
        ("def step(x, by=2)", "def step(x: int, by: int = 2) -> int", False),
        ("-other.first", "other.first", False),
        ("2 * x", "3 * x", False),
        ("x + STEP", "x - STEP", True),
        ("TABLE = 1,", "TABLE = 1.0,", True),
        ("[1, 2]", "[3, 2]", True),
        ("by=2", "by=3", True),
        ("pair.first", "pair.second", True),
        ("first: int\n    second: int", "second: int\n    first: int", True),
        ("@piece", "", True),
    ],
)
def test_the_key_follows_the_code_that_a_kernel_reaches(load, old, new, matters):
    assert old in CALLEE + CALLER
    before = Fingerprint(load().run).digest
    assert (Fingerprint(load(old, new).run).digest != before) == matters


def test_an_edit_to_a_callee_in_another_file_takes_effect(load, folder):
    assert load().run(1) == 4
    assert load("x + STEP", "x - STEP").run(1) == 0


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-99], lambda data: data[:999] + b"?" + data[1000:]]
)
def test_a_damaged_entry_is_a_miss_and_is_replaced(load, folder, damage):
    assert compiles(load().twice)
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert compiles(load().twice)
    assert not compiles(load().twice)


def test_an_entry_under_the_name_of_another_is_a_miss(load, folder):
    load().twice(1), load().twice(0.5)
    first, second = folder.iterdir()
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1]), second.write_bytes(contents[0])
    assert compiles(load().twice, 0.25)


def test_a_full_disk_is_harmless(load, folder, monkeypatch):
    def fill(path, data):
        path.touch()
        raise OSError("No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert compiles(load().twice)
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(("own", "kept"), [(False, 4), (True, 1)])
def test_old_versions_are_pruned(load, folder, monkeypatch, own, kept):
    monkeypatch.setattr(kernel_cache, "_PACKAGE", folder)
    monkeypatch.setattr(kernel_cache, "_OWN_FOLDER", folder if own else None)
    for name, days in ("idle-0-0.kernel", 31), ("used-0-0.kernel", 29):
        (folder / name).touch()
        os.utime(folder / name, (time.time() - days * 86_400,) * 2)
    for factor in range(6):
        load("2 * x", f"{factor} * x").twice(1)
    names = sorted(path.name.partition("-")[0] for path in folder.iterdir())
    assert names == ["twice"] * kept + ["used"]
    assert not compiles(load("2 * x", "5 * x").twice)


def test_without_the_compiler_a_kernel_runs_or_says_why_not(load, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    module = load()
    assert module.twice(4) == 8
    with pytest.raises(dq.InputError, match="Unset NUMBA_DISABLE_JIT"):
        module.run(1)
