"""The bytes of a file, a pipe, a device or standard input: unpacked, and within a limit."""

import gzip
import io
import os
import stat
import sys
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import IO, TypeAlias

from diffq.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 10**9
MAX_PACKING = 200
"""How many times its size a file may unpack to. Real tables pack by 3 to 50, and zeros by 1,000."""

_SMALL = 2 * 10**7  # bytes unpacked, below which no packing is too tight
_BLOCK = 2**20
_GZIP = b"\x1f\x8b"
_OTHER_ARCHIVES = {
    b"BZh91AY": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"7z\xbc\xaf": "7z",
}


def expanded(path: PathLike) -> Path:
    """With `~` for a home. A name such as `~$plan.xlsx` is nobody's home, and stays as it is."""
    if "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is not a path. Remove its null character.")
    return Path(os.path.expanduser(path))  # noqa: PTH111


def source_name(path: PathLike) -> str:
    """What a message calls `path`."""
    return "standard input" if os.fspath(path) == "-" else str(expanded(path))


def read_bytes(path: PathLike, *, most: int = MAX_BYTES, remedy: str = "Split it.") -> bytes:
    """All the blocks of `read_blocks`, joined."""
    return joined(read_blocks(path, most=most, remedy=remedy))


def joined(blocks: Iterable[bytes]) -> bytes:
    """In a buffer that grows in place, where `bytes.join` would hold the bytes twice."""
    whole = io.BytesIO()
    whole.writelines(blocks)
    return whole.getvalue()


def read_blocks(
    path: PathLike, *, most: int = MAX_BYTES, remedy: str = "Split it."
) -> Generator[bytes, None, None]:
    """The content in blocks of 1 MiB, with gzip unpacked. `-` is standard input.

    More than `most` bytes, packed or unpacked, raise `InputError` with the `remedy`.
    """
    name = source_name(path)
    size = f"{most / 1e9:g} GB" if most >= 10**9 else f"{most / 1e6:.3g} MB"
    excess = f"over the limit of {size}. {remedy}"
    try:
        with _opened(path) as file:
            stream = _Counted(file, most, f"{name} is {excess}")
            if stream.head.startswith(_GZIP):
                yield from _unpacked(name, stream, most, f"{name} unpacks to {excess}")
                return
            for mark, kind in _OTHER_ARCHIVES.items():
                if stream.head.startswith(mark):
                    raise InputError(f"{name} is packed with {kind}. Unpack it, or use gzip.")
            yield from iter(lambda: stream.read(_BLOCK), b"")
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise InputError(f"{name} is a damaged or cut gzip file. Copy it again.") from None
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check the path.") from None


def _opened(path: PathLike) -> AbstractContextManager[IO[bytes]]:
    if os.fspath(path) == "-":
        if not hasattr(sys.stdin, "buffer") or sys.stdin.isatty():
            raise InputError("The path - is standard input, but nothing is piped in. Give a file.")
        return nullcontext(sys.stdin.buffer)
    if expanded(path).is_dir():
        raise InputError(f"{expanded(path)} is a folder. Give the path of a file.")
    return expanded(path).open("rb")


class _Counted:
    """A stream that ends in `InputError` past `most` bytes, and whose `head` can be seen first."""

    def __init__(self, file: IO[bytes], most: int, refusal: str) -> None:
        if _known_size(file) > most:
            raise InputError(refusal)
        self._file, self._most, self._refusal = file, most, refusal
        self.head = self._unread = file.read(8)
        self.count = 0

    def read(self, size: int) -> bytes:
        block, self._unread = self._unread[:size], self._unread[size:]
        block += self._file.read(size - len(block))
        self.count += len(block)
        if self.count > self._most:
            raise InputError(self._refusal)
        return block

    def seek(self, offset: int) -> int:
        raise io.UnsupportedOperation("a stream is read once")


def _known_size(file: IO[bytes]) -> int:
    """0 for a pipe or a device, which do not know theirs."""
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return 0
    return status.st_size if stat.S_ISREG(status.st_mode) else 0


def _unpacked(name: str, packed: _Counted, most: int, refusal: str) -> Iterator[bytes]:
    count = 0
    with gzip.GzipFile(fileobj=packed, mode="rb") as file:
        while block := file.read(_BLOCK):
            count += len(block)
            if count > most:
                raise InputError(refusal)
            check_packing(name, packed.count, count, "If it is a real table, unpack it first.")
            yield block


def check_packing(name: str, packed: int, unpacked: int, remedy: str) -> None:
    """Refuse a small file that would fill the memory."""
    if not is_modest(packed, unpacked):
        raise InputError(f"{name} unpacks to over {MAX_PACKING} times its size. {remedy}")


def is_modest(packed: int, unpacked: int) -> bool:
    """Whether `check_packing` lets these sizes pass."""
    return unpacked <= max(_SMALL, MAX_PACKING * packed)
