"""Tables and columns that remember where their cells came from, so that errors can say."""

import logging
from dataclasses import dataclass, replace

import polars as pl

from diffq.base.checks import shown
from diffq.errors import InputError

notes = logging.getLogger("diffq")


@dataclass(frozen=True)
class Table:
    """Named columns: text from a delimited file, typed from a frame. Empty cells are null."""

    name: str
    cells: pl.DataFrame
    lines: pl.Series
    separator: str | None = None
    decimal: str | None = None

    def column(self, name: str) -> "Column":
        return Column(self, self.cells[name])

    def place(self, row: int) -> str:
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"

    def keep(self, rows: pl.Series) -> "Table":
        return replace(self, cells=self.cells.filter(rows), lines=self.lines.filter(rows))


@dataclass(frozen=True)
class Column:
    table: Table
    values: pl.Series

    @property
    def name(self) -> str:
        return self.values.name

    def refuse(self, bad: pl.Series, remedy: str) -> None:
        """Raise `InputError` on the first row that is `bad`, if there is one."""
        rows = bad.fill_null(False).arg_true()
        if rows.is_empty():
            return
        value = self.values[rows[0]]
        quoted = repr(value[:60]) if isinstance(value, str) else f"{value!s:.60}"
        others = f" (the first of {len(rows):,} such rows)" if len(rows) > 1 else ""
        raise InputError(
            f"{self.table.name}, {self.table.place(rows[0])}: {shown(self.name)} is "
            f"{'empty' if value is None else quoted}{others}. {remedy}"
        )


def option(name: str) -> str:
    """An option as both Python and the command line spell it."""
    return f"{name} (--{name.replace('_', '-')})"
