"""`log_to_forecast`: a log summed up by interval."""

from typing import Any

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.units import Duration, parse_duration, spoken
from diffq.errors import InputError
from diffq.tables._column import notes
from diffq.tables._logs.moments import DAY_SECONDS, seconds_between
from diffq.tables._logs.read import as_log
from diffq.tables._table import Source

MAX_INTERVALS = 10**7
_MOST_QUEUES = 10**4
_LONGEST_BREAK = 1800.0  # seconds between two calls, through which an agent counts as on duty


def log_to_forecast(log: Source, interval: Duration, **reading: Any) -> pl.DataFrame:
    """Sum up a log by interval, as a forecast for `staff` or a history for `calibrate`.

    A call counts in the interval in which it arrived. Intervals follow the log's clock from
    midnight, and run from the first call to the last, empty ones included.

    Parameters
    ----------
    log
        A file or a frame, as `read_log` takes it. A frame that `read_log` returned has lost the
        time of day unless it was read with `clock=True`.
    interval
        The length of an interval: seconds, a timedelta, or text such as `"30m"`.
    **reading
        Options of `read_log`.

    Returns
    -------
    polars.DataFrame
        `start` is a time, or seconds if the log has no clock. `calls` counts every row,
        abandoned or not. `aht` is the mean service time in seconds of those who were served, or
        that of the whole log where nobody was. If the log has them, `p_abandon` and `mean_wait`
        follow, over all calls. With `agent_column`, `agents` is the mean number on duty: an agent
        is on duty during calls, and through gaps between them of up to 30 minutes. With
        `queue_column`, each queue has its own rows, and `queue` comes last.

    Examples
    --------
    >>> log = {"arrival": ["09:01", "09:20", "09:40"], "service": [200, 300, 160]}
    >>> dq.log_to_forecast(log, "30m").rows()
    [(datetime.time(9, 0), 2.0, 250.0), (datetime.time(9, 30), 1.0, 160.0)]
    """
    length = parse_duration("interval", interval)
    if length < 1e-6:
        raise InputError(f"interval is {length:g} s. Give one above 0, such as '30m'.")
    rows = as_log(log, clock=True, by_queue=True, **reading)
    origin, seconds = _from_midnight(rows["timestamp"], length)
    first, last = np.floor(np.round(np.array([seconds.min(), seconds.max()]) / length, 9))
    size = (last - first) * (rows["queue"].n_unique() if "queue" in rows else 1)
    if not size < MAX_INTERVALS:
        raise InputError(
            f"the log spans {size:.3g} intervals of {spoken(length)}, and the limit is "
            f"{MAX_INTERVALS:,}. Give a longer interval, or check the unit of the arrivals."
        )
    edges = np.arange(first, last + 2) * length
    places = (np.floor(np.round(seconds / length, 9)) - first).astype(np.int64)
    rows, starts = rows.with_columns(second=seconds, place=places), _starts(origin, edges[:-1])
    if "queue" not in rows:
        return _summed(rows, starts, edges, length)
    checks.count("the number of queues", rows["queue"].n_unique(), least=1, most=_MOST_QUEUES)
    if (
        "agent" in rows
        and rows.drop_nulls("agent")
        .select("agent", "queue")
        .unique()["agent"]
        .is_duplicated()
        .any()
    ):
        notes.warning("Some agents serve several queues, and count as on duty in each.")
    return pl.concat(
        _summed(own, starts, edges, length).with_columns(queue=pl.lit(own["queue"][0]))
        for own in rows.partition_by("queue")
    ).sort("queue", maintain_order=True)


