"""`totals`: a plan in hours and full-time staff."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.units import Duration
from diffq.staffing._demand import notes
from diffq.staffing._targets import SHORT
from diffq.staffing._timeline import Timeline
from diffq.tables import Source, load_plan

_GROUPS = ("day", "week", "queue", "all")


def totals(
    plan: Source,
    by: str | Sequence[str] = "day",
    *,
    fte_hours: float = 40,
    interval: Duration | None = None,
) -> pl.DataFrame:
    """Sum up a plan: its calls, hours, full-time equivalents, peak and service level.

    Parameters
    ----------
    plan
        What `staff` or `assess` returned, or a file that they wrote.
    by
        "day", "week", "queue" or "all"; or several, such as ["queue", "week"].
    fte_hours
        The paid hours of one full-time person in a week.
    interval
        The length of an interval, if the plan does not tell it: seconds, or text such as "30m".

    Returns
    -------
    polars.DataFrame
        A column for each of `by`, and then those below. A week is named by its Monday. Without
        dates, days and weeks are numbered from 1. Rows without an answer are left out.

        - `calls`.
        - `agent_hours` on calls or ready for them, and `paid_hours`, which include shrinkage.
        - `fte`: paid hours / `fte_hours`. The days of a week add up to the week, so give
          `fte_hours=8` for full-time people on a day. By "queue" or "all", a plan of more than a
          week gives the mean week.
        - `peak`: the most agents taking calls at one time, in all queues of the group together.
        - `service_level`, over all calls.

    Examples
    --------
    >>> forecast = {"start": ["2030-01-07 08:00", "2030-01-07 08:30"], "calls": [100, 1000]}
    >>> plan = dq.staff(forecast, aht="3m", shrinkage="30%")
    >>> dq.totals(plan).select("day", "agent_hours", "paid_hours", "peak").rows()
    [(datetime.date(2030, 1, 7), 60.5, 86.5, 107)]
    """
    names = [by] if isinstance(by, str) or not isinstance(by, Sequence) else by
    keys = [checks.choice("by", name, _GROUPS) for name in names]
    frame, length = load_plan(plan, interval)
    if missing := frame["agents"].null_count():
        notes.warning("%d row(s) have no agents, and are left out of the totals.", missing)
    return summed(frame, length, keys, checks.positive("fte_hours", fte_hours))


def summed(plan: pl.DataFrame, interval: float, by: list[str], fte_hours: float) -> pl.DataFrame:
    """`totals`, of a plan that is read and arguments that are checked."""
    keys = [key for key in dict.fromkeys(by) if key != "all"]
    rows = placed(plan, interval)
    rows = rows.with_columns(weeks=1 if {"day", "week"} & set(keys) else _weeks(rows))
    counted = (
        pl.col("calls") * (1 - pl.col(SHORT).fill_null(0)) if SHORT in rows else pl.col("calls")
    )
    counted = counted.filter(pl.col("service_level").is_not_null())
    joint = pl.col("agents").sum().over("moment", "repeat", *keys)
    paid = pl.col("scheduled").sum() * interval / 3600
    table = (
        rows.drop_nulls("agents")
        .with_columns(joint=joint, all=0)
        .group_by("all", *keys)
        .agg(
            calls=pl.when(pl.col("calls").count() > 0).then(pl.col("calls").sum()),
            agent_hours=pl.col("agents").sum() * interval / 3600,
            paid_hours=paid,
            fte=(pl.col("scheduled") / pl.col("weeks")).sum() * interval / 3600 / fte_hours,
            peak=pl.col("joint").max(),
            service_level=(counted * pl.col("service_level").drop_nulls()).sum() / counted.sum(),
        )
        .sort("all", *keys)
        .drop("all")
        .fill_nan(None)
    )
    return table.cast({"peak": pl.Int64}) if (table["peak"] % 1 == 0).all() else table


def _weeks(rows: pl.DataFrame) -> pl.Series:
    """How often each row's weekday comes round in the plan, whether or not it is open then."""
    days = rows["day"].to_physical().to_numpy()
    mondays = rows["week"].to_physical().unique().to_numpy()
    if rows["day"].dtype != pl.Date:
        mondays = 7 * mondays - 6
    every = (mondays[:, None] + np.arange(7)).ravel()
    within = every[(every >= days.min()) & (every <= days.max())]
    return pl.Series(np.bincount(within % 7, minlength=7)[days % 7])


def placed(plan: pl.DataFrame, interval: float) -> pl.DataFrame:
    """With each row's `day`, `week`, and the `moment` and `repeat` that it shares across queues."""
    line = Timeline.of(plan, interval)
    absent = {"queue": pl.String, "calls": pl.Float64, "service_level": pl.Float64}
    rows = plan.with_columns(
        *(pl.lit(None, kind).alias(name) for name, kind in absent.items() if name not in plan),
        day=line.days(),
        week=line.weeks(),
        moment=pl.Series(line.seconds),
    )
    # When the clocks go back, an hour comes twice.
    return rows.with_columns(repeat=pl.int_range(pl.len()).over("queue", "moment"))
