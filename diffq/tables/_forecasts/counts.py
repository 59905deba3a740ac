"""The counts in a forecast: calls offered and handled, and the agents of a plan."""

import re
from contextlib import suppress
from dataclasses import dataclass

import polars as pl

from diffq.base import checks
from diffq.base.units import SECONDS_IN, spelled_seconds, spoken
from diffq.errors import InputError
from diffq.tables._column import Column, Table, listed, notes, option
from diffq.tables._forecasts.calendar import DAY
from diffq.tables._forecasts.roles import (
    ABANDONED,
    ABANDONED_SHARE,
    HANDLED,
    HANDLED_SHARE,
    NET,
    ROSTER,
    named,
)
from diffq.tables._forecasts.settings import could_be_percent, shares
from diffq.tables._numbers import divided, looks_numeric, numbers
from diffq.tables._roles import AGENTS, CALLS, find, is_known, missing, require, words

_CALL_TIME = re.compile(r"\b(call|contact|chat) (hours?|hrs?|min(ute)?s?|sec(ond)?s?)$")
_THOUSANDS = re.compile(r"(?i)[('’]000\b|\b000['’]?s\b|\(k\)|\bthousands\b")
_TIME_ON_DUTY = ("hours", "hrs", "minutes", "mins", "seconds", "secs")
_RATE = re.compile(r"\b(?:per (?:(\d+) )?|calls (?=(?:hour|hr)$))([a-z]+)")
_RATE_WORDS = {"hourly": "per hour", "daily": "per day", "cph": "per hour"}
_RATE_WORDS |= {"half hourly": "per 30 min", "per half hour": "per 30 min"}
_RATE_WORDS |= {"quarter hourly": "per 15 min", "per quarter hour": "per 15 min"}
_RATE_WORDS |= dict.fromkeys(
    ("an hour", "ph", "p per h", "pro stunde", "por hora", "par heure", "per ora", "per uur"),
    "per hour",
)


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


def offered_columns(table: Table, given: str | None) -> list[Column]:
    """The column of offered calls, or else those of answered and of abandoned ones."""
    # Call minutes, or the hour of a call, are no count.
    names = [n for n in table.cells.columns if not _CALL_TIME.search(" ".join(words(n)))]
    if column := find(table.only(names) if names and given is None else table, CALLS, given):
        return [table.column(column.name)]
    parts = [part for role in (HANDLED, ABANDONED) if (part := find(table, role))]
    if len(parts) < 2:
        raise missing(table, CALLS, ". If each row is one call, use log_to_forecast (--log)")
    return parts


def offered_calls(columns: list[Column]) -> pl.Series:
    """The sum of `offered_columns`."""
    if len(columns) == 1:
        calls = counts(columns[0], "Offered calls")
        _doubt_sum(columns[0], calls)
        if _THOUSANDS.search(columns[0].name):
            notes.warning("%r counts in thousands, and is multiplied by 1,000.", columns[0].name)
            return 1000 * calls
        return calls
    answered, abandoned = columns
    lost = counts(abandoned, "Abandoned calls")
    if (lost % 1 != 0).any() and (lost <= 1).all():
        abandoned.refuse(
            lost % 1 != 0, f"That is a share. Name the offered calls with {option('calls_column')}."
        )
    offered = counts(answered, "Answered calls") + lost
    notes.info("Offered calls are the answered and the abandoned together.")
    return offered


def _doubt_sum(column: Column, calls: pl.Series) -> None:
    """A total across the columns may be of queues or days, which each need their own agents."""
    cells = column.table.cells
    before = cells.columns[: cells.get_column_index(column.name)]
    parts = [n for n in before if not is_known(n) and HANDLED.rank(n) is None]
    if len(parts) < 2 or "total" not in words(column.name):
        return
    values = [column.table.column(n).text().cast(pl.Float64, strict=False) for n in parts]
    values = [part for part in values if part.count()]
    if len(values) > 1 and ((pl.DataFrame(values).sum_horizontal() - calls).abs() < 1).all():
        notes.warning(
            "%r is the sum of %s, and is staffed as one. For one of them, give %s.",
            *(column.name, listed([part.name for part in values]), option("calls_column")),
        )


def handled_calls(table: Table, offered: pl.Series) -> pl.Series | None:
    """The calls that a total handle time is spent on, if the table tells them from the offered."""
    for role in (HANDLED, ABANDONED):
        for column in map(table.column, named(table, role)):
            try:
                values = numbers(column.without_placeholders(), counts=True)
            except InputError:  # such as a share, and the column may never be needed
                continue
            if values.count() and not ((values % 1 != 0).any() and (values <= 1).all()):
                return values if role is HANDLED else offered - values
    for role in (HANDLED_SHARE, ABANDONED_SHARE):
        for column in map(table.column, named(table, role)):
            with suppress(InputError):
                share = shares(column.without_placeholders())
                clear = role is HANDLED_SHARE or not could_be_percent(column)
                if clear and share.count() and share.is_between(0, 1).all():
                    return offered * (share if role is HANDLED_SHARE else 1 - share.fill_null(0))
    return None


