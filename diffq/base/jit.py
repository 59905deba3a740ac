"""The one way that kernels are compiled: on first call, without the GIL, and cached on disk."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function`. Indices are not checked, so its caller validates them.

    numba's cache does not notice an edit to a callee in another file: after one, delete the
    package's `__pycache__` folders.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, AttributeError):  # no folder is writable, or the JIT is off
        compiled.enable_caching()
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
