"""Columns of lengths of time, held against the moments and the waits in a log's first rows."""

from collections.abc import Callable
from contextlib import suppress

import polars as pl

from diffq.errors import InputError
from diffq.tables._column import BadRows, Column, Table, muted, notes, option
from diffq.tables._logs.moments import Moments, seconds_between
from diffq.tables._numbers import durations, header_unit, looks_numeric

_UNITS = (1.0, 1e-3, 1e-6, 1e-9, 60.0, 3600.0, 86400.0)
_CLEAR = 5.0  # rows expected by chance, where none is found


def seconds(column: Column) -> pl.Series | None:
    """The column as lengths of time, if it holds nothing else."""
    with suppress(InputError), muted():
        return durations(column.without_placeholders())[0]
    return None


def of_good_rows(table: Table, read: Callable[[Table], pl.DataFrame]) -> pl.DataFrame | None:
    """A few bad rows do not make it another kind of column."""
    for _ in range(5):
        try:
            with muted():
                return read(table)
        except BadRows as bad:
            table = table.keep(~table.lines.is_in(bad.lines.implode()))
            if table.cells.is_empty():
                break
    return None


def beside(table: Table, name: str, since: Moments, until: Moments) -> pl.DataFrame:
    """Each row's `length` in the column, and its `span` between two moments, if it has both."""

    def read(rows: Table) -> pl.DataFrame:
        pair = since.optional(rows), until.optional(rows)
        length = durations(rows.column(name).without_placeholders())[0]
        span = seconds_between(*pair, (since.unit, until.unit))
        return pl.DataFrame({"length": length, "span": span})

    rows = of_good_rows(table, read)
    if rows is None:
        return pl.DataFrame(schema={"length": pl.Float64, "span": pl.Float64})
    return rows.filter(pl.col("length") > 0, pl.col("span") >= 0)


def matching_unit(column: Column, rows: pl.DataFrame) -> float | None:
    """The factor that makes the lengths equal the spans but for rounding, if there is one."""
    length, span = rows["length"], rows["span"]
    if not (total := float(span.sum())):
        return None
    tick = next((tick for tick in (60, 1) if (span % tick == 0).all()), 1e-3)
    bare = looks_numeric(column.without_placeholders()) and not header_unit(column)
    for unit in _UNITS if bare else _UNITS[:1]:
        close = (length * unit - span).abs() <= tick + unit * (length % 1 == 0).all() + 0.02 * span
        if close.sum() >= 0.8 * len(close) and 0.8 < float(length.sum()) * unit / total < 1.25:
            return unit
    return None


def doubt_length(name: str, rows: pl.DataFrame, end: Moments) -> None:
    """A job's time limit is no service time. Work after a call may go a little past its end."""
    if rows.height and (rows["length"] > 3 * rows["span"] + 60).sum() > rows.height / 2:
        notes.warning(
            "%r is taken as the service time, but lasts far beyond %r. To end the service there, "
            "give %s.",
            *(name, end.name, option("end_column")),
        )


def includes_wait(table: Table, name: str, wait: str) -> bool:
    """Whether a column such as `duration` is the whole stay, which is never less than the wait."""

    def read(rows: Table) -> pl.DataFrame:
        return pl.DataFrame(
            {n: durations(rows.column(n).without_placeholders())[0] for n in (name, wait)}
        )

    rows = of_good_rows(table, read)
    if rows is None or header_unit(table.column(name)) != header_unit(table.column(wait)):
        return False
    stays, waits = rows.drop_nulls()
    if stays.is_empty() or (stays < waits).any():
        return False
    # Were the two unrelated, so many rows would have a wait that is the longer.
    if stays.sort().search_sorted(waits, "left").sum() / len(stays) >= _CLEAR:
        return True
    if float(waits.sum()) > 0.1 * float(stays.sum()):
        notes.warning(
            "%r is taken as the service time, and may include %r. If so, name the work alone with "
            "%s, or its end with %s.",
            *(name, wait, option("service_column"), option("end_column")),
        )
    return False
