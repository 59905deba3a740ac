"""The service that was observed in each interval of a history."""

import re

import polars as pl

from diffq.errors import InputError
from diffq.tables._column import Table, listed, notes
from diffq.tables._forecasts.read import Forecast
from diffq.tables._forecasts.settings import could_be_percent, shares
from diffq.tables._numbers import durations, numbers
from diffq.tables._roles import Role, find, words

_MEAN = "(mean|avg|average)"
_PERCENT = {"%", "pct", "percent"}
_ANSWER_SPEED = f"asa|{_MEAN}?speed(to)?answer"
_WAIT = Role(
    "mean wait",
    "mean_wait",
    (f"{_MEAN}(wait(ing)?|queue)(time)?(input)?", "wait(time)?", _ANSWER_SPEED),
)
_SHARE = Role(
    "share that abandoned",
    "p_abandon",
    ("pabandon(input)?", "(abandon(ed|ment)?|abn)(rate%?|%|pct|percent)|%abandon(ed)?"),
)
_COUNT = Role("calls abandoned", "abandoned", ("(calls)?abandon(ed|s)(calls)?",))


def observed_service(history: Forecast) -> tuple[pl.Series, pl.Series | None]:
    """Each row's mean wait in seconds and, if the history has it, the share that abandoned."""
    rows = pl.int_range(1, history.frame.height + 1, eager=True)
    table = Table(f"{history.name}, in order of time", history.frame, rows, origin="frame")
    wait = find(table, _WAIT)
    if wait is None:
        raise InputError(
            f"{history.name} has no column of observed waits. It has {listed(history.columns)}. "
            "Call it mean_wait."
        )
    waits, unit = durations(wait.without_placeholders())
    wait.refuse(waits < 0, "Give a wait of 0 or more.")
    notes.info("Observed wait: %r, in %s.", wait.name.removesuffix("_input"), unit)
    if "total" in words(wait.name) and not re.search(_MEAN, wait.name.lower()):
        notes.warning("%r is taken for a total, and is divided by the calls.", wait.name)
        waits = (waits / history.frame["calls"]).fill_nan(None)
    column = find(table, _SHARE)
    doubtful = column and could_be_percent(column) and _PERCENT & set(words(column.name))
    if column and not (doubtful and find(table, _COUNT)):
        lost = shares(column.without_placeholders())
        if doubtful:
            notes.warning(
                "In %r, 0.5 is taken for a half. If it is half a percent, write it as 0.5%%.",
                column.name,
            )
    elif column := find(table, _COUNT):
        lost = (numbers(column.without_placeholders()) / history.frame["calls"]).fill_nan(None)
    else:
        return waits, None
    column.refuse(~lost.is_between(0, 1), "That is not a part of the calls offered. Correct it.")
    if _WAIT.rank(wait.name) == _WAIT.names.index(_ANSWER_SPEED):
        notes.warning(
            "%r leaves out those who hung up, and stands in for the mean wait of all callers.",
            wait.name,
        )
    return waits, lost
