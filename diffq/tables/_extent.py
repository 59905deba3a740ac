"""Refusing a workbook that is small on disk but too large to load.

Its reader fills the whole rectangle that a sheet's values span, whatever range the sheet
declares, and copies a shared text into each cell that has it. If that does not fit in memory,
it ends the process.
"""

import io
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import numpy as np
import polars as pl

from diffq.base.arrays import Ints
from diffq.errors import InputError
from diffq.tables._bytes import MAX_BYTES, MAX_PACKING, check_packing, is_modest

MAX_SHEET_CELLS = 5 * 10**7
MAX_SPARSE_CELLS = 2 * 10**6
"""Past this many cells, one in `_SPARSEST` must hold a value."""

_SPARSEST = 20
_BLOCK = 2**22
_REMEDY = "Save the table in it as CSV."
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError, OSError)
_CELL = r"<(?:\w+:)?c[\s/>]"
_NEAR_CELL = r'<c r="[A-Z][1-6]?[0-9]{1,4}"'  # up to Z69999, which is within MAX_SPARSE_CELLS
_ROW_OR_CELL = r"<(?:\w+:)?(?:row|c)(?:[\s/][^<>]*)?>(?:\s*</|\s*<(?:\w+:)?v>\d+<)?"
# Other formats are tried first in a process of their own, which may die in this one's place.
_TRIAL = """
import contextlib, sys, fastexcel
with contextlib.suppress(ImportError, ValueError, OSError):
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]),) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
with contextlib.suppress(fastexcel.FastExcelError):
    book = fastexcel.read_excel(sys.stdin.buffer.read())
    sheets = map(book.load_sheet, book.sheet_names)
    sys.exit(any(sheet.width * sheet.total_height > int(sys.argv[2]) for sheet in sheets))
"""


def check_extent(name: str, data: bytes) -> dict[str, InputError]:
    """Raise if the workbook is past a limit, or return the refusal for each sheet that is.

    Damage is left to the reader.
    """
    with suppress(*_DAMAGE, NotImplementedError), zipfile.ZipFile(io.BytesIO(data)) as book:
        unpacked = sum(part.file_size for part in book.infolist())
        if unpacked > MAX_BYTES:
            raise InputError(f"{name} unpacks to over the limit of 1 GB. {_REMEDY}")
        check_packing(name, len(data), unpacked, _REMEDY)
        if "xl/workbook.xml" in book.namelist():
            return _refusals(name, book, len(data))
    _try_apart(name, data)
    return {}


def _refusals(name: str, book: zipfile.ZipFile, size: int) -> dict[str, InputError]:
    parts = [part for part in book.infolist() if part.header_offset >= 0]
    shared = [part for part in parts if part.filename.lower().endswith("sharedstrings.xml")]
    lengths = _text_lengths(book.open(shared[0])) if shared else np.zeros(1, np.int64)
    refusals = {}
    for part in parts:
        if part in shared or part.filename.lower().endswith((".png", ".jpeg", ".bin")):
            continue
        if not _is_plainly_small(book.open(part), int(lengths.max()), size):
            try:
                _check_sheet(name, book.open(part), lengths, size)
            except InputError as refusal:
                refusals[_title(book, part.filename)] = refusal
    if "" in refusals:
        raise refusals[""]
    return refusals


def _title(book: zipfile.ZipFile, part: str) -> str:
    """The name of the sheet that is kept in `part`, or nothing if that is not plain."""
    from xml.etree.ElementTree import ParseError, fromstring

    with suppress(KeyError, ParseError, ValueError):
        links = fromstring(book.read("xl/_rels/workbook.xml.rels"))
        (link,) = (e.get("Id") for e in links if f"/{part}".endswith(e.get("Target") or "?"))
        sheets = fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        (title,) = (sheet.attrib["name"] for sheet in sheets if link in sheet.attrib.values())
        return title
    return ""


def _text_lengths(strings: IO[bytes]) -> Ints:
    """The bytes in each shared text, with its markup."""
    starts, offset = [], 0
    for block in _blocks(strings, rb"<"):
        starts += [offset + item.start() for item in re.finditer(rb"<(?:\w+:)?si[\s/>]", block)]
        offset += len(block)
    return np.diff([*(starts or [0]), offset])


