"""From the bytes of a workbook to a table."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import polars as pl

from diffq.base.checks import shown
from diffq.errors import InputError
from diffq.tables._column import Table, listed, notes, option
from diffq.tables._extent import check_extent
from diffq.tables._header import under_header
from diffq.tables._roles import Role

if TYPE_CHECKING:
    from fastexcel import ExcelReader

_LIKE_THOUSANDS = r"^-?\d{1,3}\.\d{3}$"
_DAY_ZERO = pl.datetime(1899, 12, 31)


def sheet_table(name: str, data: bytes, sheet: str | int | None, wanted: Sequence[Role]) -> Table:
    """The sheet given, or else the only one that has most of the `wanted` columns."""
    import fastexcel

    check_extent(name, data)
    try:
        book = fastexcel.read_excel(data)
        if sheet is None and len(book.sheet_names) > 1:
            return _only_fitting(name, book, wanted)
        return _table(name, book, _title(name, book.sheet_names, 1 if sheet is None else sheet))
    except fastexcel.FastExcelError:
        raise InputError(
            f"{name} is an archive, or a workbook that is damaged or has a password. "
            "Save the table in it as xlsx or CSV."
        ) from None


def _title(name: str, titles: list[str], sheet: str | int) -> str:
    """A name, whatever its case, goes before a position."""
    choices = {str(position): title for position, title in enumerate(titles, 1)}
    choices |= {title.strip().casefold(): title for title in titles}
    if title := choices.get(str(sheet).strip().casefold()):
        return title
    raise InputError(f"sheet is {shown(sheet)}, but {name} has {listed(titles)}. Give one of them.")


def _only_fitting(name: str, book: "ExcelReader", wanted: Sequence[Role]) -> Table:
    fits = {}
    for title in book.sheet_names:
        with suppress(InputError):  # a cover page or a chart
            header = _grid(name, book, title, rows=100).cells.rows()
            fits[title] = max((_roles_in(row, wanted) for row in header), default=0)
    best = [title for title, fit in fits.items() if fit == max(fits.values())]
    if len(best) != 1:
        raise InputError(
            f"{name}: the sheets {listed(best or book.sheet_names)} could each hold the table. "
            f"Choose one with {option('sheet')}."
        )
    notes.info("Sheet: %r, of %d.", best[0], len(book.sheet_names))
    return _table(name, book, best[0])


def _roles_in(row: Sequence[str], wanted: Sequence[Role]) -> int:
    names = [cell for cell in row if cell[:1].isalpha()]
    return sum(any(role.rank(name) is not None for name in names) for role in wanted)


def _table(name: str, book: "ExcelReader", title: str) -> Table:
    return under_header(_grid(name, book, title))


def _grid(name: str, book: "ExcelReader", title: str, rows: int | None = None) -> Table:
    """Every cell as text, spelled so that it can be read in one way only."""
    name = f"{name}, sheet {title!r}"
    cells = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
    if cells.is_empty():
        raise InputError(f"{name} is empty. Give a header and rows of data.")
    if rows is None and any(column.str.contains(_LIKE_THOUSANDS).any() for column in cells):
        # Read as booleans, numbers have a value and text has none.
        typed = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
        cells = pl.DataFrame([_with_clear_decimals(column, typed[column.name]) for column in cells])
    cells = pl.DataFrame([_with_clocks(column) for column in cells[:rows]]).fill_null("")
    lines = pl.int_range(1, cells.height + 1, eager=True)
    return Table(name, cells.select(pl.all().str.strip_chars()), lines, origin="sheet")


def _with_clear_decimals(text: pl.Series, typed: pl.Series) -> pl.Series:
    """The number 1.204 as 1.2040, which nobody takes for 1204."""
    return (text + "0").zip_with(typed.is_not_null() & text.str.contains(_LIKE_THOUSANDS), text)


def _with_clocks(text: pl.Series) -> pl.Series:
    """A sheet keeps a time of day or a duration as a moment just after its day zero."""
    is_clock = text.str.contains(r"^(1899-12-31|1900-0[12]-\d\d) \d\d:").fill_null(False)
    if not is_clock.any():
        return text
    moment = pl.first().str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False)
    clock = pl.format("{}{}", (moment - _DAY_ZERO).dt.total_hours(), pl.first().str.slice(13))
    spelled = text.to_frame().select(clock.alias(text.name)).to_series()
    return spelled.zip_with(is_clock, text)
