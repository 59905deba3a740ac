"""Tables and columns that remember where their cells came from, so that errors can say."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from diffq.base.checks import shown
from diffq.errors import InputError

notes = logging.getLogger("diffq")

_PLACEHOLDER = r"(?i)^(#?n/?a|nan|null|none|missing|#div/0!|[-–—?]+)$"


class BadRows(InputError):
    """Some rows cannot be read. A reader that may skip them finds their numbers in `lines`."""

    lines: pl.Series


class StrayLine(InputError):
    """A line has no place under the header. A reader that may skip rows leaves it out."""


@contextmanager
def muted() -> Iterator[None]:
    """Drop this thread's notes, for a reading that is only a trial or a repeat."""
    thread = threading.get_ident()

    def others(record: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    notes.addFilter(others)
    try:
        yield
    finally:
        notes.removeFilter(others)


@dataclass(frozen=True)
class Table:
    """Named columns: text from a CSV file or a sheet, typed from a frame. Empty cells are null."""

    name: str
    cells: pl.DataFrame
    lines: pl.Series
    separator: str | None = None
    origin: Literal["text", "sheet", "json", "parquet", "frame"] = "text"
    decimal: str | None = None
    day_first: bool | None = None
    year: int | None = None
    short: pl.Series | None = None
    """Which rows have fewer cells than the header, if any have."""

    def column(self, name: str) -> "Column":
        column = Column(self, self.cells[name])
        if column.values.dtype.is_nested() or column.values.dtype in (pl.Binary, pl.Object):
            raise InputError(
                f"{self.name}: {shown(name)} holds {column.values.dtype.base_type()} values. "
                "Give one number, time or word per row."
            )
        return column

    def place(self, row: int) -> str:
        return f"{'line' if self.origin in ('text', 'json') else 'row'} {self.lines[row]}"

    def keep(self, rows: pl.Series) -> "Table":
        cells, lines = self.cells.filter(rows), self.lines.filter(rows)
        short = None if self.short is None else self.short.filter(rows)
        return replace(self, cells=cells, lines=lines, short=short)

    def only(self, names: list[str]) -> "Table":
        return replace(self, cells=pl.DataFrame({name: self.cells[name] for name in names}))


@dataclass(frozen=True)
class Column:
    table: Table
    values: pl.Series

    @property
    def name(self) -> str:
        return self.values.name

    def text(self) -> pl.Series:
        """The cells as text, whatever their type."""
        if self.values.dtype == pl.Duration:  # the one plain type that polars will not cast
            return self.values.dt.to_string("polars")
        return self.values.cast(pl.String)

    def without_placeholders(self) -> "Column":
        """With null for NaN, `N/A`, `-` and the like."""
        values = self.values
        if values.dtype == pl.String and not self.all_plain():
            values = values.set(values.str.contains(_PLACEHOLDER).fill_null(False), None)
        if values.dtype.is_float() and np.isnan(values.to_numpy()).any():  # faster than polars
            values = values.fill_nan(None)
        return replace(self, values=values)

    def all_plain(self) -> bool:
        """Whether every filled cell is a finite number as Python would write it."""
        numbers = self.values.cast(pl.Float64, strict=False)
        return numbers.is_finite().sum() == self.values.count()

    def warn(self, rows: pl.Series, fault: str, outcome: str) -> None:
        """Note how many `rows` have the fault, if any do."""
        if rows.any():
            first = self.table.place(rows.arg_true()[0])
            notes.warning(
                "%r %s in %d row(s), the first at %s. %s",
                *(self.name, fault, rows.sum(), first, outcome),
            )

    def refuse(self, bad: pl.Series, remedy: str) -> None:
        """Raise `InputError` on the first row that is `bad`, if there is one."""
        if not bad.any():
            return
        rows = bad.fill_null(False).arg_true()
        value = self.values[rows[0]]
        quoted = repr(value[:60]) if isinstance(value, str) else f"{value!s:.60}"
        others = f" (the first of {len(rows):,} such rows)" if len(rows) > 1 else ""
        error = BadRows(
            f"{self.table.name}, {self.table.place(rows[0])}: {shown(self.name)} is "
            f"{'empty' if value is None else quoted}{others}. {remedy}"
        )
        error.lines = self.table.lines[rows]
        raise error


def listed(names: list[str]) -> str:
    """Names for a message."""
    return ", ".join(repr(name[:60]) for name in names[:30]) + (", ..." if len(names) > 30 else "")


def option(name: str) -> str:
    """An option as both Python and the command line spell it."""
    return f"{name} (--{name.replace('_', '-')})"
