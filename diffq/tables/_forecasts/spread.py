"""Totals of days, weeks or months, spread over opening hours or over a profile."""

import re

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.units import spoken
from diffq.errors import InputError
from diffq.tables._column import notes, option
from diffq.tables._forecasts.calendar import DAY, WEEKDAYS, span, weekdays
from diffq.tables._forecasts.intervals import period_of

_MOST_ROWS = 10**7
_USUAL_INTERVAL, _WEEK = 1800.0, 7 * DAY
_EXAMPLE = "such as 'Mon-Fri 08:00-18:00, Sat 09:00-13:00', or 24/7"
_LENGTHS = {"day": "1d", "week": "1w", "month": "1mo"}


def week_of(
    hours: str | None, profile: tuple[pl.DataFrame, float] | None, interval: float | None
) -> tuple[pl.DataFrame, float]:
    """`weekday, clock, weight[, queue]` for each open interval of a week, and their length."""
    if profile is None:
        interval = interval or _USUAL_INTERVAL
        return _open_intervals(hours, interval), interval
    week, length = _weights(profile[0]), profile[1]
    if interval is not None and interval != length:
        week, length = _regridded(week, length, interval), interval
    return (week if hours is None else _cut(week, length, hours)), length


def _cut(week: pl.DataFrame, length: float, hours: str) -> pl.DataFrame:
    """The profile within the opening hours. A night's small hours belong to the day it began."""
    parts, clock = [], pl.col("clock")
    for day, since, until in _opening_hours(hours):
        rows = pl.concat(
            week.filter(weekday=(day + later) % 7).with_columns(
                clock + later * DAY, weekday=pl.lit(day, pl.Int64)
            )
            for later in (0, 1)
        ).filter(clock + length > since, clock < until)
        if not rows["clock"].is_between(since, until - length).all():
            raise InputError(
                f"opening_hours on {WEEKDAYS[day]} begin or end within an interval of "
                f"{spoken(length)}. Give a shorter {option('interval')}, which splits the profile."
            )
        parts.append(rows)
    return pl.concat(parts).unique(maintain_order=True)


def spread(
    name: str,
    totals: pl.DataFrame,
    week: pl.DataFrame,
    interval: float,
    period: str | None,
    rate_unit: float | None,
) -> pl.DataFrame:
    """A row for each open interval. With a `rate_unit`, the totals are per so many open seconds."""
    start = totals["start"]
    if start.dtype != pl.Datetime or (start != start.dt.truncate("1d")).any():
        raise InputError(
            f"{name} has rows that are not whole days, weeks or months, so there is nothing to "
            f"spread. Leave out {option('opening_hours')} and profile, or name the dates with "
            f"{option('start_column')}."
        )
    first = start.dt.date()
    if period is None:
        _refuse_quarters(name, first)
    period = checks.choice("period", period or period_of(first), _LENGTHS)
    first = first.dt.month_start() if period == "month" else first
    keys = ["weekday", *["queue"] * ("queue" in week.columns)]
    week = _for_queues(week, totals)
    days = pl.DataFrame({"row": np.arange(totals.height), "first": first}).select(
        "row",
        *(totals[key] for key in keys[1:] if key in week.columns),
        day=pl.date_ranges("first", pl.col("first").dt.offset_by(_LENGTHS[period]), closed="left"),
    )
    keys = [key for key in keys if key in week.columns]
    each = week.height / 7 / (week["queue"].n_unique() if "queue" in keys else 1)
    size = float(days["day"].list.len().sum()) * each
    checks.cells(f"{name}, spread out,", size, "Split it.", most=_MOST_ROWS)
    days = days.explode("day").with_columns(weekday=pl.col("day").dt.weekday().cast(pl.Int64) - 1)
    week = week.with_columns(whole=pl.col("weight").sum().over(keys[1:] or pl.lit(0)))
    slots = days.join(week, on=keys).sort("row", "day", "clock")
    share = pl.col("weight") / pl.col("weight").sum().over("row")
    slots = slots.filter(pl.col("weight").sum().over("row") > 0)
    if rate_unit is not None and rate_unit % _WEEK == 0:  # which has closed days too
        share = pl.col("weight") / pl.col("whole") * _WEEK / rate_unit
    elif rate_unit is not None:
        open_time = pl.col("day").n_unique() * DAY if rate_unit >= DAY else pl.len() * interval
        share = share * open_time.over("row") / rate_unit
    _refuse_closed(name, totals, slots["row"])
    starts = pl.col("day").cast(pl.Datetime("us")) + pl.duration(
        milliseconds=1000 * pl.col("clock")
    )
    parts = slots.select(start=starts, share=share)
    rows = totals[slots["row"]]
    rows = rows.with_columns(start=parts["start"], calls=rows["calls"] * parts["share"])
    order = [key for key in ("queue", "start") if key in rows.columns]
    if rows.select(order).is_duplicated().any():
        raise InputError(
            f"{name}: as totals of a {period}, some rows overlap. Give {option('period')} as day, "
            "week or month."
        )
    open_days = ", ".join(WEEKDAYS[day][:3] for day in sorted(set(slots["weekday"])))
    notes.info(
        "Each row is the total of a %s, spread over intervals of %s on %s.",
        *(period, spoken(interval), open_days),
    )
    if week["weight"].n_unique() == 1:
        notes.warning(
            "Calls are taken to arrive evenly while open, with no peak. For one, give %s.",
            option("profile"),
        )
    return rows.sort(order)


