"""The examples in the docstrings run, and print what they show."""

import doctest
import importlib
import sys
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import diffq as dq

PACKAGE = Path(dq.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


class Finder(doctest.DocTestFinder):
    def _from_module(self, module, thing):
        """Before Python 3.11.5, doctest passes over a cached property."""
        inner = thing.func if isinstance(thing, cached_property) else thing
        return super()._from_module(module, inner)


def failures(module):
    """The report on each example that fails."""
    scope = {"dq": dq, "np": np, "pl": pl}
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    reports = []
    for docstring in Finder().find(module, globs=scope):
        runner.run(docstring, out=reports.append)
    assert runner.tries, f"doctest finds none of the examples in {module.__name__}"
    return reports


@pytest.mark.parametrize("name", MODULES)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    reports = failures(importlib.import_module(name))
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    assert not reports, "".join(reports)


def test_a_wrong_example_fails():
    module = type(sys)("made_up", ">>> float(dq.erlang_b(1, 1))\n0.5\n>>> 1 + 1\n3")
    assert ["1 + 1" in report for report in failures(module)] == [True]
