"""Refusing an xlsx workbook that is small on disk but too large to load.

Its reader fills the whole rectangle up to a sheet's farthest value, and ends the process if
that does not fit in memory.
"""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from typing import IO

from diffq.errors import InputError

_MAX_UNPACKED = 10**9
_MAX_CELLS = 5 * 10**7
_DECLARED = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]{1,3})(\d{1,10})"')
_FILLED = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,10})"[^<>]*(?<!/)>(?!</)')


def check_extent(name: str, data: bytes) -> None:
    """Raise if the workbook is past a limit. Damage and other formats are left to the reader."""
    damage = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError, OSError)
    with suppress(*damage), zipfile.ZipFile(io.BytesIO(data)) as book:
        if sum(part.file_size for part in book.infolist()) > _MAX_UNPACKED:
            raise InputError(
                f"{name} unpacks to over the limit of {_MAX_UNPACKED / 1e9:g} GB. "
                "Save the table in it as CSV."
            )
        for part in book.infolist():
            if "worksheets/" in part.filename and part.header_offset >= 0:
                with book.open(part) as sheet:
                    _check_sheet(name, sheet)


def _check_sheet(name: str, sheet: IO[bytes]) -> None:
    head = sheet.read(4096)
    declared = _DECLARED.search(head)
    if declared and _column(declared[1]) * int(declared[2]) <= _MAX_CELLS:
        return
    # The declared range also covers cells that are only formatted, which cost nothing.
    columns, rows = {b"A"}, 0
    for cell in _FILLED.finditer(head + sheet.read()):
        columns.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(columns, key=_column)
    if _column(last) * rows > _MAX_CELLS:
        raise InputError(
            f"{name} has a sheet that reaches {last.decode()}{rows}, and the limit is "
            f"{_MAX_CELLS:,} cells. Delete the cells far from the table, or save it as CSV."
        )


def _column(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
