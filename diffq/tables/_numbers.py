"""Columns of numbers and of durations, however they are spelled."""

import re

import numpy as np
import polars as pl

from diffq.base.units import SECONDS_IN, UNIT_NAMES, spelled_seconds
from diffq.tables._column import Column, notes, option
from diffq.tables._roles import words


def numbers(column: Column, *, counts: bool = False) -> pl.Series:
    """Finite floats, null where the cell is empty."""
    values = column.values
    if values.dtype == pl.String:
        parsed = _from_text(column, counts)
    elif values.dtype.is_numeric() or values.dtype == pl.Null:
        parsed = values.cast(pl.Float64)
    else:
        parsed = pl.repeat(None, len(values), dtype=pl.Float64, eager=True)
    if not np.isfinite(parsed.to_numpy()).all():  # the usual case is settled faster by numpy
        column.refuse(values.is_not_null() & ~parsed.is_finite().fill_null(False), "Give a number.")
    return parsed


def looks_numeric(column: Column) -> bool:
    """Whether most cells are plain numbers, so that the others are mistakes."""
    if column.values.dtype != pl.String:
        return column.values.dtype.is_numeric()
    sample = column.values.drop_nulls().head(1000)
    if sample.str.contains(":", literal=True).all():
        return False
    text = _ungrouped(sample)
    return 2 * _read(text, ".").fill_null(_read(text, ",")).count() > len(text)


def durations(column: Column, unit: float | None = None) -> tuple[pl.Series, str]:
    """Seconds, null where the cell is empty, and the unit that the cells were taken to be in."""
    values = column.values
    if values.dtype == pl.Time or values.dtype == pl.Duration:
        return values.to_physical() / ticks_per_second(values), "durations"
    unit = unit or header_unit(column) or 1.0
    if (
        values.dtype != pl.String
        or column.all_plain()
        or not values.str.contains(r"(?i):|\d\s*[dhmsnuµμ]").any()
    ):
        scaled = in_seconds(numbers(column), unit)
        column.refuse(scaled.is_infinite(), "That is too long. Give a shorter duration.")
        return scaled, UNIT_NAMES[unit]
    seconds = {text: _spelled(text, column) for text in values.drop_nulls().unique()}
    parsed = values.replace_strict(seconds, default=None, return_dtype=pl.Float64)
    unread = values.is_not_null() & ~parsed.is_finite().fill_null(False)
    bare = values.str.replace(",", ".").cast(pl.Float64, strict=False) > 0
    if column.table.decimal is None:
        grouped = unread & values.str.contains(r"^\d+,\d{3}\s*\p{L}")
        column.refuse(grouped, f"',' could mark decimals or thousands. Give {option('decimal')}.")
    column.refuse(unread | (bare & (unit != 1)), "Give a duration such as 4:30 or 4m30s.")
    return parsed, "durations"


def in_seconds(values: pl.Series, unit: float) -> pl.Series:
    """Divides by 1000, since 9 × 0.001 is not the float nearest to 0.009."""
    floats = values.cast(pl.Float64)
    return divided(floats, round(1 / unit)) if unit < 1 else floats * unit


def divided(values: pl.Series, divisor: float) -> pl.Series:
    """polars would multiply by the reciprocal."""
    return pl.Series(values.name, values.to_numpy() / divisor, nan_to_null=True)


def ticks_per_second(times: pl.Series) -> float:
    """Of the whole numbers in which polars keeps times and durations."""
    return {"ms": 1e3, "us": 1e6, "ns": 1e9}[getattr(times.dtype, "time_unit", "ns")]


def header_unit(column: Column) -> float | None:
    """Seconds in the unit that the column's name gives, if it gives one."""
    country = not column.name.isupper() and re.search(r"(?<![A-Z])US(?![A-Za-z])", column.name)
    name = [word for word in words(column.name) if not (country and word == "us")]
    # "AHT per day" and "AHT 15 min" name the interval, and not the unit.
    units = [
        SECONDS_IN[word]
        for before, word in zip(["", *name], name, strict=False)
        if word in SECONDS_IN and before != "per" and not before.isdigit()
    ]
    return units[-1] if units else None


def _spelled(text: str, column: Column) -> float | None:
    if "," in text and ":" not in text:
        text = _with_point(text, column.table.decimal)
    in_hours = text.count(":") == 1 and words(column.name)[-2:] in (["hh", "mm"], ["h", "mm"])
    if ":" in text:
        text = text.replace(",", ".")
        text = f"0{text}" if text.startswith(":") else text
    return spelled_seconds(f"{text}:00" if in_hours else text)


def _with_point(text: str, decimal: str | None) -> str:
    """`3,5 min` as `3.5 min`. In `1,200 ms` only the option `decimal` tells what the comma is."""
    if decimal == ".":
        return re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", text)
    if decimal is None and re.search(r"^[1-9]\d{0,2},\d{3}(?!\d)", text):
        return text
    return re.sub(r"(?<=\d),(?=\d)", ".", text)


def _from_text(column: Column, counts: bool) -> pl.Series:
    """Read the whole column with one decimal mark: the one that fits more of its cells."""
    plain = column.values.cast(pl.Float64, strict=False)
    if plain.count() == column.values.count() and column.table.decimal != ",":
        pointed = column.values.filter(column.values.str.contains(".", literal=True))
        if pointed.is_empty() or (pointed.str.slice(-4, 1) != ".").any():  # not all like 1.204
            return plain
    text = _ungrouped(column.values)
    if column.table.decimal:
        return _read(text, column.table.decimal)
    point, comma = _read(text, "."), _read(text, ",")
    if point.count() != comma.count() or point.equals(comma):
        return comma if comma.count() > point.count() else point
    return point if _decimal_mark(column, point, comma, counts) == "." else comma


def _decimal_mark(column: Column, point: pl.Series, comma: pl.Series, counts: bool) -> str:
    """Settle `1,204` or `1.204`, where every marked cell can be read both ways."""
    differs = point != comma
    if not differs.any():  # each mark fits other cells, and the caller refuses the rest
        return "."
    first = differs.arg_true()[0]
    mark, other = (",", ".") if point[first] > comma[first] else (".", ",")
    smaller = min(point[first], comma[first])
    # Beside 987, the mark in 1.204 groups thousands. Beside 2, it does not.
    groups = counts and (point.filter(~differs) > 100 * smaller).any()
    has_points = column.table.separator != ";"
    if groups or (mark == "," and has_points and (counts or column.table.separator == ",")):
        notes.info("%r: read %s as %g.", column.name, column.values[first], 1000 * smaller)
        return other
    if mark == "," or not has_points:
        column.refuse(
            differs,
            f"{mark!r} could mark decimals or thousands. Remove the thousands marks, "
            "write another number of decimals, or give the option decimal.",
        )
    return "."


def _ungrouped(text: pl.Series) -> pl.Series:
    """Without the spaces and apostrophes that group thousands."""
    grouped = text.str.contains(r"^[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?$").fill_null(False)
    return text.str.replace_all(r"[\s'’]", "").zip_with(grouped, text).str.replace("−", "-")


def _read(text: pl.Series, decimal: str) -> pl.Series:
    """Null where a cell is not a number with this decimal mark."""
    group = "," if decimal == "." else "."
    whole = rf"\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}}"
    fits = text.str.contains(rf"^[-+]?({whole})([{decimal}]\d*)?([eE][-+]?\d+)?$")
    digits = text.str.replace_all(group, "", literal=True).str.replace(",", ".", literal=True)
    return pl.select(pl.when(fits).then(digits.cast(pl.Float64, strict=False))).to_series()
