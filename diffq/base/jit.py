"""The one way that kernels are compiled: on first call, without the GIL, and cached on disk."""

import logging
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from diffq.base.fingerprint import BODIES, OPTIONS, Fingerprint
from diffq.base.kernel_cache import KernelCache, folders
from diffq.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the first pause. numba has no such event for a kernel that it finds on disk."""

    def __init__(self) -> None:
        self.kernels: set[object] = set()
        self._said = False

    def on_start(self, event: Any) -> None:
        # A user's own functions come here too. numba's lock lets in one thread at a time.
        if not self._said and event.data["dispatcher"] in self.kernels:
            self._said = True
            note = "No folder can keep the result: set NUMBA_CACHE_DIR to a writable one."
            if folders()[1]:
                note = "Later runs start sooner."
            logging.getLogger("diffq").info("Compiling for this kind of problem. %s", note)

    def on_end(self, event: Any) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function`. Indices are not checked, so its caller validates them."""
    return _compiled(function)


def in_place_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that neither makes nor returns an array, and so need not count references.

    Each count is an atomic instruction, and a tuple of arrays passed in a loop pays for many.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Callable[P, R], **options: object) -> Callable[P, R]:
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    options |= {"nogil": True, "error_model": "numpy"}
    compiled = numba.njit(**options)(function)
    compiled._cache = KernelCache(function, options)
    _announcer.kernels.add(compiled)
    return cast(Callable[P, R], compiled)


def _interpreted(function: Callable[P, R]) -> Callable[P, R]:
    """`function` as plain Python, if it has a meaning there."""

    @cache
    def needs_compiler() -> bool:
        return Fingerprint(function).needs_compiler

    @wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        if needs_compiler():
            raise InputError(
                "NUMBA_DISABLE_JIT is set, but the simulator uses vector instructions that exist "
                "only in compiled code. Unset NUMBA_DISABLE_JIT to simulate."
            )
        with np.errstate(all="ignore"):  # as in compiled code
            return function(*args, **kwargs)

    return run


def piece(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call `function`. Cheaper to compile than a kernel, as Python has no way in."""
    OPTIONS[function] = {"error_model": "numpy"}
    register_jitable(**OPTIONS[function])(function)
    return function


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A piece for an inner loop, where a call would cost more than its work."""
    OPTIONS[function] = {"error_model": "numpy", "forceinline": True}
    register_jitable(**OPTIONS[function])(function)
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

        OPTIONS[function] = {"error_model": "numpy", "forceinline": True}
        BODIES[generic, kind] = function
        overload(generic, jit_options=dict(OPTIONS[function]), strict=False)(choose)
        return function

    return register
