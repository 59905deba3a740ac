"""The one way that kernels are compiled: on first call, without the GIL, and cached on disk."""

from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar, cast

import numba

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
