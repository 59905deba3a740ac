"""From the bytes of a workbook to the grids of one of its sheets."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Literal

import polars as pl

from diffq.base.checks import shown
from diffq.errors import InputError
from diffq.tables._column import listed, notes, option
from diffq.tables._extent import check_extent
from diffq.tables._grid import Grid, check_shape
from diffq.tables._header import SEARCHED_ROWS
from diffq.tables._roles import Role

_LIKE_THOUSANDS = r"^-?\d{1,3}\.\d{3}$"
_JOINT = "\x1f"
_CELLS_IN_GRID = 3 * 10**5
# Day zero, and the moments up to two months after it. Some workbooks count days from 1904.
_CLOCKS = (
    (pl.datetime(1899, 12, 31), r"^(1899-12-31|1900-0[12]-\d\d) \d\d:"),
    (pl.datetime(1904, 1, 1), r"^1904-0[12]-\d\d \d\d:"),
)


def sheet_grids(
    name: str, data: bytes, sheet: str | int | None, wanted: Sequence[Role]
) -> tuple[str, Iterator[Grid]]:
    """A name for messages and the rows of the sheet given, or else of the one that fits."""
    import fastexcel

    try:
        book = _Book(name, data)
        if sheet is None and len(book.titles) > 1:
            title = _only_fitting(book, wanted)
        else:
            title = _title(name, book.titles, 1 if sheet is None else sheet)
        return f"{name}, sheet {title!r}", _grids(book.cells(title))
    except (fastexcel.FastExcelError, UnicodeError):
        raise InputError(
            f"{name} is an archive, or a workbook that is damaged or has a password. "
            "Save the table in it as xlsx or CSV."
        ) from None


class _Book:
    def __init__(self, name: str, data: bytes) -> None:
        import fastexcel

        self.name = name
        self.too_large = check_extent(name, data)
        self._book = fastexcel.read_excel(data)
        self.titles = self._book.sheet_names

    def cells(self, title: str, rows: int | None = None) -> pl.DataFrame:
        """Every cell as text, spelled so that it can be read in one way only."""
        for refused, refusal in self.too_large.items():
            if refused == title or refused not in self.titles:
                raise refusal
        cells = self._load(title, "string")
        if cells.is_empty():
            raise InputError(f"{self.name}, sheet {title!r} is empty. Give a header and rows.")
        check_shape(self.name, *cells.shape)
        if rows is None and any(column.str.contains(_LIKE_THOUSANDS).any() for column in cells):
            typed = self._load(title, "boolean")  # numbers then have a value, and text has none
            cells = pl.DataFrame([_with_clear_decimals(text, typed[text.name]) for text in cells])
        return pl.DataFrame([_with_clocks(column) for column in cells[:rows]]).fill_null("")

    def _load(self, title: str, kind: Literal["string", "boolean"]) -> pl.DataFrame:
        return self._book.load_sheet(title, header_row=None, skip_rows=0, dtypes=kind).to_polars()


def _grids(cells: pl.DataFrame) -> Iterator[Grid]:
    step = max(_CELLS_IN_GRID // cells.width, 1)
    row = pl.concat_str(pl.all().str.replace_all(_JOINT, " ", literal=True), separator=_JOINT)
    for first in range(0, cells.height, step):
        records = cells[first : first + step].select(row).to_series()
        lines = pl.int_range(first + 1, first + 1 + len(records), eager=True)
        yield Grid(records, lines, _JOINT).without_blank_rows()


def _title(name: str, titles: list[str], sheet: str | int) -> str:
    """A name, whatever its case, goes before a position."""
    choices = {str(position): title for position, title in enumerate(titles, 1)}
    choices |= {title.strip().casefold(): title for title in titles}
    if title := choices.get(str(sheet).strip().casefold()):
        return title
    raise InputError(f"sheet is {shown(sheet)}, but {name} has {listed(titles)}. Give one of them.")


def _only_fitting(book: _Book, wanted: Sequence[Role]) -> str:
    """The only sheet that has most of the `wanted` columns."""
    if {"Summary", "Assumptions", "Average day"} == set(book.titles[1:]):
        return book.titles[0]  # a plan that diffq wrote
    fits = {}
    for title in book.titles:
        with suppress(InputError):  # a cover page or a chart
            header = book.cells(title, SEARCHED_ROWS).rows()
            fits[title] = max((_roles_in(row, wanted) for row in header), default=0)
    best = [title for title, fit in fits.items() if fit == max(fits.values())]
    if len(best) != 1 or book.too_large:
        raise InputError(
            f"{book.name}: the sheets {listed([*best, *book.too_large] or book.titles)} could "
            f"each hold the table. Choose one with {option('sheet')}."
        )
    notes.info("Sheet: %r, of %d.", best[0], len(book.titles))
    return best[0]


def _roles_in(row: Sequence[str], wanted: Sequence[Role]) -> int:
    names = [cell for cell in row if cell.lstrip()[:1].isalpha()]
    return sum(any(role.rank(name) is not None for name in names) for role in wanted)


def _with_clear_decimals(text: pl.Series, typed: pl.Series) -> pl.Series:
    """The number 1.204 as 1.2040, which nobody takes for 1204."""
    return (text + "0").zip_with(typed.is_not_null() & text.str.contains(_LIKE_THOUSANDS), text)


def _with_clocks(text: pl.Series) -> pl.Series:
    """A sheet keeps a time of day or a duration as a moment just after its day zero."""
    for day_zero, pattern in _CLOCKS:
        if (is_clock := text.str.contains(pattern).fill_null(False)).any():
            moment = pl.first().str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False)
            clock = pl.format(
                "{}{}", (moment - day_zero).dt.total_hours(), pl.first().str.slice(13)
            )
            spelled = text.to_frame().select(clock.alias(text.name)).to_series()
            text = spelled.zip_with(is_clock, text)
    return text
