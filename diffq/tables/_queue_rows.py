"""A table with a queue in each row, described by its moments."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.tables._column import Table, listed, notes
from diffq.tables._numbers import numbers
from diffq.tables._roles import Role
from diffq.tables._table import Source, load_table

_NEEDED = ("arrival_rate", "service_mean", "servers")
_SPREADS = ("arrival_scv", "arrival_cv", "service_scv", "service_cv", "service_sd")
_LIKE_A_SPREAD = re.compile(r"(^|_)(s?cv|c[as]2|sd|std|stdev|stddev|var|variance)($|_)")
_MOST_SCV = 1e6


class QueueRows(NamedTuple):
    """The table as it was given, with numbers where it had their text, and those as arrays."""

    frame: pl.DataFrame
    arrival_rate: Floats
    service_mean: Floats
    servers: Floats
    arrival_scv: Floats
    service_scv: Floats


def read_queue_rows(source: Source, most_servers: int, **options: Any) -> QueueRows:
    """Every row, checked. A bad one is named. `options` are those of `load_table`."""
    roles = [Role(name, name, (name.replace("_", ""),)) for name in _NEEDED]
    table = load_table(source, wanted=roles, **options)
    names = _names(table)
    values = {key: _values(table, name, key, most_servers) for key, name in names.items()}
    frame = source if isinstance(source, pl.DataFrame) else table.cells
    typed = [
        pl.Series(name, values[key])
        for key, name in names.items()
        if table.cells[name].dtype == pl.String
    ]
    if table.cells[names["servers"]].dtype == pl.String and np.isfinite(values["servers"]).all():
        typed = [each.cast(pl.Int64) if each.name == names["servers"] else each for each in typed]
    spreads = [_scv(table, names, values, side) for side in ("arrival", "service")]
    return QueueRows(frame.with_columns(typed), *(values[key] for key in _NEEDED), *spreads)


def _names(table: Table) -> dict[str, str]:
    """The table's own name for each column that is used."""
    found: dict[str, str] = {}
    for name in table.cells.columns:
        key = "_".join(re.findall(r"[^\W_]+", name.lower()))
        if key in found:
            raise InputError(f"{table.name} has both {found[key]!r} and {name!r}. Rename one.")
        if key in (*_NEEDED, *_SPREADS):
            found[key] = name
        elif _LIKE_A_SPREAD.search(key):
            notes.warning("%r is not used. The spreads are named %s.", name, ", ".join(_SPREADS))
    if missing := [key for key in _NEEDED if key not in found]:
        raise InputError(
            f"{table.name} has no column {missing[0]}: it has {listed(table.cells.columns)}. Give "
            "arrival_rate, service_mean and servers, and perhaps arrival_scv and service_scv."
        )
    return found


def _values(table: Table, name: str, key: str, most_servers: int) -> Floats:
    column = table.column(name)
    endless = (
        (column.text().str.to_lowercase() == "inf").fill_null(False) if key == "servers" else None
    )
    if endless is not None and endless.any():
        column = replace(column, values=column.values.clone().scatter(endless.arg_true(), None))
    values = numbers(column, counts=key == "servers")
    if key == "servers":
        whole = (values % 1 == 0) & values.is_between(1, most_servers)
        assert endless is not None
        remedy = f"Give a whole number from 1 to {most_servers:,}."
        column.refuse(~whole.fill_null(False) & ~endless, remedy)
        return np.where(endless, np.inf, values.to_numpy())
    if key == "service_mean":
        column.refuse((values <= 0).fill_null(True), "Give a time above 0.")
    else:
        column.refuse((values < 0).fill_null(True), "Give a number of 0 or more.")
    return values.to_numpy()


def _scv(table: Table, names: dict[str, str], values: dict[str, Floats], side: str) -> Floats:
    given = [key for key in _SPREADS if key.startswith(side) and key in values]
    if not given:
        return np.ones(table.cells.height)
    if len(given) > 1:
        raise InputError(f"{table.name} has both {given[0]} and {given[1]}. Keep one of them.")
    (key,) = given
    with np.errstate(over="ignore"):
        spread = values[key] / (values["service_mean"] if key.endswith("sd") else 1)
        scv = spread if key.endswith("scv") else spread**2
    table.column(names[key]).refuse(pl.Series(scv > _MOST_SCV), f"Give an scv up to {_MOST_SCV:g}.")
    return scv
