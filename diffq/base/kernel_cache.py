"""Compiled kernels on disk, in place of numba's cache.

An entry is one file, named by all that went into it, with a checksum, and written atomically.
There is no index for two processes to fight over. A bad entry is a miss, and a failed save costs
only another compilation.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils
from numba.misc.appdirs import user_cache_dir

from diffq.base.fingerprint import Fingerprint

_PACKAGE = Path(__file__).parents[1]
_OWN_FOLDER = _PACKAGE / "__pycache__" / "kernels"
_SHARED_VERSIONS = 4  # of one kernel, in a folder that other installations may use too
_UNUSED_SECONDS = 30 * 86_400
_SETTINGS = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"


@cache
def folders() -> tuple[list[Path], Path | None]:
    """The folders to read, and the one to write. A read-only one may have been filled earlier."""
    places = [_OWN_FOLDER, Path(user_cache_dir("numba", False)) / "diffq"]
    if numba.config.CACHE_DIR:
        places.insert(0, Path(numba.config.CACHE_DIR) / "diffq")
    for count, folder in enumerate(places, 1):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return places[:count], folder
    return places, None


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The entries of one kernel, with the methods that numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any], options: dict[str, object]) -> None:
        self._function, self._options = function, options

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._name(signature, context.codegen())
        for folder in folders()[0]:
            with suppress(Exception):  # whatever is wrong with an entry, compiling mends it
                stored = (folder / name).read_bytes()
                checksum, payload = stored[:32], stored[32:]
                if checksum == _checksum(name, payload):
                    result = compiler.CompileResult._rebuild(context, *pickle.loads(payload))
                    with suppress(OSError):
                        os.utime(folder / name)  # pruning goes by the last use
                    return result
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        folder = folders()[1]
        if folder is None or result.lifted or result.library.has_dynamic_globals:
            return  # such code holds addresses of this process
        name = self._name(signature, result.codegen)
        draft = folder / f"{uuid.uuid4().hex}.draft"
        with suppress(OSError, pickle.PicklingError):
            payload = serialize.dumps(result._reduce())
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_checksum(name, payload) + payload)
                draft.replace(folder / name)
            finally:
                draft.unlink(missing_ok=True)
        with suppress(OSError):
            _prune(folder, name)

    def _name(self, signature: Any, codegen: Any) -> str:
        """kernel-use-version: the use is the argument types and the machine."""
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        use = Fingerprint(
            self._function.__module__,
            [type(kind).__name__ if "0x" in kind.name else kind.name for kind in arguments],
            codegen.magic_tuple(),
            sys.implementation.cache_tag,
        )
        version = Fingerprint(
            self._function,
            self._options,
            arguments,
            [sys.version, numba.__version__, llvmlite.__version__, np.__version__],
            [getattr(numba.config, setting, None) for setting in _SETTINGS],
        )
        return f"{self._function.__name__.strip('<>')}-{use.digest}-{version.digest}.kernel"


def _checksum(name: str, payload: bytes) -> bytes:
    """With the name in it, a sound entry under another's name fails too."""
    return hashlib.sha256(name.encode() + payload).digest()


def _prune(folder: Path, newest: str) -> None:
    """Drop the older versions of the entry `newest`, and all that has long been unused."""
    used = {}
    for path in [*folder.glob("*.kernel"), *folder.glob("*.draft")]:
        with suppress(OSError):  # another process may be pruning too
            used[path] = path.stat().st_mtime
    stale = [path for path in used if used[path] < time.time() - _UNUSED_SECONDS]
    family = newest.rpartition("-")[0]
    older = [path for path in used if path.name.startswith(family) and path.name != newest]
    older.sort(key=used.__getitem__, reverse=True)
    if folder == _OWN_FOLDER:
        stale += [*older, *_PACKAGE.glob("**/__pycache__/*.nb[ic]")]  # left by earlier releases
    else:
        stale += older[_SHARED_VERSIONS - 1 :]
    for path in stale:
        path.unlink(missing_ok=True)
