"""The examples in the docstrings run, and print what they show."""

import doctest
import importlib
import inspect
import re
import sys
from functools import cached_property
from pathlib import Path
from types import FunctionType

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


def public_names():
    packages = {f"dq.{name}": getattr(dq, name) for name in dir(dq) if name not in dq.__all__}
    return {
        f"{prefix}.{name}": getattr(module, name)
        for prefix, module in {"dq": dq, **packages}.items()
        for name in module.__all__
    }


def own_members(kind):
    """A class's public methods and properties, each with the docstring that `help` shows."""
    for name in dir(kind):
        home = next(each for each in kind.__mro__ if name in vars(each))
        member = vars(home)[name]
        functions = FunctionType | property | cached_property | classmethod | staticmethod
        if name[0] != "_" and home.__module__.startswith("diffq") and isinstance(member, functions):
            documented = (vars(each)[name].__doc__ for each in kind.__mro__ if name in vars(each))
            yield name, getattr(kind, name), next(filter(None, documented), "")


def gaps(thing, text):
    """What someone who has read nothing else would miss."""
    if not text:
        yield "no docstring"
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return
    signature = inspect.signature(thing)
    for name in signature.parameters:
        if name not in ("self", "cls") and name[0] != "_" and not re.search(rf"\b{name}\b", text):
            yield f"{name} is not described"
    if len(str(signature)) > 1100 or re.search(r"numpy\._|_SupportsArray", str(signature)):
        yield "the signature is unreadable"


@pytest.mark.parametrize(("name", "thing"), public_names().items(), ids=public_names())
def test_help_is_enough(name, thing):
    text = thing.__doc__ or ""
    missing = [*gaps(thing, text), *["no example"] * (">>>" not in text)]
    if inspect.isclass(thing):
        for member, function, own in own_members(thing):
            missing += [f"{member}: {gap}" for gap in gaps(function, own)]
    assert missing == []
