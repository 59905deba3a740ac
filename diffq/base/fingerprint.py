"""A digest of all that goes into a kernel: its code, its callees and the constants they read.

numba looks only at the kernel's own file, so it misses a change to a callee in another. This
follows the objects in memory instead. Paths, line numbers, comments, docstrings and annotations
play no part, so that copies of the package share their compiled kernels.
"""

import dis
import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

OPTIONS: dict[Callable[..., Any], dict[str, object]] = {}
"""How each function that kernels may call is compiled."""
BODIES: dict[tuple[Callable[..., Any], type], Callable[..., Any]] = {}
"""The body of each generic function for each kind of first argument."""

_LIBRARIES = {"llvmlite", "numba", "numpy", "scipy", *sys.stdlib_module_names}


class Fingerprint:
    """The digest of `roots` and of all that they reach."""

    def __init__(self, *roots: object) -> None:
        self._hash = hashlib.sha256()
        self._seen: dict[object, int] = {}
        self._has_intrinsics = False
        self._add(roots)
        # In the order of discovery, as the order of import differs from run to run.
        done: set[tuple[int, int]] = set()
        while bodies := {
            place: body
            for (generic, kind), body in BODIES.items()
            if generic in self._seen and kind in self._seen
            if (place := (self._seen[generic], self._seen[kind])) not in done
        }:
            done.update(bodies)
            self._add(sorted(bodies.items()))

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()[:20]

    @property
    def needs_compiler(self) -> bool:
        """Whether some of the code has no meaning in plain Python."""
        return self._has_intrinsics or any(generic in self._seen for generic, _ in BODIES)

    def _say(self, *words: object) -> None:
        self._hash.update(repr(words).encode())

    def _add(self, thing: Any) -> None:
        if isinstance(thing, FunctionType | type | ModuleType):
            self._definition(thing)
        elif isinstance(thing, Dispatcher):
            self._add((thing.py_func, thing.targetoptions))
        elif isinstance(thing, _Intrinsic):
            self._intrinsic(thing._defn)
        elif isinstance(thing, types.Type):
            self._numba_type(thing)
        elif isinstance(thing, np.ndarray):
            self._say(thing.dtype, thing.shape, thing.tobytes())
        elif isinstance(thing, dict):
            self._add(list(thing.items()))
        elif isinstance(thing, set | frozenset):
            self._add(sorted(thing, key=repr))
        elif isinstance(thing, tuple | list):
            self._definition(type(thing))
            self._say(len(thing))
            for part in thing:
                self._add(part)
        else:
            self._say(type(thing).__name__, thing)

    def _definition(self, thing: Any) -> None:
        if thing in self._seen:
            self._say(self._seen[thing])
            return
        self._seen[thing] = len(self._seen)
        self._say(_home(thing), getattr(thing, "__qualname__", ""))
        if _is_library(thing):  # its version stands for its code
            return
        if isinstance(thing, type):
            members = vars(thing)
            self._add(
                [members.get(name) for name in ("_fields", "_field_defaults", "_member_map_")]
            )
            self._add([member for member in members.values() if isinstance(member, FunctionType)])
        elif isinstance(thing, FunctionType):
            self._function(thing)

    def _function(self, function: FunctionType) -> None:
        instructions, names, attributes = _read(function.__code__)
        self._say(instructions, OPTIONS.get(function))
        self._add((function.__defaults__, function.__kwdefaults__))
        used = [function.__globals__.get(name) for name in names]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        for thing in used:  # grows, as `module.name` is followed
            self._add(thing)
            if isinstance(thing, ModuleType) and not _is_library(thing):
                inside = [vars(thing)[name] for name in attributes if name in vars(thing)]
                used += [part for part in inside if not any(part is old for old in used)]

    def _intrinsic(self, typer: FunctionType) -> None:
        """Its whole module counts: the operators of a new type are not reached by any name."""
        self._has_intrinsics = True
        self._add(typer)
        module = typer.__module__
        if module in self._seen:
            return
        self._seen[module] = len(self._seen)
        for name, thing in typer.__globals__.items():
            imported = callable(thing) and _home(thing) != module
            if not (name.startswith("__") or imported):
                self._add(thing)

    def _numba_type(self, kind: Any) -> None:
        if isinstance(kind, types.Dispatcher):
            self._add(kind.dispatcher)
        elif isinstance(kind, types.BaseTuple):
            self._add((getattr(kind, "instance_class", None), tuple(kind)))
        else:
            self._say(kind.name)
            self._add(getattr(kind, "instance_class", None))
            if isinstance(kind, types.List | types.ListType):
                self._add(kind.dtype)


def _home(thing: Any) -> str:
    return (
        thing.__name__ if isinstance(thing, ModuleType) else str(getattr(thing, "__module__", ""))
    )


def _is_library(thing: Any) -> bool:
    return _home(thing).partition(".")[0] in _LIBRARIES


@cache
def _read(code: CodeType) -> tuple[str, list[str], list[str]]:
    """The instructions as text, the global names that they read, and the attributes."""
    steps = list(_steps(code))
    names = [value for name, value in steps if name in {"LOAD_GLOBAL", "LOAD_NAME"}]
    attributes = [value for name, value in steps if name in {"LOAD_ATTR", "LOAD_METHOD"}]
    return repr(steps), list(dict.fromkeys(names)), list(dict.fromkeys(attributes))


def _steps(code: CodeType) -> Iterator[tuple[str, Any]]:
    yield "arguments", (code.co_argcount, code.co_kwonlyargcount, code.co_varnames)
    for instruction in dis.get_instructions(code):
        value = instruction.argval
        if isinstance(value, CodeType):
            yield from _steps(value)
        else:
            steady = sorted(value, key=repr) if isinstance(value, frozenset) else value
            yield instruction.opname, steady
    yield "end", None
