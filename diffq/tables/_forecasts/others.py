"""The columns of a forecast that play no role, and pass through to the output."""

from collections.abc import Collection

import polars as pl

from diffq.tables._column import Table, notes
from diffq.tables._forecasts.roles import is_saved_plan

STAFFING_COLUMNS = frozenset(
    {"start", "calls", "aht", "queue", "load", "agents", "scheduled", "service_level", "p_wait"}
    | {"mean_wait", "p_abandon", "occupancy", "beta", "cost", "method"}
    | {f"{name}_std_error" for name in ("service_level", "p_wait", "mean_wait", "p_abandon")}
    | {"occupancy_std_error"}
)
# No leading zero, plus sign or 16th digit: those are codes, which a number would change.
_NUMBER = r"^-?(0|[1-9]\d{0,14})(\.\d+)?$"


def other_columns(table: Table, used: Collection[str]) -> list[pl.Series]:
    """Those not `used`, under names that no column of a staffing table has."""
    others = []
    for column in table.cells.drop(used):
        name = column.name
        if name in STAFFING_COLUMNS:
            name = kept_name(name, table.cells.columns, quietly=is_saved_plan(table))
        others.append(
            (column if table.origin in ("frame", "parquet") else _typed(column)).alias(name)
        )
    return others


def kept_name(name: str, taken: Collection[str], *, quietly: bool = False) -> str:
    """A new name for the forecast's column `name`, which the answer needs."""
    new = f"{name}_input"
    while new in taken:
        new += "_input"
    if not quietly:
        notes.info("%r is kept as %r.", name, new)
    return new


def _typed(text: pl.Series) -> pl.Series:
    """Numbers if every cell is plainly one, and otherwise the text as it stands."""
    if not text.str.contains(_NUMBER).all():
        return text
    pointed = text.filter(text.str.contains(".", literal=True))
    if pointed.is_empty():
        return text.cast(pl.Int64)
    return text if (pointed.str.slice(-4, 1) == ".").all() else text.cast(pl.Float64)
