"""The day of each row, where a table keeps it apart from the time of day."""

import polars as pl

from diffq.tables._column import Column, Table
from diffq.tables._dates import could_be_serial_days, dates, from_serial_dates
from diffq.tables._roles import DATE, DAY, MONTH, YEAR, find


def days_beside(clock: Column) -> tuple[pl.Series, tuple[str, ...]] | None:
    """The dates of the rows of `clock`, if the table has any, and the columns that hold them."""
    day = find(clock.table, DATE)
    if day is not None and day.name != clock.name:
        text = _text(day)
        serial = text.cast(pl.Float64, strict=False)
        if could_be_serial_days(serial):
            return from_serial_dates(serial).dt.date(), (day.name,)
        if text.str.contains(r"\d\D+\d|\d{6}|\d\W*\p{L}{3}|\p{L}{3}\W+\d").any() and (
            DAY.rank(day.name) is None or not text.str.contains(r"(?i)^day\W*\d+$").any()
        ):
            return dates(day, text), (day.name,)
    return _from_parts(clock.table)


def _from_parts(table: Table) -> tuple[pl.Series, tuple[str, ...]] | None:
    """Columns of months and days, and perhaps of years."""
    year, month, day = (find(table, role) for role in (YEAR, MONTH, DAY))
    if month is None or day is None or not _text(day).str.contains(r"^\d").any():
        return None
    parts = [part for part in (year, month, day) if part is not None]
    text = pl.select(pl.concat_str([_text(part) for part in parts], separator=" ")).to_series()
    return dates(day, text, day_first=False), tuple(part.name for part in parts)


def _text(column: Column) -> pl.Series:
    """A report writes a date once, above the rows that share it."""
    text = column.text().forward_fill()
    return text.str.replace(r"[ T]0?0:00[:0.]*$|^(\d+)\.0$", "${1}")
