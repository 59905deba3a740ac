"""A frame as an xlsx workbook that is ready to read."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl
import polars.selectors as cs

from diffq.errors import InputError
from diffq.tables._cells import flat, write_text
from diffq.tables._pages import Page, add_pages

_MAX_ROWS = 2**20 - 1
_SHARES = {"service_level", "occupancy", "utilization", "p_wait", "p_abandon", "p_block"}
_SHARES |= {"p_short_abandon", "observed_p_abandon"}
_AMOUNTS = {"aht", "load", "mean_wait", "beta", "cost", "observed_mean_wait"}
_AMOUNTS |= {"agent_hours", "paid_hours", "fte"}
_COUNTS = {"calls", "agents", "scheduled"}
_HEADER = {"bold": True, "bg_color": "#DDE6F0", "bottom": 1}


def write_workbook(frame: pl.DataFrame, path: Path, pages: Sequence[Page] = ()) -> None:
    """The table under a frozen header, and then the `pages`.

    Text is never a formula, and infinity is the text `inf`.
    """
    import xlsxwriter

    if frame.height > _MAX_ROWS:
        raise InputError(
            f"The table has {frame.height:,} rows, and a sheet holds {_MAX_ROWS:,}. "
            "Write CSV or Parquet."
        )
    frame = flat(frame).with_columns(
        cs.datetime().dt.replace_time_zone(None),  # a sheet has only the clock on the wall
        cs.duration().dt.total_microseconds() / 1e6,
        cs.float().fill_nan(None),
    )
    buffer = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(buffer, options) as book:
        sheet = book.add_worksheet()
        for position, column in enumerate(frame):
            align = {"align": "right" if column.dtype.is_numeric() else "left"}
            style = book.add_format({"num_format": _number_format(column), **align})
            # The indent keeps a name clear of its filter button.
            indent = {"indent": 2 * column.dtype.is_numeric()}
            sheet.set_column(position, position, _width(column))
            write_text(sheet, 0, position, column.name, book.add_format(_HEADER | align | indent))
            _write_cells(sheet, position, column, style)
        sheet.freeze_panes(1, int(frame.columns[:1] == ["start"]))
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.autofilter(0, 0, frame.height, max(frame.width - 1, 0))
        add_pages(book, pages)
    path.write_bytes(buffer.getvalue())


def _write_cells(sheet: Any, position: int, column: pl.Series, style: Any) -> None:
    for row, value in enumerate(column, 1):
        # `write` would take the text {=1+1} for a formula, whatever the options.
        if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
            write_text(sheet, row, position, str(value), style)
        elif value is not None:
            sheet.write(row, position, value, style)


def _number_format(column: pl.Series) -> str:
    if column.dtype == pl.Date:
        return "yyyy-mm-dd"
    if column.dtype.is_temporal():
        clock = "hh:mm:ss" if (column.dt.second() != 0).any() else "hh:mm"
        return clock if column.dtype == pl.Time else f"yyyy-mm-dd {clock}"
    if column.name in _COUNTS and column.dtype.is_numeric():
        return "#,##0" if (column % 1 == 0).all() else "#,##0.00"
    if column.name in _AMOUNTS:
        return "#,##0.00"
    return "0.0%" if column.name in _SHARES else "General"


def _width(column: pl.Series) -> int:
    if column.dtype == pl.String:
        content = max(column.str.len_chars().drop_nulls(), default=0)
    else:
        content = 19 if column.dtype == pl.Datetime else 12
    return min(max(content + 2, len(column.name) + 6), 60)