def _refuse_quarters(name: str, days: pl.Series) -> None:
    gaps = days.unique().sort().cast(pl.Int32).diff().drop_nulls()
    on_edges = (days == days.dt.month_start()).all() or (days == days.dt.month_end()).all()
    if on_edges and gaps.len() and (gaps > 31).all():
        raise InputError(
            f"{name} has rows that are months apart, and could be totals of quarters or years. "
            f"Give a row for each month, or {option('period')} if each is a day, week or month."
        )


def _opening_hours(text: object) -> list[tuple[int, float, float]]:
    """Each weekday with when it opens and closes. Hours without days go with the days before."""
    error = InputError(f"opening_hours is {checks.shown(text)}. Give days and hours {_EXAMPLE}.")
    if not isinstance(text, str) or len(text) > 1000:
        raise error
    spelled = re.sub(r"(?i)\b24\s*(?:[/x]\s*7|h|hours)\s*(?=[,;]|$)", "0-24", text)
    hours, days, waiting = [], set(range(7)), ""
    for part in re.split(r"[,;]", spelled):
        names, clocks = re.split(r"(?=\d)|$", part, maxsplit=1)
        waiting = f"{waiting} {names}".strip()
        if not clocks:
            continue
        if (ends := span(clocks)) is None or not (named := weekdays(waiting) if waiting else days):
            raise error
        days, waiting = named, ""
        hours += [(day, *ends) for day in sorted(days)]
    if waiting or not hours:
        raise error
    return hours


def _open_intervals(text: str | None, interval: float) -> pl.DataFrame:
    parts = []
    for day, since, until in _opening_hours(text):
        if interval < 1 or abs((count := (until - since) / interval) - round(count)) > 1e-9:
            raise InputError(
                f"opening_hours has {spoken(until - since)} on {WEEKDAYS[day]}, which is no whole "
                f"number of intervals of {spoken(interval)}. Give another {option('interval')}."
            )
        clocks = since + interval * np.arange(round(count))
        parts.append(pl.DataFrame({"weekday": np.full(clocks.size, day), "clock": clocks}))
    return pl.concat(parts).unique().with_columns(weight=1.0)


def _weights(profile: pl.DataFrame) -> pl.DataFrame:
    """The mean calls at each time of the week. A profile of one day holds for every day."""
    start = profile["start"]
    if not start.dtype.is_temporal():
        raise InputError("profile has no times of day. Give it a column of times, such as 08:30.")
    clock = start if start.dtype == pl.Time else start.dt.time()
    rows = profile.select(
        "^queue$", clock=(clock.to_physical() / 1e9).round(3), weight=pl.col("calls").fill_null(0)
    )
    keys = [name for name in rows.columns if name != "weight"]
    if start.dtype == pl.Time or start.dt.date().n_unique() == 1:
        week = pl.DataFrame({"weekday": np.arange(7)})
        return rows.group_by(keys).agg(pl.col("weight").mean()).join(week, how="cross")
    rows = rows.with_columns(weekday=start.dt.weekday().cast(pl.Int64) - 1, day=start.dt.date())
    # An interval without a row had no calls on that day.
    rows = rows.with_columns(pl.col("weight") / pl.col("day").n_unique().over("weekday"))
    return rows.group_by("weekday", *keys).agg(pl.col("weight").sum())


def _regridded(week: pl.DataFrame, length: float, interval: float) -> pl.DataFrame:
    """The profile on longer or shorter intervals."""
    if interval < 1 or max(length, interval) % min(length, interval):
        raise InputError(
            f"interval is {spoken(interval)}, and those of the profile last {spoken(length)}. "
            "Leave it out, or give a multiple or a whole part of that."
        )
    if interval < length:
        steps = pl.DataFrame({"step": np.arange(0, length, interval)})
        finer = week.join(steps, how="cross").with_columns(pl.col("clock") + pl.col("step"))
        return finer.drop("step")
    coarser = week.with_columns(pl.col("clock") // interval * interval)
    return coarser.group_by(pl.exclude("weight")).agg(pl.col("weight").sum())


def _for_queues(week: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """Each queue's own profile if every queue has one, and otherwise that of all together."""
    if "queue" not in week.columns:
        return week
    if "queue" in totals.columns and set(totals["queue"]) <= set(week["queue"]):
        return week
    notes.info("The profile's queues are added together.")
    return week.group_by("weekday", "clock").agg(pl.col("weight").sum())


def _refuse_closed(name: str, totals: pl.DataFrame, spread_rows: pl.Series) -> None:
    closed = np.ones(totals.height, bool)
    closed[spread_rows.to_numpy()] = False
    lost = totals.filter(pl.Series(closed), (pl.col("calls") > 0) | bool(closed.all()))
    if lost.height:
        day = lost["start"][0]
        raise InputError(
            f"{name} has {lost['calls'][0] or 0:g} calls on {WEEKDAYS[day.weekday()]} "
            f"{day:%Y-%m-%d}, when the centre is closed. Add that day to "
            f"{option('opening_hours')} or to the profile."
        )