def _is_plainly_small(sheet: IO[bytes], longest_text: int, size: int) -> bool:
    """Whether counting the cells proves what `_check_sheet` would take far longer to."""
    cells = 0
    for block in _blocks(sheet, _CELL.encode()):
        text = pl.Series([block.decode("latin-1")])
        cells += (found := text.str.count_matches(_CELL)[0])
        if found != text.str.count_matches(_NEAR_CELL)[0]:
            return False
    return cells * longest_text <= MAX_BYTES and is_modest(size, cells * longest_text)


def _check_sheet(name: str, sheet: IO[bytes], lengths: Ints, size: int) -> None:
    filled = text = rows = columns = 0
    for cells in _filled_cells(sheet):
        filled += cells.height
        text += int(lengths.take(cells["text"].drop_nulls().to_numpy(), mode="clip").sum())
        rows = max(rows, int(cells["row"].to_numpy().max(initial=0)))
        columns = max(columns, int(cells["column"].to_numpy().max(initial=0)))
    if rows * columns > min(MAX_SHEET_CELLS, max(MAX_SPARSE_CELLS, _SPARSEST * filled)):
        raise InputError(
            f"{name} has a sheet that reaches {_letters(columns)}{rows}: {rows * columns:,} cells, "
            f"of which {filled:,} hold a value. The limit is {MAX_SHEET_CELLS:,}, or "
            f"{MAX_SPARSE_CELLS:,} if they are nearly all empty. Delete the cells far from the "
            "table, or save it as CSV."
        )
    check_packing(name, size, text, "A long text fills many of its cells: remove that column.")
    if text > MAX_BYTES:
        raise InputError(f"{name} unpacks to over the limit of 1 GB. {_REMEDY}")


def _filled_cells(sheet: IO[bytes]) -> Iterator[pl.DataFrame]:
    """The row, the column and the shared text of each value. Formatting alone costs nothing."""
    tag, row, column = pl.col("tag"), pl.col("row"), pl.col("column")
    is_row = tag.str.contains(r"^<(?:\w+:)?row")
    place = tag.str.extract(r"""\sr\s*=\s*["']([^"']*)""")
    shared = tag.str.contains(r"""\st\s*=\s*["']s["']""")
    last_row = last_column = 0
    for block in _blocks(sheet, rb"<(?:\w+:)?c[\s>]"):
        tags = pl.Series([block.decode("latin-1")]).str.extract_all(_ROW_OR_CELL)[0]
        if tags.is_empty():
            continue
        cells = tags.to_frame("tag").select(
            is_row=is_row,
            filled=~is_row & ~tag.str.contains(r"/>|</$"),
            row=place.str.extract(r"(\d{1,12})").cast(pl.Int64),
            column=place.str.extract(r"([A-Za-z]{1,8})"),
            text=pl.when(shared).then(tag.str.extract(r">(\d{1,12})<$").cast(pl.Int64)),
        )
        numbers = {letters: _column(letters) for letters in cells["column"].drop_nulls().unique()}
        given = column.replace_strict(numbers, default=None, return_dtype=pl.Int64)
        cells = cells.with_columns(
            row=_counted_on(row, pl.col("is_row").cum_sum(), last_row),
            column=_counted_on(
                pl.when("is_row").then(0).otherwise(given),
                pl.int_range(1, pl.len() + 1),
                last_column,
            ),
        )
        last_row, last_column = cells["row"][-1], cells["column"][-1]
        yield cells.filter("filled")


def _counted_on(given: pl.Expr, steps: pl.Expr, last: int) -> pl.Expr:
    """A row or a cell that does not say where it is comes after the one before."""
    return (given - steps).forward_fill().fill_null(last) + steps


def _blocks(part: IO[bytes], boundary: bytes) -> Iterator[bytes]:
    """The part in blocks, cut before a match of `boundary` wherever there is one."""
    rest = b""
    while block := part.read(_BLOCK):
        block, near_end = rest + block, max(len(rest) + len(block) - 2**16, 0)
        cuts = [found.start() for found in re.compile(boundary).finditer(block, near_end)]
        cut = cuts[-1] if cuts else max(block.rfind(b"<"), 0)
        yield block[:cut]
        rest = block[cut:]
    yield rest


def _try_apart(name: str, data: bytes) -> None:
    memory = 4 * 10**8 + MAX_PACKING * len(data)
    cells = min(MAX_SHEET_CELLS, max(MAX_SPARSE_CELLS, _SPARSEST * len(data)))
    command = [sys.executable, "-P", "-c", _TRIAL, str(memory), str(cells)]
    if subprocess.run(command, input=data, capture_output=True, check=False).returncode:
        raise InputError(f"{name} is damaged, or too large to load. Save its table as xlsx or CSV.")


def _column(letters: str) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""
