"""From the bytes of a delimited file to a grid of text cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import polars as pl

from diffq.base import checks
from diffq.errors import InputError
from diffq.tables._column import notes, option

_SEPARATORS = "\t;|,"  # a tie goes to the first: commas also stand inside numbers
_JOINT = "\x1f"
_MAX_CELLS = 2 * 10**8
_MAX_COLUMNS = 2**14  # as in a spreadsheet
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def text_grid(name: str, data: bytes, encoding: str | None) -> tuple[pl.DataFrame, pl.Series, str]:
    """The cells, each row's line number, and the separator. Cells past a row's end are null."""
    text = _decode(name, data, encoding).replace("\r\n", "\n").replace("\r", "\n")
    declared = re.match(r'"?sep=([^"\n])"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    rows, lines = _split(name, text, separator)
    width = int(rows.list.len().to_numpy().max(initial=1))
    check_shape(name, len(rows), width)
    cells = rows.to_frame("row").select(
        pl.col("row").list.get(i, null_on_oob=True).str.strip_chars().alias(str(i))
        for i in range(width)
    )
    return cells, lines, separator


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large, before its cells are made."""
    remedy = "Remove the columns not needed."
    if columns > _MAX_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {_MAX_COLUMNS:,}. {remedy}"
        )
    checks.cells(name, rows * columns, remedy, most=_MAX_CELLS)


def _decode(name: str, data: bytes, encoding: str | None) -> str:
    encoding = encoding or marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"encoding is {encoding!r}. Give one such as utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{name} is not {encoding} text. Save it as UTF-8 CSV.") from None
        guess = _code_page(data)
        notes.info(
            "%s is not UTF-8: read as %s. To change, give %s.", name, guess, option("encoding")
        )
        text = data.decode(guess, errors="replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:65536]):
        raise InputError(f"{name} is not a text file. Give a CSV, TSV, xlsx or Parquet file.")
    for invisible in "\ufeff\u200b\u200e\u200f\x1a":
        text = text.replace(invisible, "")
    return text


def marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark, or the zero bytes of UTF-16 without one, say."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """A guess. Digits are the same in every code page, so it can only misspell a name."""
    head = data[:65536]
    if not re.search(rb"[\x80-\xff]{4}", head):  # lone accents: too little for a detector
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(head).best()
    return best.encoding if best else "cp1252"


def _separator(text: str) -> str:
    """The one that splits most of the first lines into the same number of cells."""

    def agreement(separator: str) -> int:
        rows = islice(csv.reader(io.StringIO(text[:65536]), delimiter=separator), 200)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    return max(_SEPARATORS, key=agreement) if re.search("[\t;|,]", text[:65536]) else ","


def _split(name: str, text: str, separator: str) -> tuple[pl.Series, pl.Series]:
    if '"' not in text:
        rows = pl.Series([text]).str.split("\n")[0].str.split(separator)
        return rows, pl.int_range(1, len(rows) + 1, eager=True)
    reader = csv.reader(io.StringIO(text + '\n""'), delimiter=separator, skipinitialspace=True)
    joined, lines = [], [1]
    try:
        for row in reader:
            joined.append(_JOINT.join(row))
            lines.append(reader.line_num + 1)
        # An open quote swallows the empty cell that was appended above.
        unclosed = lines[-2] if joined[-1] else None
    except csv.Error:
        unclosed = lines[-1]
    if unclosed:
        raise InputError(f"{name}, line {unclosed}: a quote is never closed. Close or remove it.")
    return pl.Series(joined).str.split(_JOINT), pl.Series(lines[:-1])
