"""From the text of a delimited file to grids of text cells, a few megabytes at a time."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.errors import InputError

MAX_CELLS = 2 * 10**8
MAX_COLUMNS = 2**14  # as in a spreadsheet
MAX_LINE = 10**7
PART = 3 * 2**20
"""Characters in one grid. Its cells take some ten times that."""

FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
"""How text starts that a spreadsheet would run. In CSV it gets a leading apostrophe."""

_SEPARATORS = "\t;|,"  # a tie goes to the first: commas also stand inside numbers


@dataclass(frozen=True)
class Grid:
    """Rows of text that are not yet cut into cells, and the line on which each starts."""

    records: pl.Series
    lines: pl.Series
    separator: str
    quoted: bool = False
    guarded: bool = False

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, rows: slice) -> "Grid":
        return replace(self, records=self.records[rows], lines=self.lines[rows])

    def keep(self, rows: pl.Series) -> "Grid":
        return replace(self, records=self.records.filter(rows), lines=self.lines.filter(rows))

    def followed_by(self, other: "Grid") -> "Grid":
        records, lines = (
            pl.concat([self.records, other.records]),
            pl.concat([self.lines, other.lines]),
        )
        quoted, guarded = self.quoted or other.quoted, self.guarded or other.guarded
        return Grid(records, lines, self.separator, quoted, guarded)

    def without_blank_rows(self) -> "Grid":
        filled = self.records.str.contains(rf'[^\s"{_escaped(self.separator)}]')
        return self if filled.all() else self.keep(filled)

    @cached_property
    def widths(self) -> pl.Series:
        return self._fields.list.len()

    def cells(self, positions: Iterable[int]) -> pl.DataFrame:
        """The trimmed cells at these positions: empty text if empty, and null past a row's end."""
        return self._fields.to_frame("row").select(
            self._plain(pl.col("row").list.get(i, null_on_oob=True)).alias(str(i))
            for i in positions
        )

    def filled_past(self, width: int) -> pl.Series:
        """Whether each row has anything after its first `width` cells."""
        rest = self._fields.list.slice(width).list.join("")
        return rest.str.contains(rf'[^\s"{_escaped(self.separator)}]')

    @cached_property
    def _fields(self) -> pl.Series:
        if not self.quoted:
            return self.records.str.split(self.separator)
        pattern = _field(self.separator) + _escaped(self.separator)
        return (self.records + self.separator).str.extract_all(pattern)

    def _plain(self, field: pl.Expr) -> pl.Expr:
        if self.quoted:
            field = field.str.strip_suffix(self.separator).str.strip_chars_start(" ")
            inside = field.str.slice(1).str.replace_all('"("?)', "${1}")
            field = pl.when(field.str.starts_with('"')).then(inside).otherwise(field)
        if self.guarded:
            field = field.str.replace(f"^'({FORMULA})", "${1}")
        return field.str.strip_chars()


def text_grids(name: str, blocks: Iterator[str]) -> Iterator[Grid]:
    """The rows in `blocks` of text, less the blank ones. There is at least one grid."""
    first = next(blocks, "")
    declared = re.match(r'"?sep=([^"\n])"?\n', first, re.IGNORECASE)
    if declared:
        first = first[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(first.lstrip("\n")[:65536])
    line, rest = 1, ""
    for text in whole_lines(name, chain([first], blocks)):
        text, rest = rest + text, ""
        if quoted := '"' in text:
            records, lines, rest = _quoted_records(text, line, separator)
        else:
            records, lines = numbered_lines(text, line)
        line += text.count("\n") - rest.count("\n")
        if len(rest) > MAX_LINE:
            break
        yield Grid(records, lines, separator, quoted, "'" in text).without_blank_rows()
    if rest:
        raise InputError(f"{name}, line {line}: a quote is never closed. Close or remove it.")


def whole_lines(name: str, blocks: Iterable[str]) -> Iterator[str]:
    """The text in parts that each end with a line's end."""
    text = ""
    for block in blocks:
        text += block
        if len(text) >= PART and (end := text.rfind("\n") + 1):
            yield text[:end]
            text = text[end:]
        if len(text) > MAX_LINE:
            raise InputError(
                f"{name} has a line of over {MAX_LINE:,} characters. Give a row on each line."
            )
    yield text if text.endswith("\n") else text + "\n"


def numbered_lines(text: str, first: int) -> tuple[pl.Series, pl.Series]:
    """The lines that are not empty, and their numbers."""
    records = pl.Series([text.rstrip("\n")]).str.split("\n")[0]  # quick for endless empty lines
    filled = records != ""
    return records.filter(filled), filled.arg_true().cast(pl.Int64) + first


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large, before its cells are made."""
    remedy = "Remove the columns not needed."
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. {remedy}"
        )
    checks.cells(name, rows * columns, remedy, most=MAX_CELLS)


def _quoted_records(text: str, first: int, separator: str) -> tuple[pl.Series, pl.Series, str]:
    """The whole records, their first lines, and the text from a record whose quote stays open."""
    field = _field(separator)
    record = rf"(?:{field}{_escaped(separator)})*{field}\n+"
    records = pl.Series([text]).str.extract_all(f"{record}|(?s:.+)")[0]
    rest = "" if records[-1:].str.contains(rf"\A{record}\z").item() else records[-1]
    if rest:
        records = records[:-1]
    spans = records.str.count_matches("\n", literal=True).to_numpy().astype(np.int64)
    return records.str.strip_chars_end("\n"), pl.Series(first + spans.cumsum() - spans), rest


def _field(separator: str) -> str:
    """The pattern of a cell. A quote opens it or means nothing; text may follow the closing one."""
    mark, indent = _escaped(separator), "" if separator == " " else " *"
    rest = rf"[^{mark}\n]*"
    return rf'{indent}(?:"(?:[^"]|"")*"(?:[^"{mark}\n]{rest})?|[^" {mark}\n]{rest})?'


def _escaped(character: str) -> str:
    return rf"\x{{{ord(character):x}}}"


def _separator(text: str) -> str:
    """The one that splits most of the first lines into the same number of cells."""

    def agreement(separator: str) -> int:
        rows = islice(csv.reader(io.StringIO(text), delimiter=separator), 200)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    return max(_SEPARATORS, key=agreement) if re.search("[\t;|,]", text) else ","
