"""Weekdays, months and hours of the day, as people write them."""

import re
from datetime import date, timedelta

from diffq.tables._roles import words

DAY = 86400
MONDAY = date(2001, 1, 1)
"""The week that stands in where a table names only weekdays."""
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_WEEKDAYS = (
    " ".join(WEEKDAYS).lower(),
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miercoles jueves viernes sabado domingo",
    "segunda terca quarta quinta sexta sabado domingo",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
)
_MONTHS = "january february march april may june july august september october november december"
_CLOCK = r"(\d\d?)(?:[:.h]?([0-5]\d))?(?::00)?\s*(?:([ap])\.?m?\.?)?"
_SPAN = re.compile(rf"{_CLOCK}\s*(?:[-–]|to)\s*{_CLOCK}")


def weekday(text: str) -> int | None:
    """0 for `Monday` or `Mon`, up to 6; None for anything else."""
    found = [word for word in words(text) if word != "feira"]
    if len(found) != 1 or len(found[0]) < 2:
        return None
    days = (day for names in _WEEKDAYS for day, name in enumerate(names.split())
            if name.startswith(found[0]))  # fmt: skip
    return next(days, None)


def weekdays(text: str) -> set[int] | None:
    """The days in `Mon-Fri`, or in `Sat Sun`; None if some word is not a day."""
    days: set[int] = set()
    for part in re.split(r"[\s,;/&]+", re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", text.strip(" :"))):
        ends = [weekday(end) for end in part.split("-")]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2:
            return None
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return days


def month(text: str, year: int) -> date | None:
    """The first day of `Jan 2025`, `2025-01`, `Jan-25`, or of `January` or `1` in `year`."""
    found = words(text)
    if len(found) == 1 and len(found[0]) == 6 and found[0].isdigit():
        found = [found[0][:4], found[0][4:]]
    if len(found) == 2:
        year_first = len(found[0]) == 4 and found[0].isdigit()
        written, found = (found[0], found[1:]) if year_first else (found[1], found[:1])
        if not written.isdecimal() or len(written) not in (2, 4):
            return None
        year = int(written) + 2000 * (len(written) == 2)
    if len(found) != 1 or not 1700 <= year <= 2200:
        return None
    for number, name in enumerate(_MONTHS.split(), 1):
        if found[0].lstrip("0") == str(number) or name.startswith(found[0].ljust(3)):
            return date(year, number, 1)
    return None


def week(text: str, year: int) -> date | None:
    """The Monday of the ISO week `2025-W12`, or of `Week 12` or `12` in `year`."""
    if not (found := re.fullmatch(r"(?i)(?:(\d{4})\W*)?(?:w[a-z]*\W*)?(\d\d?)", text.strip())):
        return None
    if not (1 <= int(found[2]) <= 53 and 1700 <= (year := int(found[1] or year)) <= 2200):
        return None
    return date.fromisocalendar(year, 1, 1) + timedelta(weeks=int(found[2]) - 1)


def clock(text: str) -> float | None:
    """The seconds since midnight of `08:30`, `8` or `5 pm`."""
    found = re.fullmatch(_CLOCK, text.strip().lower())
    return _seconds(*found.groups()) if found else None


def span(text: str) -> tuple[float, float] | None:
    """When `08:00-18:00` begins and ends. One that runs over midnight ends past 24 hours."""
    if not (found := _SPAN.fullmatch(text.strip().lower())):
        return None
    since, until = _seconds(*found.groups()[:3]), _seconds(*found.groups()[3:])
    if since is None or until is None:
        return None
    if until <= since < 13 * 3600 and until >= 3600 and not found[6] and found[4][0] != "0":
        until += DAY / 2  # 9-5, or 8-8
    return since, until + DAY * (until <= since)


def _seconds(hour: str, minute: str | None, half: str | None) -> float | None:
    hours = int(hour) % 12 + 12 * (half == "p") if half and int(hour) <= 12 else int(hour)
    seconds = 3600.0 * hours + 60 * int(minute or 0)
    return seconds if seconds <= DAY else None