def _summed(rows: pl.DataFrame, starts: pl.Series, edges: Floats, length: float) -> pl.DataFrame:
    """One queue's rows, each with its `second` and its `place` between the `edges`."""
    seconds, places = rows["second"].to_numpy(), rows["place"].to_numpy()

    def mean(values: pl.Series) -> pl.Series:
        known = values.is_not_null().to_numpy()
        sums = np.bincount(places[known], values.drop_nulls().cast(pl.Float64), len(edges) - 1)
        return (pl.Series(sums) / pl.Series(np.bincount(places[known], None, len(sums)))).fill_nan(
            None
        )

    calls = pl.Series(np.bincount(places, None, len(starts)).astype(np.float64))
    left = rows["abandoned"] if "abandoned" in rows else pl.repeat(False, len(rows), eager=True)
    handled = rows["service"].set(left.fill_null(rows["service"] == 0), None)
    aht = mean(handled)
    if usual := handled.mean():
        aht = aht.set((calls > 0) & ~(aht > 0).fill_null(False), usual)
    columns = {"start": starts, "calls": calls, "aht": aht}
    if "abandoned" in rows:
        columns["p_abandon"] = mean(left.fill_null(False))
    if "wait" in rows:
        columns["mean_wait"] = mean(rows["wait"])
    if "agent" in rows:
        columns["agents"] = pl.Series(np.diff(_time_on_duty(rows, seconds, edges)) / length)
    return pl.DataFrame(columns)


def mean_patience(log: pl.DataFrame) -> float | None:
    """The mean of the exponential patience that fits a log best: all waits over all abandons."""
    if not {"wait", "abandoned"} <= set(log.columns):
        return None
    waited, left = log.drop_nulls("wait").select(pl.sum("wait", "abandoned")).row(0)
    return float(waited / left) if waited and left else None


def _from_midnight(clock: pl.Series, length: float) -> tuple[pl.Series | None, Floats]:
    """The midnight before the first arrival, if the log has one, and the seconds since."""
    if clock.dtype == pl.Time:
        return pl.Series([0]).cast(pl.Time), clock.to_physical().to_numpy() / 1e9
    if clock.dtype != pl.Datetime:
        return None, clock.to_numpy()
    if clock.has_nulls():
        raise InputError("some arrivals are too far from today for a date. Check their unit.")
    if length > 3600:  # such intervals follow the wall clock when it is put forward or back
        clock = clock.dt.replace_time_zone(None)
    origin = clock[:1].dt.truncate("1d" if length <= DAY_SECONDS else "1w")
    since = seconds_between(origin.new_from_index(0, len(clock)), clock, (None, None))
    return origin.dt.cast_time_unit("us"), since.to_numpy()


def _starts(origin: pl.Series | None, seconds: Floats) -> pl.Series:
    if origin is None:
        return pl.Series(seconds)
    ticks = np.round(seconds * (1e9 if origin.dtype == pl.Time else 1e6)).astype(np.int64)
    return pl.Series(ticks + int(origin.to_physical()[0])).cast(origin.dtype)


def _time_on_duty(rows: pl.DataFrame, arrivals: Floats, edges: Floats) -> Floats:
    """The agent-seconds on duty before each edge."""
    begin = pl.lit(pl.Series(arrivals)) + (pl.col("wait").fill_null(0) if "wait" in rows else 0)
    calls = rows.select("agent", begin=begin, end=begin + pl.col("service"))
    reach = pl.col("end").cum_max().shift().over("agent")
    spells = (
        calls.filter(pl.col("agent").is_not_null(), pl.col("end") > pl.col("begin"))
        .sort("agent", "begin")
        .group_by(spell=(pl.col("begin") > reach + _LONGEST_BREAK).fill_null(True).cum_sum())
        .agg(pl.min("begin"), pl.max("end"))
    )

    def time_since(moments: pl.Series) -> Floats:
        ordered = np.sort(moments.to_numpy()) - edges[0]
        count = ordered.searchsorted(edges - edges[0])
        return np.asarray(count * (edges - edges[0]) - np.append(0, ordered.cumsum())[count])

    on_duty = time_since(spells["begin"]) - time_since(spells["end"])
    return np.maximum.accumulate(np.round(on_duty, 3))
