"""Values as the single cells that CSV and a sheet can hold. A user's text stays as it is."""

import json
from typing import Any

import polars as pl

from diffq.tables._column import notes

LONGEST_TEXT = 32_767  # characters in a sheet's cell


def flat(frame: pl.DataFrame) -> pl.DataFrame:
    """With lists, structs and bytes as JSON text."""

    def spelled(value: object) -> str | None:
        return None if value is None else json.dumps(value, ensure_ascii=False, default=str)

    return frame.with_columns(
        pl.Series(column.name, map(spelled, column.to_list()), pl.String)
        for column in frame
        if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object)
    )


def write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Put text in a cell of an xlsxwriter sheet, never as a formula or as markup."""
    if len(text) > LONGEST_TEXT:
        notes.warning(
            "A sheet's cell holds %s characters, so the text in row %d, column %d is cut. To keep "
            "all %s, write CSV or Parquet.",
            *(f"{LONGEST_TEXT:,}", row + 1, column + 1, f"{len(text):,}"),
        )
        text = text[:LONGEST_TEXT]
    if text.startswith("<r>") and text.endswith("</r>"):
        # Older versions of xlsxwriter take such text for their own XML. In pieces, it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
