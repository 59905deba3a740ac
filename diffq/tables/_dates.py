"""Calendar dates in any usual spelling. One order of day and month holds for a whole column."""

import re
from datetime import date

import polars as pl

from diffq.tables._column import Column, notes

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")


def dates(column: Column, text: pl.Series, day_first: bool | None) -> pl.Series:
    """The dates in `text`, which is the date part of `column`."""
    spellings = text.drop_nulls().unique(maintain_order=True).to_list()
    if day_first is None:
        day_first = _day_comes_first(column, spellings)
    found = {spelling: _date(spelling, day_first) for spelling in spellings}
    parsed = text.replace_strict(found, default=None, return_dtype=pl.Date)
    column.refuse(parsed.is_null(), "Give a date and time such as 2025-01-31 08:30.")
    return parsed


def _day_comes_first(column: Column, spellings: list[str]) -> bool:
    """The order that reads more of the dates, and then the one that packs them closer."""
    by_day, by_month = (
        [day for spelling in spellings if (day := _date(spelling, day_first))]
        for day_first in (True, False)
    )
    if len(by_day) != len(by_month) or by_day == by_month:
        return len(by_day) > len(by_month)
    spans = [max(days) - min(days) for days in (by_day, by_month)]
    day_first = spans[0] < spans[1] if spans[0] != spans[1] else "." in spellings[0]
    days = by_day if day_first else by_month
    notes.warning(
        "%r: the day or the month could come first. Took the dates for %s to %s; if that is "
        "wrong, write them year first or give the option day_first.",
        *(column.name, min(days), max(days)),
    )
    return day_first


def _date(text: str, day_first: bool) -> date | None:
    parts = re.findall(r"\d+|[a-z]+", _WEEKDAY.sub("", text.lower()))
    if len(parts) == 1 and len(parts[0]) in (6, 8):
        parts = [parts[0][:-4], parts[0][-4:-2], parts[0][-2:]]
    elif len(parts) != 3:
        return None
    elif len(parts[0]) != 4 or parts[0].isalpha():
        first, second, year = parts
        month_first = first.isalpha() or not (day_first or second.isalpha())
        parts = [year, first, second] if month_first else [year, second, first]
    year, month, day = parts
    try:
        century = 0 if len(year) > 2 else 1900 if int(year) >= 69 else 2000
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return date(century + int(year), number, int(day))
    except (ValueError, OverflowError):
        return None
