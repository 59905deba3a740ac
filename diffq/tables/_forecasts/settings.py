"""Columns that give each row its own targets, patience or shrinkage."""

import re

import polars as pl

from diffq.errors import InputError
from diffq.tables._column import Column, Table, listed, notes, option
from diffq.tables._forecasts.others import STAFFING_COLUMNS
from diffq.tables._forecasts.roles import is_saved_plan, named
from diffq.tables._numbers import durations, numbers
from diffq.tables._roles import Role, words

_GOAL = "(target|goal|objective|max|maximum)"
_LEVEL = "(servicelevel|sl|sla|gos)"
_PERCENT = "(%|pct|percent)?"
_PATTERNS = {
    "service_level": (
        f"({_GOAL}{_LEVEL}|{_LEVEL}{_GOAL}){_PERCENT}",
        f"{_LEVEL}{_PERCENT}(input)?",
    ),
    "within": (
        f"(answer(ed)?)?within|{_LEVEL}?threshold|{_LEVEL}time|{_GOAL}?answertime|awt|targettime",
    ),
    "p_wait": (f"{_GOAL}pwait",),
    "mean_wait": (f"{_GOAL}(meanwait|asa)|asa{_GOAL}",),
    "p_abandon": (f"{_GOAL}p?abandon(ment)?(rate)?%?|abandon(ment)?(rate)?{_GOAL}%?",),
    "max_occupancy": (f"{_GOAL}occupancy%?|occupancy({_GOAL}|cap)%?",),
    "patience": ("(avg|average|mean)?patience(time)?",),
    "shrinkage": ("shrink(age)?(%|pct|percent|rate)?",),
}
_NAMES = "service_level, within, target_p_wait, target_mean_wait or target_p_abandon"
_TIMES = ("within", "mean_wait", "patience")


def row_settings(table: Table, *, wanted: bool) -> dict[str, pl.Series]:
    """By the name of each argument of `staff` that has a column: its values, if `wanted`."""
    answers = STAFFING_COLUMNS if is_saved_plan(table) else frozenset()
    found = {
        argument: names[0]
        for argument, patterns in _PATTERNS.items()
        if (names := [n for n in named(table, Role("", "", patterns)) if n not in answers])
    }
    if not wanted:
        if found:
            # A report's service level is more often what was achieved than what is asked.
            achieved = set(found) == {"service_level"} and not re.search(
                _GOAL, found["service_level"].lower()
            )
            tell = notes.info if achieved else notes.warning
            unused = listed(list(found.values()))
            tell("Unused: %s. To give each row its own, give %s.", unused, option("per_row"))
        return {}
    if not found:
        raise InputError(
            f"per_row is given, but {table.name} has no column of settings. Leave it out, or add "
            "columns such as service_level, within, patience or shrinkage."
        )
    notes.info("Each row has its own %s.", ", ".join(f"{a} ({n!r})" for a, n in found.items()))
    for name in table.cells.columns:
        if name not in found.values() and {"target", "goal", "sla"} & set(words(name)):
            notes.warning("%r is not used. If it is a setting, name it as one of %s.", name, _NAMES)
    columns = {name: table.column(n).without_placeholders() for name, n in found.items()}
    return {
        name: _times(c, name) if name in _TIMES else _share(c, name) for name, c in columns.items()
    }


def shares(column: Column) -> pl.Series:
    """From `30%` or `0.3`, or from `30` in a column that goes above 1."""
    text = column.text() if column.values.dtype == pl.String else None
    if text is not None:
        column = Column(column.table, text.str.strip_suffix("%").str.strip_chars())
    values = numbers(column)
    marked = values.is_null() if text is None else text.str.ends_with("%").fill_null(False)
    return (
        values / 100
        if (values.filter(~marked) > 1).any()
        else (values / 100).zip_with(marked, values)
    )


def could_be_percent(column: Column) -> bool:
    """Whether a cell such as 0.5, which `shares` takes for a half, could be half a percent."""
    values = column.text().cast(pl.Float64, strict=False)
    return (values > 0).any() and (values <= 1).all() and "p" not in words(column.name)


def _share(column: Column, name: str) -> pl.Series:
    values = shares(column)
    bad = (values < 0) | (values > 1) | ((values == 1) & (name != "max_occupancy"))
    column.refuse(bad | ((values == 0) & (name != "shrinkage")), "Give a share such as 30% or 0.3.")
    return values


def _times(column: Column, name: str) -> pl.Series:
    seconds = durations(column)[0]
    column.refuse(seconds < 0 if name == "within" else seconds <= 0, "Give a time above 0.")
    return seconds
