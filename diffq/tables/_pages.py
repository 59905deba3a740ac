"""Sheets for people, which follow the table in a workbook: headings, small tables and a chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from diffq.tables._cells import write_text

_INK, _TINT = "#1F3A5F", "#DDE6F0"
_COLOURS = ("#A9C4E0", "#1F3A5F", "#D9822B")
_CHART_ROWS, _PAGE_ROWS = 19, 55
_FIRST_WIDTH, _WIDTH, _TEXT_WIDTH = 28, 16, 90  # characters


@dataclass(frozen=True)
class Facts:
    """Lines of a label and its value. A number comes with its format."""

    heading: str
    lines: Sequence[tuple[str, str | tuple[float, str]]]


@dataclass(frozen=True)
class Listing:
    """A table whose column names are its headings, with a number format for each."""

    heading: str
    frame: pl.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    remark: str = ""


@dataclass(frozen=True)
class Chart:
    """Of the listing that is alone on the `page`: one column as bars, and the `lines`."""

    heading: str
    page: str
    bars: str
    lines: Sequence[str]
    unit: str


@dataclass(frozen=True)
class Page:
    title: str
    blocks: Sequence[Facts | Listing | Chart]


def add_pages(book: Any, pages: Sequence[Page]) -> None:
    """Add a sheet for each page to an xlsxwriter workbook."""
    for page in pages:
        sheet, row = book.add_worksheet(page.title), 0
        only_text = all(isinstance(block, Facts) for block in page.blocks)
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, _FIRST_WIDTH)
        sheet.set_column(1, 1 if only_text else 8, _TEXT_WIDTH if only_text else _WIDTH)
        sheet.set_paper(9)
        sheet.fit_to_pages(1, int(len(page.blocks) == 1))
        for block in page.blocks:
            if row and isinstance(block, Listing) and row + block.frame.height > _PAGE_ROWS:
                sheet.set_h_pagebreaks([*sheet.hbreaks, row])
            heading = book.add_format({"bold": True, "font_size": 13, "font_color": _INK})
            write_text(sheet, row, 0, block.heading, heading)
            if isinstance(block, Facts):
                row += _facts(book, sheet, row + 1, block, wrap=only_text)
            elif isinstance(block, Listing):
                row += _listing(book, sheet, row + 1, block)
            else:
                (source,) = next(other for other in pages if other.title == block.page).blocks
                assert isinstance(source, Listing)
                sheet.insert_chart(row + 1, 0, _chart(book, block, source.frame))
                row += _CHART_ROWS
            row += 2


def _facts(book: Any, sheet: Any, top: int, facts: Facts, *, wrap: bool) -> int:
    label = book.add_format({"valign": "top"})
    text = book.add_format({"text_wrap": wrap, "valign": "top", "align": "left"})
    for row, (name, value) in enumerate(facts.lines, top):
        write_text(sheet, row, 0, name, label)
        if isinstance(value, str):
            write_text(sheet, row, 1, value[:2000], text)
            if wrap:
                sheet.set_row(row, 15 * (1 + min(len(value), 2000) // _TEXT_WIDTH))
        else:
            style = book.add_format({"num_format": value[1], "bold": True})
            sheet.write_number(row, 1, value[0], style)
    return len(facts.lines)


def _listing(book: Any, sheet: Any, top: int, listing: Listing) -> int:
    sheet.set_row(top, 32)
    for position, column in enumerate(listing.frame):
        align = {"align": "right" if position else "left"}
        header = {"bold": True, "bg_color": _TINT, "bottom": 1, "text_wrap": True, "valign": "top"}
        write_text(sheet, top, position, column.name, book.add_format(header | align))
        style = book.add_format({"num_format": listing.formats.get(column.name, "General")} | align)
        for row, value in enumerate(column, top + 1):
            if isinstance(value, str):
                write_text(sheet, row, position, value, style)
            elif value is not None:
                sheet.write(row, position, value, style)
    if listing.remark:
        small = book.add_format({"italic": True, "font_size": 9})
        write_text(sheet, top + listing.frame.height + 1, 0, listing.remark, small)
    return listing.frame.height + 1 + bool(listing.remark)


def _chart(book: Any, chart: Chart, frame: pl.DataFrame) -> Any:
    def series(name: str) -> dict[str, Any]:
        position, last = frame.get_column_index(name), frame.height + 1
        return {
            "name": [chart.page, 1, position],
            "categories": [chart.page, 2, 0, last, 0],
            "values": [chart.page, 2, position, last, position],
        }

    bars, lines = book.add_chart({"type": "column"}), book.add_chart({"type": "line"})
    bars.add_series(series(chart.bars) | {"fill": {"color": _COLOURS[0]}, "gap": 20})
    for name, colour in zip(chart.lines, _COLOURS[1:], strict=False):
        lines.add_series(series(name) | {"line": {"color": colour, "width": 2}})
    bars.combine(lines)
    bars.set_title({"none": True})
    bars.set_x_axis({"name": frame.columns[0], "interval_unit": 1 + frame.height // 13})
    grid = {"visible": True, "line": {"color": "#E3E3E3"}}
    bars.set_y_axis({"name": chart.unit, "major_gridlines": grid, "num_format": "#,##0", "min": 0})
    bars.set_legend({"position": "top"})
    bars.set_size({"width": 900, "height": 20 * _CHART_ROWS})
    return bars
