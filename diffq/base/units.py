"""Units of time, and single durations, rates and shares as people type them."""

import re
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import numpy as np

from diffq.base import checks
from diffq.errors import InputError

Duration: TypeAlias = float | timedelta | np.timedelta64 | str

_UNITS = {
    1e-9: "ns nsec nsecs nanos nanosecond nanoseconds",
    1e-6: "us µs μs usec usecs micros microsecond microseconds",
    1e-3: "ms msec msecs millis millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "m min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
SECONDS_IN = {word: seconds for seconds, words in _UNITS.items() for word in words.split()}
"""The seconds in each unit, under all of its spellings."""
UNIT_NAMES = {seconds: words.split()[-1] for seconds, words in _UNITS.items()}
"""The name of each unit for a message, by its seconds."""

_LONGEST = 200  # characters; the patterns below are not meant for longer text
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,3})?"
_PART = re.compile(rf"({_NUMBER})\s*([a-zµμ]+)\s*")
_PARTS = re.compile(f"(?:{_PART.pattern})+")
_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]\d(?:\.\d+)?)")
_DAYS_AND_CLOCK = re.compile(r"(\d+)(?:[-.]| days?,? )(\d\d?):([0-5]\d):([0-5]\d(?:\.\d+)?)")
# Months and years have no fixed length, so P1M is not a duration here.
_ISO = re.compile(
    rf"p(?=.)(?:({_NUMBER})d)?(?:t(?=.)(?:({_NUMBER})h)?(?:({_NUMBER})m)?(?:({_NUMBER})s)?)?"
)
_RATE = re.compile(rf"({_NUMBER})\s*(?:/|per\s)\s*(\S.*)")


class Quantity(NamedTuple):
    """A number, which is in seconds, or per second, if its text named a unit."""

    value: float
    has_unit: bool


def spelled_duration(text: str) -> Quantity | None:
    """The duration in `120ms`, `4m30s`, `4:30`, `1-02:00:00`, `PT4M30S` or `270`, or else None.

    A bare number is whatever `float` reads, so the caller checks its sign and that it is finite.
    """
    text = text.strip().lower()
    if len(text) > _LONGEST:
        return None
    if clock := _CLOCK.fullmatch(text):
        return _sum(list(zip(clock.groups("0"), "hms", strict=True)))
    if fields := _DAYS_AND_CLOCK.fullmatch(text) or _ISO.fullmatch(text.replace(",", ".")):
        return _sum(list(zip(fields.groups("0"), "dhms", strict=True)))
    parts = _PART.findall(text) if _PARTS.fullmatch(text) else []
    if parts and all(unit in SECONDS_IN for _, unit in parts):
        return _sum(parts)
    return _bare(text)


def spelled_rate(text: str) -> Quantity | None:
    """The rate in `50/s`, `300/h`, `120/30m`, `5 per minute` or `0.9`, or else None."""
    text = text.strip().lower()
    if len(text) > _LONGEST or not (rate := _RATE.fullmatch(text)):
        return _bare(text)
    span = spelled_duration(f"1{rate[2]}" if rate[2] in SECONDS_IN else rate[2])
    if span is None or not span.has_unit or span.value == 0:
        return None
    return Quantity(float(rate[1]) / span.value, True)


def spelled_seconds(text: str) -> float | None:
    """As `spelled_duration`, where a bare number is seconds."""
    duration = spelled_duration(text)
    return None if duration is None else duration.value


def _sum(parts: list[tuple[str, str]]) -> Quantity:
    """In decimals, so that 9ms is the float nearest to 0.009."""
    seconds = sum(Decimal(amount) * Decimal(repr(SECONDS_IN[unit])) for amount, unit in parts)
    return Quantity(float(seconds), True)


def _bare(text: str) -> Quantity | None:
    try:
        return Quantity(float(text), False)
    except ValueError:
        return None


def parse_unit(name: str, unit: object) -> float:
    """The seconds in a unit such as `ms`."""
    if not isinstance(unit, str) or unit.strip().lower() not in SECONDS_IN:
        raise InputError(f"{name} is {checks.shown(unit)}. Give one of: ns, us, ms, s, min, h, d.")
    return SECONDS_IN[unit.strip().lower()]


def parse_duration(name: str, value: object) -> float:
    """Seconds, 0 or more, from a number, a timedelta, or text such as `4m30s` or `4:30`."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    elif isinstance(value, np.timedelta64):
        value = value / np.timedelta64(1, "s")
    elif isinstance(value, str):
        seconds = spelled_seconds(value)
        if seconds is None:
            raise InputError(
                f"{name} is {checks.shown(value)}. "
                "Give seconds, or a duration such as 4m30s, 4:30 or 1h."
            )
        value = seconds
    return checks.nonnegative(name, value)


def parse_share(name: str, value: object) -> float:
    """A fraction from 0 to 1, from a number or text such as `80%` or `0.8`."""
    remedy = "Give a share from 0 to 1 or a percentage, such as 0.8 or 80%."
    if isinstance(spelled := checks.spelled_share(value), str):
        raise InputError(f"{name} is {checks.shown(value)}. {remedy}")
    share = spelled if isinstance(spelled, float) else checks.number(name, spelled)
    if not 0 <= share <= 1:
        raise InputError(f"{name} is {checks.shown(value)}. {remedy}")
    return share


def spoken(seconds: float) -> str:
    """A duration for a message: `15 min`."""
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= size and seconds % size == 0:
            return f"{seconds / size:g} {unit}"
    return f"{seconds:g} s"
