"""Calendar dates in any usual spelling. One order of day and month holds for a whole column."""

import re
from datetime import date

import polars as pl

from diffq.tables._column import Column, notes, option

UNIX_SECONDS = (7.9e8, 4.1e9)  # 1995 to 2100
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")
_LEAP_YEAR, _COMMON_YEAR = 2000, 2001


def dates(column: Column, text: pl.Series, day_first: bool | None = None) -> pl.Series:
    """The dates in `text`, which is the date part of `column`."""
    spellings = text.drop_nulls().unique(maintain_order=True).to_list()
    if day_first is None:
        day_first = column.table.day_first
    if day_first is None:
        day_first = _day_comes_first(column, spellings)
    if all(len(_parts(spelling)) == 2 for spelling in spellings):
        found = _in_a_year(column, spellings, day_first)
    else:
        found = {s: _date(s, day_first) if len(_parts(s)) == 3 else None for s in spellings}
    parsed = text.replace_strict(found, default=None, return_dtype=pl.Date)
    column.refuse(parsed.is_null(), "Give a date and time such as 2025-01-31 08:30.")
    return parsed


def _in_a_year(column: Column, spellings: list[str], day_first: bool) -> dict[str, date | None]:
    """Dates that name no year. Those from December to February run over New Year."""
    days = [day for spelling in spellings if (day := _date(spelling, day_first))]
    months = {day.month for day in days}
    unused = set(range(1, 13)) - months
    next_year = range(1, min(unused)) if {1, 12} <= months and unused else range(0)
    year = column.table.year
    if year is None:
        has_leap_day = any((day.month, day.day) == (2, 29) for day in days)
        year = _LEAP_YEAR - (2 in next_year) if has_leap_day else _COMMON_YEAR
        notes.info("The dates have no year: %d stands in. Give %s to set it.", year, option("year"))

    def placed(spelling: str) -> date | None:
        day = _date(spelling, day_first)
        return day and _date(spelling, day_first, year + (day.month in next_year))

    return {spelling: placed(spelling) for spelling in spellings}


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


def _parts(text: str) -> list[str]:
    parts = re.findall(r"\d+|[a-z]+", _WEEKDAY.sub("", text.lower()))
    if len(parts) == 1 and len(parts[0]) in (6, 8):
        return [parts[0][:-4], parts[0][-4:-2], parts[0][-2:]]
    return parts


def _date(text: str, day_first: bool, default_year: int = _LEAP_YEAR) -> date | None:
    parts = _parts(text)
    if len(parts) == 2:
        parts.append(str(default_year))
    if len(parts) != 3:
        return None
    if (len(parts[0]) != 4 or parts[0].isalpha()) and not text.isdigit():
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


def could_be_serial_days(days: pl.Series) -> bool:
    """Whether numbers look like a spreadsheet's dates, from 1995 to 2060."""
    return not days.has_nulls() and days.is_between(34_700, 58_800).all()


def could_be_serial_dates(days: pl.Series) -> bool:
    """Whether they also have times of day."""
    return could_be_serial_days(days) and (days % 1 != 0).any()


def from_serial_dates(days: pl.Series) -> pl.Series:
    """Days since 30 December 1899, to the second."""
    seconds = ((days - 25_569) * 86_400).round().cast(pl.Int64)
    return (seconds * 10**6).cast(pl.Datetime("us"))
