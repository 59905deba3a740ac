"""From a grid of text cells to a table: find the header, and drop the rows that are not data."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from diffq.errors import InputError
from diffq.tables._column import Table, notes
from diffq.tables._roles import is_known

_SEARCHED_ROWS = 100
_VALUE = re.compile(r"[-+]?[.,]*\d[\d\s.,:/%eETZ+-]*([ap]m)?|.*\d:\d\d.*", re.IGNORECASE)
_TOTAL = (
    r"(?i)^((grand|sub|day|daily|weekly)[ -]?)?"
    r"(totals?|totale|totaal|sum|summe|gesamt|average|avg)\b"
    r"|\btotals?:?$"
)
_TOTAL_STEMS = ["tota", "sum", "gesamt", "average", "avg"]  # a quick search before the pattern


def under_header(grid: Table) -> Table:
    """The data rows of `grid`, with its header as their column names."""
    grid = grid.keep(grid.cells.select(pl.any_horizontal(pl.all().fill_null("") != "")).to_series())
    if grid.cells.is_empty():
        raise InputError(f"{grid.name} is empty. Give a header line and rows of data.")
    at = _header_row(grid)
    header = grid.cells.row(at)
    cells = grid.cells[at + 1 :].select(pl.when(pl.all() != "").then(pl.all()))
    table = replace(grid, cells=cells, lines=grid.lines[at + 1 :])
    table = _without_summaries(table, header)
    _refuse_overflow(table, header)
    named = zip(table.cells, _distinct(header), header, strict=True)
    columns = [column.alias(name) for column, name, given in named if given or column.count()]
    return replace(table, cells=pl.DataFrame(columns))


def _header_row(grid: Table) -> int:
    """Of the rows of words, the one with most known names, then most names, then data below."""
    rows = [[cell for cell in row if cell] for row in grid.cells.head(_SEARCHED_ROWS).rows()]
    has_values = [any(map(_VALUE.fullmatch, row)) for row in rows] + [False]

    def rank(i: int) -> tuple[bool, int, int, bool]:
        return len(rows[i]) > 1, sum(map(is_known, rows[i])), len(rows[i]), has_values[i + 1]

    worded = [i for i in range(len(rows)) if not has_values[i]]
    above_data = [i for i in worded if any(has_values[i:])]
    if not above_data and has_values[0]:
        raise InputError(f"{grid.name} has no header. Add a first line that names the columns.")
    return max(above_data or worded, key=rank)


def _without_summaries(table: Table, header: Sequence[str | None]) -> Table:
    """Drop totals, repeats of the header, and remarks below the last row of data."""
    first = pl.coalesce(pl.all())
    repeat = pl.all_horizontal(pl.nth(i).eq_missing(name) for i, name in enumerate(header) if name)
    summary = _is_total(table.cells) | repeat
    alone = pl.sum_horizontal(pl.all().is_not_null()) == 1
    if sum(map(bool, header)) > 1 and table.cells.select(alone.any()).item():
        remark = alone & first.str.contains(r"^\D*\p{L}{4}|^[-=*#_` ]+$")
        summary |= remark & ((~(remark | summary)).cum_sum(reverse=True) == 0)
    dropped = table.cells.select(summary).to_series()
    if dropped.any():
        notes.info(
            "%s: left out %d row(s) of totals, headings or remarks, the first at %s.",
            *(table.name, dropped.sum(), table.place(dropped.arg_true()[0])),
        )
    return table.keep(~dropped)


def _is_total(cells: pl.DataFrame) -> pl.Expr:
    """A label among figures, or in a row with gaps: a queue called Total Care is neither."""
    filled = pl.sum_horizontal(pl.all().is_not_null())
    totals = (
        pl.col(column.name).str.contains(_TOTAL)
        & ((filled < filled.median()) | _holds_figures(column) | _names_the_sum(column.name))
        for column in cells
        if column.str.contains_any(_TOTAL_STEMS, ascii_case_insensitive=True).any()
    )
    return pl.any_horizontal(False, *totals).fill_null(False)


def _names_the_sum(name: str) -> pl.Expr:
    """Nothing is called just Total."""
    return pl.col(name).str.contains(r"(?i)^(grand )?total$")


def _holds_figures(column: pl.Series) -> bool:
    sample = column.drop_nulls().head(_SEARCHED_ROWS)
    return 2 * sum(bool(_VALUE.fullmatch(cell)) for cell in sample) >= len(sample)


def _refuse_overflow(table: Table, header: Sequence[str | None]) -> None:
    """A cell past the header's end means that the row's other cells may have moved."""
    for column, name in zip(table.cells, header, strict=True):
        if name is None and column.count():
            raise InputError(
                f"{table.name}, {table.place(column.is_not_null().arg_true()[0])} has more cells "
                f"than the header. Quote values that contain {table.separator!r}, or name "
                "every column."
            )


def _distinct(header: Sequence[str | None]) -> list[str]:
    names: dict[str, None] = {}
    for position, given in enumerate(header, 1):
        name = " ".join((given or "").split())
        if re.fullmatch(r"|\*|\^.*\$", name):  # polars would take these for patterns
            name = f"column {position}"
        while name in names:
            name += f" ({position})"
        names[name] = None
    return list(names)