def rate_unit(column: Column, given: object) -> float | None:
    """The seconds that each count is for, if the counts are rates such as calls per hour."""
    if given is not None:
        text = str(given).strip().lower()
        if text == "interval":
            return None
        seconds = SECONDS_IN.get(text) or spelled_seconds(text)
        if seconds is None:
            raise InputError(
                f"calls_per is {checks.shown(given)}. Give a duration such as 1h, or interval."
            )
        return checks.positive("calls_per", seconds)
    name = " ".join(words(column.name.replace("/", " per ")))
    for spelling in sorted(_RATE_WORDS, key=len, reverse=True):
        name = re.sub(rf"\b{spelling}\b", _RATE_WORDS[spelling], name)
    if (rate := _RATE.search(name)) and rate[2] in SECONDS_IN:
        return float(rate[1] or 1) * SECONDS_IN[rate[2]] or None
    if "rate" in name.split() and not rate:
        notes.warning(
            "%r names no unit, and is taken for the calls in each interval. If it is not, give %s.",
            *(column.name, option("calls_per")),
        )
    return None


def is_weekly(column: Column) -> bool:
    """Whether the header says that the calls are those of a week."""
    return bool(
        re.search(r"\b(weekly|per (week|wk))\b", " ".join(words(column.name.replace("/", " per "))))
    )


def from_rates(
    rates: pl.Series, column: Column, unit: float, length: float | None, *, stated: bool
) -> pl.Series:
    """The calls in each interval, from calls per `unit` seconds."""
    if not length:
        raise InputError(
            f"{column.table.name}: {column.name!r} is a rate, and nothing tells the length of an "
            f"interval. Give {option('interval')}, such as 30m."
        )
    if length == unit:
        return rates
    if not stated and unit >= DAY > length:  # such as a day's calls within 10 opening hours
        column.refuse(
            rates.is_not_null(),
            f"That could be the calls of a row, or a rate. Give {option('calls_per')} as interval "
            f"or 1d, or spread it with {option('opening_hours')}.",
        )
    notes.warning(
        "%r is taken for calls per %s, and scaled to intervals of %s. If it is not, give %s.",
        *(column.name, spoken(unit), spoken(length), option("calls_per")),
    )
    return rates * (length / unit)


@dataclass(frozen=True)
class Staff:
    """The columns of a plan: agents who take calls, those scheduled before shrinkage, or both."""

    net: Column | None
    scheduled: Column | None


def staff_columns(table: Table, given: str | None, kind: str | None) -> Staff:
    """Those who take calls go before those who are only scheduled."""
    if kind is not None:
        checks.choice("agents_are", kind, ("net", "scheduled"))
    nets, rosters = (_numeric(table, named(table, role)) for role in (NET, ROSTER))
    others = [name for name in named(table, AGENTS) if name not in rosters]
    if needed := [name for name in others if {"required", "needed"} & set(words(name))]:
        # What a plan requires is not what it has.
        others = [name for name in others if name not in needed] or ([] if rosters else needed)
    if given is not None or "agents" in table.cells.columns:
        column = require(table, AGENTS, "agents" if given is None else given)
    elif nets or (rosters and not others):
        column = require(table.only(nets or rosters), NET if nets else ROSTER, None)
    else:
        column = require(table.only(others) if others else table, AGENTS, None)
    if kind == "scheduled" or (kind is None and column.name in rosters):
        return Staff(None, column)
    # Beside diffq's own `agents`, `scheduled` is an old answer, and is worked out again.
    rosters = [name for name in rosters if name != column.name and column.name != "agents"]
    return Staff(column, table.column(rosters[0]) if rosters else None)


def people(values: pl.Series, column: Column, interval: float | None) -> pl.Series:
    """The mean number on duty, where a column such as `Agent hours` gives their time."""
    last = words(column.name)[-2:]
    if len(last) < 2 or last[1] not in _TIME_ON_DUTY or last[0] == "per":
        return values
    if not interval:
        raise InputError(
            f"{column.table.name}: {column.name!r} is a time on duty, and nothing tells the length "
            f"of an interval. Give {option('interval')}, such as 30m."
        )
    notes.info("%r is a time on duty, and is divided by %s.", column.name, spoken(interval))
    return divided(values * SECONDS_IN[last[1]], interval)


def _numeric(table: Table, names: list[str]) -> list[str]:
    return [name for name in names if looks_numeric(table.column(name))]
