"""From a forecast to a staffing table."""

import logging

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Bools, Floats, Ints
from diffq.errors import InputError
from diffq.staffing._erlang_c import ErlangC
from diffq.staffing._search import fewest
from diffq.tables import Duration, Source, load_forecast, parse_duration, parse_share

notes = logging.getLogger("diffq")

MAX_LOAD = 10**6


def staff(
    forecast: Source,
    *,
    aht: Duration | None = None,
    interval: Duration | None = None,
    service_level: float | str | None = None,
    within: Duration | None = None,
    start_column: str | None = None,
    calls_column: str | None = None,
    aht_column: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """The fewest agents in each interval who answer `service_level` of its calls `within` a time.

    `forecast` is a path, a polars or pandas frame, or a dict of columns. `aht`, the mean handle
    time, replaces the forecast's own column. `interval` is read from the timestamps unless given.
    Times are seconds, timedeltas or text such as "4m30s". The default target is 80% in 20 s, and
    the model is Erlang C. The other options are those of `read_forecast`.

    Returns `start, calls, aht, load, agents, scheduled, service_level, p_wait, mean_wait,
    p_abandon, occupancy`, in order of time.
    """
    share = 0.8 if service_level is None else parse_share("service_level", service_level)
    share = checks.fraction("service_level", share)
    seconds = 20.0 if within is None else parse_duration("within", within)
    demand = load_forecast(
        forecast,
        aht=aht,
        interval=interval,
        start_column=start_column,
        calls_column=calls_column,
        aht_column=aht_column,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
    )
    if "aht" not in demand.frame.columns:
        raise InputError(
            f"{demand.name} has no column that is clearly the handle time. Give aht (--aht), "
            "such as 240 or 4m, or name the column with aht_column (--aht-column)."
        )
    table = _with_load(demand.frame, demand.interval())
    notes.info("Target: %g%% of calls answered within %g s, by Erlang C.", 100 * share, seconds)
    return table.with_columns(**_staffed(table, share, seconds))


def _with_load(frame: pl.DataFrame, interval: float) -> pl.DataFrame:
    table = frame.with_columns(load=pl.col("calls") * pl.col("aht").fill_null(0) / interval)
    for start, calls, aht, load in table.filter(pl.col("load") > MAX_LOAD).head(1).rows():
        raise InputError(
            f"The interval at {start} has {calls:g} calls of {aht:g} s in {interval:g} s: a load "
            f"of {load:.4g} erlangs, and the limit is {MAX_LOAD:,}. Check the units."
        )
    return table


def _staffed(table: pl.DataFrame, service_level: float, within: float) -> dict[str, pl.Series]:
    """The columns from `agents` on. An interval without calls has no agents and no waits."""
    load, aht = table["load"].to_numpy(), table["aht"].to_numpy()
    busy = load > 0

    def meets(rows: Ints, agents: Ints) -> Bools:
        return model.take(rows).performance(agents, within)["service_level"] >= service_level

    with np.errstate(over="ignore"):  # `within` may be any number of handle times
        model = ErlangC.near_target(load[busy], aht[busy], service_level, within)
        agents = fewest(meets, model.least_agents(), model.likely)
        columns = {"agents": agents, "scheduled": agents} | model.performance(agents, within)
    return {
        name: _spread(values, busy, idle=1 if name == "service_level" else 0)
        for name, values in columns.items()
    }


def _spread(values: Floats | Ints, busy: Bools, *, idle: int) -> pl.Series:
    column = np.full(busy.size, idle, dtype=values.dtype)
    column[busy] = values
    return pl.Series(column)
