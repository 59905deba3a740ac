"""Frames to files and to text. A file is replaced whole or not at all."""

import errno
import io
import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import polars.selectors as cs

from diffq.base import checks
from diffq.errors import InputError
from diffq.tables._bytes import PathLike, expanded
from diffq.tables._cells import flat
from diffq.tables._grid import FORMULA
from diffq.tables._pages import Page
from diffq.tables._workbook import write_workbook

_DEVICE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
_FORMULA = f"^({FORMULA})"


def write_table(
    frame: pl.DataFrame, path: PathLike, pages: Callable[[], Sequence[Page]] = tuple
) -> None:
    """Write CSV, Parquet, JSON or xlsx, by the extension of `path`. A workbook gets the `pages`."""
    check_output(path)
    with replacing(path) as temporary:
        if (extension := Path(path).suffix.lower()) == ".xlsx":
            write_workbook(frame, temporary, pages())
        else:
            _WRITERS[extension](frame, temporary)


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, a path that `write_table` should not write."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"{path} has no known extension. Use one of: {', '.join(_WRITERS)}.")
    target = _target(path)
    for source in map(expanded, inputs):
        if target.exists() and source.exists() and target.samefile(source):
            raise InputError(f"{path} is also the input. Write to another file.")
    with _beside(path, target) as trial:  # permissions do not tell whether a file can be made
        trial.write_bytes(b"\n")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a path with the same extension, which replaces `path` if the block succeeds."""
    target = _target(path)
    with _beside(path, target) as temporary:
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        temporary.replace(target)


@contextmanager
def _beside(path: PathLike, target: Path) -> Iterator[Path]:
    """A new file in the folder of `target`, which is gone when the block ends."""
    temporary = target.with_name(f".diffq-{secrets.token_hex(8)}{Path(path).suffix}")
    try:
        try:
            temporary.touch(exist_ok=False)
            yield temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        if error.errno is None:  # not the system's, and it says all that there is to say
            raise
        raise _unwritable(path, error) from None


def to_text(frame: pl.DataFrame, format: str) -> str:
    """CSV, or a JSON list of rows. JSON has no infinity, so there it is the text `Infinity`."""
    if checks.choice("format", format, ("csv", "json")) == "csv":
        guarded = flat(frame).with_columns(_text().str.replace(_FORMULA, "'${1}"))
        names = pl.Series(frame.columns, dtype=pl.String).str.replace(_FORMULA, "'${1}")
        return _plain(guarded, " ").rename(dict(zip(frame.columns, names, strict=True))).write_csv()
    rows = [json.dumps(row, ensure_ascii=False, default=str) for row in _json_rows(frame)]
    return "[" + ",\n ".join(rows) + "]\n"


def _target(path: PathLike) -> Path:
    """The file that a write would replace: a link is followed, and so survives."""
    try:
        target = Path(os.path.realpath(expanded(path)))
        if not target.parent.is_dir():
            raise InputError(f"The folder of {path} does not exist. Create it first.")
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is a folder or a device. Give the path of a file.")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise InputError(f"{path} is read-only. Write somewhere else.")
    except OSError as error:
        raise _unwritable(path, error) from None
    return target


class _DeviceFault(OSError, InputError):
    """It is an `InputError` too, for programs that catch that around a write."""


def _unwritable(path: PathLike, error: OSError) -> Exception:
    """A full or failing disk is no fault of the input."""
    problem = f"{path} cannot be written: {error.strerror or error}."
    if error.errno in _DEVICE_FAULTS:
        return _DeviceFault(f"{problem} Make room on its disk, or write somewhere else.")
    locked = isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)
    remedy = "Close it if it is open, or write elsewhere." if locked else "Write somewhere else."
    return InputError(f"{problem} {remedy}")


def _text() -> pl.Expr:
    return pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String)


def _plain(frame: pl.DataFrame, between: str) -> pl.DataFrame:
    """Times as ISO text, durations as seconds, and NaN as null."""
    return frame.with_columns(
        cs.datetime(time_zone=None).dt.to_string(f"%Y-%m-%d{between}%H:%M:%S%.f"),
        cs.datetime(time_zone="*").dt.to_string(f"%Y-%m-%d{between}%H:%M:%S%.f%:z"),
        cs.time().dt.to_string("%H:%M:%S%.f"),
        cs.duration().dt.total_microseconds() / 1e6,
        cs.float().fill_nan(None),
    )


def _json_rows(frame: pl.DataFrame) -> Iterator[dict[str, object]]:
    spelled = {float("inf"): "Infinity", float("-inf"): "-Infinity"}
    for row in _plain(frame, "T").iter_rows(named=True):
        yield {k: spelled.get(v, v) if isinstance(v, float) else v for k, v in row.items()}


def _parquet(frame: pl.DataFrame) -> bytes:
    """In memory, as polars would report a full disk by an error of its own."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


_WRITERS: dict[str, Callable[[pl.DataFrame, Path], object]] = {
    ".csv": lambda frame, path: path.write_bytes(to_text(frame, "csv").encode()),
    ".parquet": lambda frame, path: path.write_bytes(_parquet(frame)),
    ".json": lambda frame, path: path.write_bytes(to_text(frame, "json").encode()),
    ".xlsx": write_workbook,
}
