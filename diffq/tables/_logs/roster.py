"""A table of servers over time, on the clock of a log."""

import numpy as np
import polars as pl

from diffq.errors import InputError
from diffq.tables._logs.assemble import on_the_clock
from diffq.tables._logs.moments import DAY_SECONDS, moments, seconds_between
from diffq.tables._numbers import numbers
from diffq.tables._roles import Role, find
from diffq.tables._table import Source, load_table

_START = Role("start of each row", "start", ("start(time)?|from", "time(stamp)?|datetime|interval"))
_SERVERS = Role("number of servers", "servers", ("servers", "agents|workers|replicas|instances"))
_MOST_ROWS = 10**7


def read_roster(source: Source, clock: pl.Series) -> pl.DataFrame:
    """`start, servers`, in seconds from the first of `clock`, a log's column `timestamp`.

    Times of day without a date hold on every day of a log that has dates.
    """
    table = load_table(source, wanted=(_START, _SERVERS))
    start, servers = find(table, _START), find(table, _SERVERS)
    if start is None or servers is None:
        raise InputError(f"{table.name} is not a table of servers. Give it start and servers.")
    counts = numbers(servers, counts=True)
    servers.refuse(~((counts >= 0) & (counts % 1 == 0)).fill_null(False), "Give a whole number.")
    reader = moments(table, start.name, None, dated=True)
    starts = on_the_clock(reader.required(table), reader)
    daily = starts.dtype == pl.Time and clock.dtype == pl.Datetime
    if starts.dtype.base_type() != clock.dtype.base_type() and not daily:
        raise InputError(
            f"{table.name}: {start.name!r} is not on the log's clock, which starts at {clock[0]}. "
            "Write the starts as the log writes its arrivals."
        )
    units = (1.0, 1.0) if clock.dtype.is_numeric() else (None, None)
    since = seconds_between(clock[:1].new_from_index(0, len(starts)), starts, units)
    roster = pl.DataFrame({"start": since, "servers": counts})
    if daily:
        days = (clock[-1] - clock[0]).days + 30  # the last customers are served after the log ends
        if days * roster.height > _MOST_ROWS:
            raise InputError(f"{table.name} would repeat on {days:,} days. Give a shorter log.")
        midnights = pl.DataFrame({"midnight": DAY_SECONDS * np.arange(-1, days)})
        roster = midnights.join(roster, how="cross").select(
            pl.col("start") + pl.col("midnight"), "servers"
        )
    return roster.sort("start", maintain_order=True)
