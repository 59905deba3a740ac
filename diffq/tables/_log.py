"""A log: when each customer arrived, and how long their service took."""

import polars as pl

from diffq.base import checks
from diffq.base.units import SECONDS_IN
from diffq.tables._column import Column, notes, option
from diffq.tables._dates import could_be_serial_dates
from diffq.tables._numbers import durations, looks_numeric, numbers
from diffq.tables._roles import ARRIVAL, OUTCOME, SERVICE, WAIT, find, require, words
from diffq.tables._table import Source, load_table
from diffq.tables._times import seconds_after_first, timestamps

_GAVE_UP = r"(?i)^(aband|reneg|hang|hung|missed|lost)"
_SERVED = r"(?i)^(agent|answer|served|handled|complete|connected)"


def read_log(
    path: Source,
    *,
    arrival_column: str | None = None,
    service_column: str | None = None,
    service_scale: float = 1.0,
    wait_column: str | None = None,
    abandoned_column: str | None = None,
    sheet: str | int | None = None,
    year: int | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """Read a CSV, TSV, xlsx or Parquet log as `arrival, service[, wait][, abandoned]`, in seconds.

    Arrivals are timestamps or numbers, counted from the first and sorted. Ties keep their order.
    `abandoned` comes from a flag or a column of outcomes, and is null where that is unclear.
    `service_scale` is the seconds that one unit of the service column takes, such as one token;
    it replaces a unit in the column's name. The other options are those of `read_forecast`.
    """
    scale = checks.positive("service_scale", service_scale)
    table = load_table(
        path,
        wanted=(ARRIVAL, SERVICE),
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        day_first=day_first,
        year=year,
    )
    arrival = _arrivals(require(table, ARRIVAL, arrival_column))
    outcome = find(table, OUTCOME, abandoned_column)
    abandoned = _abandoned(outcome, named=abandoned_column is not None) if outcome else None
    service = _services(require(table, SERVICE, service_column), scale, abandoned)
    log = pl.DataFrame({"arrival": arrival, "service": service})
    if wait := find(table, WAIT, wait_column):
        log = log.with_columns(wait=_waits(wait))
    if abandoned is not None:
        log = log.with_columns(abandoned=abandoned)
    return log.sort("arrival", maintain_order=True)


def _arrivals(column: Column) -> pl.Series:
    if looks_numeric(column) or column.values.dtype == pl.Duration:
        seconds, unit = durations(column)
        column.refuse(seconds.is_null() | (seconds < 0), "Give an arrival time of 0 or more.")
        notes.info("Arrivals: %r, in %s.", column.name, unit)
        if unit == "seconds" and SECONDS_IN.keys().isdisjoint(words(column.name)):
            _doubt_seconds(column, seconds)
        return seconds - seconds.min()
    times = timestamps(column)
    seconds = seconds_after_first(times.values)
    if times.values.dtype == pl.Time:
        column.refuse(seconds.diff() < -12 * 3600, "The log may pass midnight. Add the dates.")
    _doubt_midnights(column, times.values)
    notes.info("Arrivals: %s, as timestamps.", times.names)
    return seconds


def _doubt_midnights(column: Column, times: pl.Series) -> None:
    """Some logs write 0:00:00 for a step that a call never reached."""
    midnight = times.dt.time().to_physical() == 0
    if midnight.sum() > max(10, 0.05 * len(times)) and (times.dt.second() != 0).any():
        column.refuse(
            midnight,
            "So many midnights stand for no time at all. Remove those rows, or name another "
            f"column with {option('arrival_column')}.",
        )


def _doubt_seconds(column: Column, seconds: pl.Series) -> None:
    """Refuse numbers without a unit that look like timestamps in another one."""
    column.refuse(
        seconds > 1e11,
        "That is too large for seconds. If it is milliseconds, end the column's name with _ms.",
    )
    if could_be_serial_dates(seconds) and (seconds - seconds[0]).abs().lt(366).all():
        column.refuse(
            seconds.is_not_null(),
            "That could be seconds or a spreadsheet date. End the column's name with _s or _days.",
        )


def _services(column: Column, scale: float, abandoned: pl.Series | None) -> pl.Series:
    cells = column.without_placeholders()
    if scale != 1 and looks_numeric(cells):
        seconds, unit = numbers(cells, counts=True) * scale, f"units of {scale:g} s"
    else:
        seconds, unit = durations(cells)
        seconds, unit = seconds * scale, unit if scale == 1 else f"{unit} times {scale:g}"
    if abandoned is not None:
        seconds = seconds.set(seconds.is_null() & abandoned.fill_null(False), 0)
    good = (seconds >= 0) & seconds.is_finite()
    column.refuse(~good.fill_null(False), "Give a service time of 0 or more.")
    notes.info("Service: %r, in %s.", column.name, unit)
    return seconds


def _waits(column: Column) -> pl.Series:
    seconds, unit = durations(column.without_placeholders())
    column.refuse(seconds < 0, "Give a wait of 0 or more.")
    notes.info("Wait: %r, in %s.", column.name, unit)
    return seconds


def _abandoned(column: Column, *, named: bool) -> pl.Series | None:
    """None for a column such as an HTTP status, which says nothing of abandonment."""
    text = column.text().str.to_lowercase()
    gave_up, served = text.str.contains(_GAVE_UP), text.str.contains(_SERVED)
    if named or OUTCOME.rank(column.name) == 0:
        gave_up |= text.is_in(["1", "1.0", "true", "t", "yes", "y"])
        served |= text.is_in(["0", "0.0", "false", "f", "no", "n"])
    elif not gave_up.any():
        return None
    unclear = ~(gave_up | served).fill_null(False)
    if unclear.all():
        column.refuse(unclear, "Give true or false, or an outcome such as answered or abandoned.")
    notes.info("Abandoned: %r, in %d row(s).", column.name, gave_up.sum())
    column.warn(unclear, "is neither served nor abandoned", "There `abandoned` is null.")
    return gave_up.set(unclear, None)
