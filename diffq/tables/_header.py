"""From grids of text cells to tables: find the header, and drop the rows that are not data."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import polars as pl

from diffq.errors import InputError
from diffq.tables._bytes import check_packing
from diffq.tables._column import StrayLine, Table, notes
from diffq.tables._grid import Grid, check_shape
from diffq.tables._reader import Reader, distinct_names, head_rows
from diffq.tables._roles import hours_across, is_known

SEARCHED_ROWS = 100
_VALUE = re.compile(r"[-+]?[.,]*\d[\d\s.,:/%eETZ+-]*([ap]m)?|.*\d:\d\d.*", re.IGNORECASE)
_TOTAL = (
    r"(?i)^((grand|sub|day|daily|weekly)[ -]?)?"
    r"(totals?|totale|totaal|sum|summe|gesamt|average|avg)\b"
    r"|\btotals?:?$"
)
_TOTAL_STEMS = ["tota", "sum", "gesamt", "average", "avg"]  # a quick search before the pattern
_REMARK = r"^\D*\p{L}{4}|^[-=*#_` ]+$"
_LABEL = re.compile(r"(?i)(\d\d?:\d\d|\d+[-/.]\d+[-/.]\d+|\d\d?/\d\d?$|\d\d?\s*[ap]m\b).*")
_CELL_BYTES = 16


class GridReader(Reader):
    """The rows under the header of delimited text or of a sheet."""

    def __init__(self, template: Table, grids: Iterator[Grid], *, skip_bad_rows: bool) -> None:
        top = next(grids)
        while len(top) <= SEARCHED_ROWS and (more := next(grids, None)) is not None:
            top = top.followed_by(more)
        if not len(top):
            raise InputError(f"{template.name} is empty. Give a header line and rows of data.")
        rows = _first_rows(template.name, top)
        at = _header_row(template.name, rows)
        self._header = [cell for cell in rows[at] if cell is not None]
        self._names = distinct_names([" ".join(name.split()) for name in self._header])
        self._grids = chain([top[at + 1 :]], grids)
        self._skip_bad_rows = skip_bad_rows
        separator = top.separator if template.origin == "text" else None
        self._template = replace(template, separator=separator)
        sample = top[at + 1 : at + 1 + head_rows(len(self._header))]
        cells = self._cells(sample, self._names)
        self._usually_filled = cells.select(_filled().median()).item() or 0
        self._figures = {column.name for column in cells if _holds_figures(column)}
        sample = sample.keep(~self._summaries(sample))
        sample = sample[: len(sample) - self._last_remarks(sample)]
        if skip_bad_rows:
            sample = sample.keep(~self._overflow(sample))
        super().__init__(self._without_empty_unnamed(self._table(sample, self._names)))

    def whole(self, names: Sequence[str] | None = None) -> Table:
        if names is not None:
            return super().whole(names)
        return self._without_empty_unnamed(super().whole(self._names))

    def _parts(self, names: Sequence[str]) -> Iterator[Table]:
        rows = characters = 0
        for grid in self._data(self._grids):
            rows += len(grid)
            characters += int(grid.records.str.len_bytes().sum())
            check_shape(self.head.name, rows, len(names))
            remedy = "Most of its rows lack most of its columns: remove those columns."
            check_packing(self.head.name, characters, _CELL_BYTES * rows * len(names), remedy)
            if self._skip_bad_rows and (long := self._overflow(grid)).any():
                self.skipped.extend(grid.lines.filter(long))
                grid = grid.keep(~long)
            yield self._table(grid, names)

    def _data(self, grids: Iterable[Grid]) -> Iterator[Grid]:
        """Without totals, repeats of the header, and remarks below the last row of data."""
        dropped, held = [], None
        for grid in grids:
            if (summaries := self._summaries(grid)).any():
                dropped.append(grid.lines.filter(summaries))
                grid = grid.keep(~summaries)
            if held:  # what looked like the last rows of the file were not
                grid = held.followed_by(grid)
            end = len(grid) - self._last_remarks(grid)
            held = grid[end:]
            yield grid[:end]
        if held:
            dropped.append(held.lines)
        if dropped:
            lines = pl.concat(dropped).sort()
            notes.info(
                "%s: left out %d row(s) of totals, headings or remarks, the first at %s.",
                *(self.head.name, len(lines), replace(self.head, lines=lines).place(0)),
            )

    def _table(self, grid: Grid, names: Sequence[str]) -> Table:
        short = grid.widths < len(self._header)
        table = replace(self._template, lines=grid.lines, short=short if short.any() else None)
        if (long := self._overflow(grid)).any():
            raise StrayLine(
                f"{table.name}, {table.place(long.arg_true()[0])} has more cells than the header. "
                f"Quote values that contain {table.separator!r}, or name every column."
            )
        return replace(table, cells=self._cells(grid, names))

    def _cells(self, grid: Grid, names: Sequence[str]) -> pl.DataFrame:
        positions = {name: position for position, name in enumerate(self._names)}
        cells = grid.cells(positions[name] for name in names)
        cells = cells.select(pl.when(pl.all() != "").then(pl.all()))
        cells.columns = list(names)
        return cells

    def _overflow(self, grid: Grid) -> pl.Series:
        """A cell past the header's end means that the row's other cells may have moved."""
        wider = grid.widths > len(self._header)
        return grid.filled_past(len(self._header)) if wider.any() else wider

    def _without_empty_unnamed(self, table: Table) -> Table:
        named = zip(table.cells, self._header, strict=True)
        return table.only([column.name for column, given in named if given or column.count()])

    def _summaries(self, grid: Grid) -> pl.Series:
        """Which rows are totals, or the header again."""
        word = max(re.findall(r"\w+", " ".join(self._header)), key=len, default="")
        suspect = grid.records.str.contains_any([*_TOTAL_STEMS, word], ascii_case_insensitive=True)
        rows, step = suspect.arg_true(), 10 * head_rows(len(self._header))
        suspects = grid.keep(suspect)
        for first in range(0, len(rows), step):
            cells = self._cells(suspects[first : first + step], self._names)
            same = (pl.nth(i).eq_missing(name) for i, name in enumerate(self._header) if name)
            found = cells.select(self._is_total(cells) | pl.all_horizontal(same)).to_series()
            suspect = suspect.scatter(rows[first : first + step], found)
        return suspect

    def _is_total(self, cells: pl.DataFrame) -> pl.Expr:
        """A label among figures, or in a row with gaps: a queue called Total Care is neither."""
        totals = (
            pl.col(column.name).str.contains(r"(?i)^(grand )?total$")  # nothing is called that
            | (
                pl.col(column.name).str.contains(_TOTAL)
                & ((_filled() < self._usually_filled) | (column.name in self._figures))
            )
            for column in cells
            if column.str.contains_any(_TOTAL_STEMS, ascii_case_insensitive=True).any()
        )
        return pl.any_horizontal(False, *totals).fill_null(False)

    def _last_remarks(self, grid: Grid) -> int:
        """How many rows at the end have only one cell, and words in it."""
        if sum(map(bool, self._header)) < 2 or not len(grid):
            return 0
        remark = (_filled() == 1) & pl.coalesce(pl.all()).str.contains(_REMARK)
        for size in (1, head_rows(len(self._header))):
            last = self._cells(grid[-size:], self._names)
            count = last.select(((~remark).cum_sum(reverse=True) == 0).sum()).item()
            if not count:
                break
        return int(count)


def _filled() -> pl.Expr:
    return pl.sum_horizontal(pl.all().is_not_null())


def _first_rows(name: str, grid: Grid) -> list[tuple[str | None, ...]]:
    top = grid[:SEARCHED_ROWS]
    width = int(top.widths.to_numpy().max())
    check_shape(name, len(top), width)
    return top.cells(range(width)).rows()


def _header_row(name: str, cells: Sequence[Sequence[str | None]]) -> int:
    """Of the rows of words, the one with most known names, then most names, then data below."""
    rows = [[cell for cell in row if cell] for row in cells]
    has_values = [any(map(_VALUE.fullmatch, row)) for row in rows] + [False]

    def rank(i: int) -> tuple[bool, int, int, bool]:
        return len(rows[i]) > 1, sum(map(is_known, rows[i])), len(rows[i]), has_values[i + 1]

    worded = [i for i in range(len(rows)) if not has_values[i]]
    above_data = [i for i in worded if any(has_values[i:])]
    best = max(above_data or worded, key=rank, default=None)
    across = next((i for i in range(len(rows) - 1) if _are_times(rows[i], rows[i + 1])), None)
    if across is not None and (best not in above_data or len(rows[best or 0]) < len(rows[across])):
        return across
    if best is None or (not above_data and has_values[0]):
        raise InputError(f"{name} has no header. Add a first line that names the columns.")
    return best


def _are_times(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether `row` heads its columns with dates or times of day, above numbers."""

    def times(cells: Sequence[str]) -> int:
        return sum(bool(_LABEL.fullmatch(cell)) for cell in cells)

    figures = sum(bool(_VALUE.fullmatch(cell)) for cell in row)
    return times(row) == figures >= max(2, times(below) + 1) or bool(hours_across(row))


def _holds_figures(column: pl.Series) -> bool:
    sample = column.drop_nulls().head(SEARCHED_ROWS)
    return 2 * sum(bool(_VALUE.fullmatch(cell)) for cell in sample) >= len(sample)
