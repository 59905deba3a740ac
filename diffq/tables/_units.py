"""Single durations and shares, as people type them."""

import re
from datetime import timedelta
from typing import TypeAlias

import numpy as np

from diffq.base import checks
from diffq.errors import InputError

Duration: TypeAlias = float | timedelta | np.timedelta64 | str

SECONDS_IN = {
    word: seconds
    for seconds, words in {
        0.001: "ms msec millis millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "m min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86400.0: "d day days",
    }.items()
    for word in words.split()
}

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)"
_PART = re.compile(rf"({_NUMBER})\s*([a-z]+)\s*")
_PARTS = re.compile(f"(?:{_PART.pattern})+")
_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]\d(?:\.\d+)?)")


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


def spelled_seconds(text: str) -> float | None:
    """The seconds that `text` spells, if it spells any."""
    text = text.strip().lower()
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = map(float, clock.groups("0"))
        return 3600 * hours + 60 * minutes + seconds
    parts = _PART.findall(text) if _PARTS.fullmatch(text) else []
    if parts and all(unit in SECONDS_IN for _, unit in parts):
        return sum(float(amount) * SECONDS_IN[unit] for amount, unit in parts)
    try:
        return float(text)
    except ValueError:
        return None


def parse_share(name: str, value: object) -> float:
    """A fraction from 0 to 1, from a number or text such as `80%` or `0.8`."""
    remedy = "Give a share from 0 to 1 or a percentage, such as 0.8 or 80%."
    if isinstance(value, str):
        text = value.strip().replace(",", ".")
        try:
            share = float(text[:-1].strip() + "e-2" if text.endswith("%") else text)
        except ValueError:
            raise InputError(f"{name} is {checks.shown(value)}. {remedy}") from None
    else:
        share = checks.number(name, value)
    if not 0 <= share <= 1:
        raise InputError(f"{name} is {checks.shown(value)}. {remedy}")
    return share


def spoken(seconds: float) -> str:
    """A duration for a message: `15 min`."""
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= size and seconds % size == 0:
            return f"{seconds / size:g} {unit}"
    return f"{seconds:g} s"
