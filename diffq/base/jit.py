"""The one way that kernels are compiled: on first call, without the GIL, and cached on disk."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload, register_jitable

P = ParamSpec("P")
R = TypeVar("R")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the first pause. numba has no such event for a kernel that it finds on disk."""

    def __init__(self) -> None:
        self.notes: dict[object, str] = {}
        self._said = False

    def on_start(self, event: Any) -> None:
        # A user's own functions come here too. numba's lock lets in one thread at a time.
        if not self._said and (note := self.notes.get(event.data["dispatcher"])):
            self._said = True
            logging.getLogger("diffq").info("Compiling for this kind of problem. %s", note)

    def on_end(self, event: Any) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)


@cache
def _sources() -> str:
    """A digest of the package's code."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:10]


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function`. Indices are not checked, so its caller validates them."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    note = "No folder can keep the result: set NUMBA_CACHE_DIR to a writable one."
    # numba's cache misses a change to a callee in another file, as after an upgrade. It names its
    # files by the function, so for a moment that name also says which sources it was made from.
    name, function.__qualname__ = function.__qualname__, f"{function.__qualname__}-{_sources()}"
    with suppress(RuntimeError, AttributeError):  # no folder is writable, or the JIT is off
        compiled.enable_caching()
        note = "Later runs start sooner."
    function.__qualname__ = name
    _announcer.notes[compiled] = note
    return cast(Callable[P, R], compiled)


def piece(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call `function`. Cheaper to compile than a kernel, as Python has no way in."""
    register_jitable(error_model="numpy")(function)
    return function


def implements(
    generic: Callable[..., Any], kind: type
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a function the body of `generic` when its first argument is the named tuple `kind`.

    The choice is made as a kernel compiles: it costs nothing to run, and bodies that a kernel
    does not use are never compiled.
    """

    def register(function: Callable[P, R]) -> Callable[P, R]:
        def choose(first: object, *_: object) -> Callable[P, R] | None:
            return function if getattr(first, "instance_class", None) is kind else None

        options = {"error_model": "numpy", "forceinline": True}
        overload(generic, jit_options=options, strict=False)(choose)
        return function

    return register
