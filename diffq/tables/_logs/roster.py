"""A table of servers over time, on the clock of a log."""

import numpy as np
import polars as pl

from diffq.errors import InputError
from diffq.tables._column import Column, notes
from diffq.tables._logs.assemble import on_the_clock
from diffq.tables._logs.moments import DAY_SECONDS, moments, seconds_between
from diffq.tables._numbers import numbers
from diffq.tables._roles import Role, find
from diffq.tables._table import Source, load_table

_START = Role("start of each row", "start", ("start(time)?|from", "time(stamp)?|datetime|interval"))
_SERVERS = Role("number of servers", "servers", ("servers", "agents|workers|replicas|instances"))
_END = Role("end of each row", "end", ("end(time)?|to|until",))
_OFFSET = r":\d\d(\.\d+)?\s*(Z|[-+]\d\d:?\d\d)$"
_MOST_ROWS = 10**7


def read_roster(source: Source, clock: pl.Series) -> pl.DataFrame:
    """`start, servers`, in seconds from the first of `clock`, a log's column `timestamp`.

    Times of day without a date hold on every day of a log that has dates. Rows that have an
    end are shifts: they add up, and nobody is on duty between them.
    """
    table = load_table(source, wanted=(_START, _SERVERS))
    start, servers = find(table, _START), find(table, _SERVERS)
    if start is None or servers is None:
        raise InputError(f"{table.name} is not a table of servers. Give it start and servers.")
    counts = numbers(servers, counts=True)
    servers.refuse(~((counts >= 0) & (counts % 1 == 0)).fill_null(False), "Give a whole number.")
    since, by_clock = _seconds(start, clock)
    roster = pl.DataFrame({"start": since, "servers": counts})
    if end := find(table, _END):
        lengths = _seconds(end, clock)[0] - since
        if by_clock or moments(table, end.name, None, dated=True).dates:  # past midnight
            lengths = DAY_SECONDS - -lengths % DAY_SECONDS
        end.refuse(lengths <= 0, "Give an end after the start.")
        roster = roster.with_columns(length=lengths)
    else:
        differs = pl.col("servers") != pl.col("servers").first().over("start")
        start.refuse(
            roster.select(differs).to_series(),
            "An earlier row has other servers at that time. Give the rows of one queue, or add a "
            "column end, with which rows add up.",
        )
    if start.text().str.contains(_OFFSET).any():
        notes.warning(
            "%s: the times are matched to the log's as written, from its first arrival at %s. "
            "Check that both have the same offset from UTC.",
            *(table.name, clock[0]),
        )
    if by_clock and clock.dtype == pl.Datetime:
        days = (clock[-1] - clock[0]).days + 30  # the last customers are served after the log ends
        if days * roster.height > _MOST_ROWS:
            raise InputError(f"{table.name} would repeat on {days:,} days. Give a shorter log.")
        midnights = pl.DataFrame({"midnight": DAY_SECONDS * np.arange(-1, days)})
        roster = midnights.join(roster, how="cross").select(
            pl.col("start") + pl.col("midnight"), pl.exclude("start", "midnight")
        )
    return _added_up(roster) if end else roster.sort("start", maintain_order=True)


def _seconds(column: Column, clock: pl.Series) -> tuple[pl.Series, bool]:
    """Since the log's first arrival, and whether the column has only times of day."""
    reader = moments(column.table, column.name, None, dated=True)
    times = on_the_clock(reader.required(column.table), reader)
    daily = times.dtype == pl.Time and clock.dtype == pl.Datetime
    if times.dtype.base_type() != clock.dtype.base_type() and not daily:
        raise InputError(
            f"{column.table.name}: {column.name!r} is not on the log's clock, which starts at "
            f"{clock[0]}. Write it as the log writes its arrivals."
        )
    units = (1.0, 1.0) if clock.dtype.is_numeric() else (None, None)
    first = clock[:1].new_from_index(0, len(times))
    return seconds_between(first, times, units), times.dtype == pl.Time


def _added_up(shifts: pl.DataFrame) -> pl.DataFrame:
    """The servers on duty from each start and end on."""
    ends = shifts.select(pl.col("start") + pl.col("length"), -pl.col("servers"))
    changes = pl.concat([shifts.drop("length"), ends]).with_columns(pl.col("start").round(6))
    return changes.group_by("start").sum().sort("start").with_columns(pl.col("servers").cum_sum())
