"""The amounts in a forecast: counts and handle times, either of which may be missing."""

import polars as pl

from diffq.base.checks import shown
from diffq.base.units import SECONDS_IN
from diffq.errors import InputError
from diffq.tables._column import Column, notes, option
from diffq.tables._numbers import durations, header_unit, numbers

_CLOCKS = ("m:ss", "h:mm")
_SHORTEST = 20  # seconds; a usual handle time below it was probably written in another unit


def counts(column: Column, meaning: str) -> pl.Series:
    """Numbers of 0 or more, null where missing."""
    values = numbers(column.without_placeholders(), counts=True)
    column.refuse(values < 0, "Give a count of 0 or more.")
    if not values.count():
        column.refuse(values.is_null(), "A missing count is not zero: fill in the column.")
    notes.info("%s: %r.", meaning, column.name)
    if values.has_nulls():
        column.warn(values.is_null(), "is missing", "That is not zero, so they get no answer.")
    return values


def handle_times(column: Column, calls: pl.Series, unit: str | None) -> pl.Series:
    """Seconds. Exports leave the handle time empty, or 0, where no call was answered."""
    aht, taken = _in_seconds(column.without_placeholders(), unit)
    remedy = f"Give a handle time above 0, or one for all rows with {option('aht')}."
    missing = pl.Series((calls.to_numpy() > 0) & ~(aht.to_numpy() > 0))
    column.refuse(aht < 0, remedy)
    if not (aht > 0).any():
        column.refuse(missing, remedy)
    elif unit is None and column.table.origin != "frame":
        _doubt_unit(column, aht.filter(aht > 0), taken)
    notes.info("Handle time: %r, in %s.", column.name, taken)
    column.warn(missing, "is missing or 0", "They have calls, so they get no answer.")
    return aht.set(missing, None) if missing.any() else aht


def _in_seconds(column: Column, unit: str | None) -> tuple[pl.Series, str]:
    if unit is None:
        return durations(column)
    if unit in _CLOCKS:
        return _from_clocks(column, unit), unit
    if not isinstance(unit, str) or unit.lower() not in SECONDS_IN:
        raise InputError(f"aht_unit is {shown(unit)}. Give one of: ms, s, min, h, d, m:ss, h:mm.")
    return durations(column, SECONDS_IN[unit.lower()])


def _from_clocks(column: Column, unit: str) -> pl.Series:
    """`4:30`, or the `4:30:00` that a spreadsheet makes of it."""
    fields = column.text().str.extract_groups(r"^(\d+):([0-5]\d)(?::00)?$")
    large, small = fields.struct.unnest().cast(pl.Float64)
    column.refuse(column.values.is_not_null() & large.is_null(), f"Give {unit}, such as 4:30.")
    return (60 * large + small) * (1 if unit == "m:ss" else 60)


def _doubt_unit(column: Column, aht: pl.Series, taken: str) -> None:
    """Ask for the unit where the handle times are implausible in the one that was taken."""
    filled, ask = column.values.is_not_null(), f"Say which with {option('aht_unit')}"
    long = (aht >= 3600).all() and (aht > 3600).any()
    if long and column.text().str.contains(r"^\d+:\d\d:00$").all():
        column.refuse(
            filled, f"A spreadsheet takes 4:30 for hours and minutes. {ask}: m:ss or h:mm."
        )
    if taken != "seconds" or header_unit(column) or 2 * (aht < _SHORTEST).sum() <= len(aht):
        return
    if column.name == "aht" and (aht > 0.05).any():  # diffq's own column, which is in seconds
        notes.warning("'aht' is short for seconds. If it is not, give %s.", option("aht_unit"))
    else:
        column.refuse(filled, f"That could be seconds, minutes or days. {ask}: s, min or d.")
