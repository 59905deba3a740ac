"""Opening a path, a frame or a dict of columns, whatever its format."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any, Protocol, TypeAlias

import polars as pl

from diffq.base import checks
from diffq.errors import InputError
from diffq.tables._bytes import joined, read_blocks, source_name
from diffq.tables._column import Table
from diffq.tables._encoding import text_blocks
from diffq.tables._frames import FrameReader
from diffq.tables._grid import text_grids
from diffq.tables._header import GridReader
from diffq.tables._json import JsonReader
from diffq.tables._parquet import ParquetReader
from diffq.tables._reader import Reader, no_rows
from diffq.tables._roles import Role
from diffq.tables._sheet import sheet_grids

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON = re.compile(r'(?:\s*+(?:#|//|```).*+\n)*+\s*(?:\[\s*)?\{\s*["}]')
_W3C = re.compile(r"(?:#.*+\n){0,20}?#Fields: *[^\s,;|]++ [^\s,;|]++ ")


class _Frame(Protocol):
    """A pandas frame, described without importing pandas."""

    @property
    def columns(self) -> Any: ...


Source: TypeAlias = (
    str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame | Mapping[str, Any] | _Frame
)


@contextmanager
def open_table(
    source: Source,
    *,
    wanted: Sequence[Role],
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    year: int | None = None,
    skip_bad_rows: bool = False,
) -> Iterator[Reader]:
    """A reader of `source`. The `wanted` columns tell a workbook's sheets apart.

    `skip_bad_rows` leaves out a row with more cells than the header, or a line that is not JSON.
    """
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    if year is not None:
        year = checks.count("year", year, least=1900, most=2199)
    template = Table(
        "the table", pl.DataFrame(), pl.Series(), decimal=decimal, day_first=day_first, year=year
    )
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            blocks = stack.enter_context(closing(read_blocks(source)))
            template = replace(template, name=source_name(source))
            reader = _of_file(template, blocks, wanted, sheet, encoding, skip_bad_rows)
        else:
            reader = FrameReader(replace(template, origin="frame"), source)
        if sheet is not None and reader.head.origin != "sheet":
            raise InputError(
                f"sheet is given, but {template.name} is not a workbook. Leave it out."
            )
        if reader.head.cells.is_empty():
            raise no_rows(reader.head.name)
        yield reader


def load_table(source: Source, *, wanted: Sequence[Role], **options: Any) -> Table:
    """Every row and column of `source`, with the options of `open_table`."""
    with open_table(source, wanted=wanted, **options) as reader:
        return reader.whole()


def _of_file(
    template: Table,
    rest: Iterator[bytes],
    wanted: Sequence[Role],
    sheet: str | int | None,
    encoding: str | None,
    skip_bad_rows: bool,
) -> Reader:
    """The format is told from the content, since names mislead and a pipe has none."""
    first = next(rest, b"")
    blocks = chain([first], rest)
    if first.startswith(b"PAR1"):
        return ParquetReader(replace(template, origin="parquet"), joined(blocks))
    if first.startswith(_WORKBOOK):
        name, grids = sheet_grids(template.name, joined(blocks), sheet, wanted)
        return GridReader(replace(template, name=name, origin="sheet"), grids, skip_bad_rows=False)
    texts = text_blocks(template.name, blocks, encoding)
    opening = next(texts)
    texts = chain([opening], texts)
    if _W3C.match(opening):
        raise InputError(
            f"{template.name} is a W3C extended log, as IIS writes, and that format is not read. "
            "Keep the names after '#Fields:' as the first line, remove the other lines that begin "
            "with '#', and replace each space with a tab."
        )
    if _JSON.match(opening):
        template = replace(template, origin="json", decimal=template.decimal or ".")
        return JsonReader(template, texts, skip_bad_rows=skip_bad_rows)
    return GridReader(template, text_grids(template.name, texts), skip_bad_rows=skip_bad_rows)
