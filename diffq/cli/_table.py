"""Frames as aligned text. No number is ever cut short.

rich's tables measure every cell several times, which is too slow for a year's staffing plan.
"""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import typer

from diffq.cli._messages import printable, tell

if TYPE_CHECKING:
    import polars as pl

_FORMATS = {"rel_error": "+z.1%", "std_error": ".2g", "at": ".10g"}
_NARROWEST_PROSE = 24
_LONGEST_LIST = 300


@dataclass(frozen=True)
class _Column:
    header: list[str]
    cells: list[str]
    numeric: bool

    @property
    def width(self) -> int:
        return max(map(len, [*self.header, *self.cells]))

    def aligned(self, header_lines: int) -> list[str]:
        lines = [""] * (header_lines - len(self.header)) + self.header + self.cells
        width = self.width
        return [line.rjust(width) if self.numeric else line.ljust(width) for line in lines]


def table(
    frame: pl.DataFrame,
    width: int,
    *,
    formats: Mapping[str, str] | None = None,
    headings: Sequence[str] = (),
    optional: Collection[str] = (),
) -> str:
    """The frame without its empty columns, within `width` if its numbers allow.

    `formats` gives format specifications by column. `headings` has an entry for each row, and
    a run of equal entries makes a section. The `optional` columns are left out, with a note,
    where they do not fit.
    """
    specs = {**_FORMATS, **(formats or {})}
    columns = {
        series.name: _Column(
            [printable(series.name)], _cells(series, specs), series.dtype.is_numeric()
        )
        for series in frame
        if frame.is_empty() or series.null_count() < frame.height
    }
    header, rows = _lay_out(_fitting(columns, optional, width), width)
    lines = [typer.style(line, bold=True) for line in header]
    lines.append("-" * min(width, max(map(len, header + rows))))
    previous = None
    for heading, row in itertools.zip_longest(headings, rows):
        if heading != previous:
            lines += [""] * (previous is not None) + [typer.style(printable(heading), bold=True)]
        lines.append(row)
        previous = heading
    return "\n".join(lines)


def _fitting(
    columns: Mapping[str, _Column], optional: Collection[str], width: int
) -> list[_Column]:
    """The columns, less each optional one that the room left cannot hold."""
    if not optional:
        return list(columns.values())
    needs = {name: replace(each, header=_stacked(each)).width + 1 for name, each in columns.items()}
    room = width + 1 - sum(need for name, need in needs.items() if name not in optional)
    left_out = []
    for name in filter(optional.__contains__, columns):
        if needs[name] <= room:
            room -= needs[name]
        else:
            left_out.append(name)
    if left_out:
        names = textwrap.shorten(", ".join(left_out), _LONGEST_LIST, placeholder=" ...")
        tell("note", f"Left out for lack of room: {names}. -o and --format csv keep every column.")
    return [column for name, column in columns.items() if name not in left_out]


def _lay_out(columns: list[_Column], width: int) -> tuple[list[str], list[str]]:
    """The header's lines and the rows. To fit, headers stack, then prose wraps or gaps close."""

    def span(some: list[_Column], gap: int) -> int:
        return sum(column.width + gap for column in some) - gap

    if span(columns, 2) > width:
        columns = [replace(column, header=_stacked(column)) for column in columns]
    indent = span(columns[:-1], 2) + 2
    wraps = not columns[-1].numeric and width - indent >= _NARROWEST_PROSE
    gap = 2 if wraps or span(columns, 2) <= width else 1
    depth = max(len(column.header) for column in columns)
    cells = zip(*(column.aligned(depth) for column in columns), strict=True)
    lines = [(" " * gap).join(line).rstrip() for line in cells]
    if wraps:
        lines = [line[:indent] + _wrapped(line[indent:], indent, width) for line in lines]
    return lines[:depth], lines[depth:]


def _stacked(column: _Column) -> list[str]:
    """The header on two lines, if that makes the column narrower."""
    first, _, rest = column.header[0].rpartition("_")
    too_wide = len(column.header[0]) > max(map(len, column.cells), default=0)
    return [first, rest] if len(first) > 1 and too_wide else column.header


def _wrapped(prose: str, indent: int, width: int) -> str:
    lines = textwrap.wrap(prose, width - indent, break_long_words=False, break_on_hyphens=False)
    return ("\n" + " " * indent).join(lines)


def _cells(series: pl.Series, specs: Mapping[str, str]) -> list[str]:
    import polars as pl

    if series.dtype == pl.Datetime and (series.dt.second() == 0).all():
        series = series.dt.strftime("%Y-%m-%d %H:%M")
    spec = specs.get(series.name)
    return [_cell(value, spec) for value in series.to_list()]


def _cell(value: object, spec: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return printable(str(value))
    if spec is None or (spec.endswith("%") and abs(value) >= 100):
        return _figure(value) if spec is None else f"{100 * value:+.1e}%"
    return format(value, spec)


def _figure(value: float) -> str:
    """Five significant digits, or fewer where they would make the column wide."""
    if 1e5 <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:.5g}" if 0.01 <= abs(value) < 1e5 else f"{value:.3g}"
