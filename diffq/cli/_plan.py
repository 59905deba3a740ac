"""A staffing table as a planner reads it."""

from __future__ import annotations

import shutil
from typing import TYPE_CHECKING

from diffq.cli._table import table

if TYPE_CHECKING:
    import polars as pl

    from diffq.staffing import Report

_SHARES = ("service_level", "p_wait", "p_abandon", "occupancy", "p_short_abandon")
_FORMATS = {
    **dict.fromkeys(_SHARES, ".1%"),
    **{f"target_{name}": ".1%" for name in _SHARES},
    **dict.fromkeys(("load", "mean_wait", "agent_hours", "paid_hours", "fte"), ".1f"),
    **dict.fromkeys(("agents", "beta", "cost", "gap", "peak"), ".2f"),
    "aht": ".0f",
}
_MOST_DAYS = 31  # under a plan; a longer one shows its weeks alone


def plan_table(plan: pl.DataFrame, width: int) -> str:
    """The plan less the columns that add nothing to the others, with a section for each queue."""
    from diffq.staffing import gaps
    from diffq.tables import STAFFING_COLUMNS

    if (plan["scheduled"] == plan["agents"]).all():
        plan = plan.drop("scheduled")
    if (plan["p_abandon"] == 0).all():
        plan = plan.drop("p_abandon")
    answers = {*STAFFING_COLUMNS, *(() if gaps(plan) is None else ("required", "gap"))}
    # A forecast, which has a start, brings its other columns along.
    optional = [name for name in plan.columns if name not in answers] if "start" in plan else []
    return by_queue(plan, width, optional)


def by_queue(frame: pl.DataFrame, width: int, optional: list[str] | None = None) -> str:
    """With a section for each queue."""
    headings = [str(queue) for queue in frame.get_column("queue", default=[])]
    frame = frame.drop("queue", strict=False)
    return table(frame, width, formats=_FORMATS, headings=headings, optional=optional or ())


def totals_table(totals: pl.DataFrame, width: int) -> str:
    return table(totals, width, formats=_FORMATS | {"calls": ".0f"})


def plan_totals(plan: pl.DataFrame, report: Report | None = None, *, priced: bool = False) -> str:
    """The size of a plan, its performance over all calls, and its totals by queue, week and day."""
    rows = plan.drop_nulls("service_level")
    lines = [f"Intervals: {rows.height:,}. Calls: {rows['calls'].sum():,.0f}."]
    if rows.height < plan.height:
        lines[0] += f" Left out for a missing value: {plan.height - rows.height:,}."
    if not rows.is_empty():
        lines.append(_count(rows, "agents"))
    if (rows["scheduled"] != rows["agents"]).any():
        lines.append(_count(rows, "scheduled"))
    if report is not None:
        whole = report.totals("all").row(0, named=True)
        lines.append(
            f"Hours: {whole['agent_hours']:,.1f} taking calls, {whole['paid_hours']:,.1f} paid. "
            f"Full-time equivalents at {report.fte_hours:g} h a week: {whole['fte']:,.1f}."
        )
    lines += service(rows)
    if report is not None and report.gaps is not None:
        short = rows.filter(rows["gap"] < 0)
        most = f", by up to {-short['gap'].to_numpy().min():g} agents" if short.height else ""
        lines.append(f"Short of the target in {short.height:,} of {rows.height:,} intervals{most}.")
    if priced:
        lines.append(f"Cost: {rows['cost'].sum():,.2f}.")
    width = shutil.get_terminal_size().columns
    parts = report.breakdowns() if report else {}
    shown = [part for by, part in parts.items() if by != "day" or part.height <= _MOST_DAYS]
    return "\n\n".join([*(totals_table(part, width) for part in shown), "\n".join(lines)])


def service(plan: pl.DataFrame) -> list[str]:
    """A line on the performance over all calls, if there are any."""
    import polars as pl

    busy = plan.drop_nulls("service_level").filter(pl.col("calls") > 0)
    if busy.is_empty():
        return []
    counted = busy["calls"] * (1 - busy.get_column("p_short_abandon", default=0))
    level, wait, lost = (
        (busy[name] * weights / weights.sum()).to_numpy().sum()
        for name, weights in (
            ("service_level", counted),
            ("mean_wait", busy["calls"]),
            ("p_abandon", busy["calls"]),
        )
    )
    abandoned = f", {lost:.1%} abandoned" if lost else ""
    waited = "infinite" if wait == float("inf") else f"{wait:.1f} s"
    return [f"All calls: service level {level:.1%}, mean wait {waited}{abandoned}."]


def _count(plan: pl.DataFrame, name: str) -> str:
    import polars as pl

    counts, spec = plan[name].to_numpy(), ",.2f" if plan[name].dtype.is_float() else ","
    peak, kind = counts.max(), "peak"
    if "queue" in plan.columns and plan["queue"].n_unique() > 1:
        repeat = pl.int_range(pl.len()).over("queue", "start").alias("repeat")
        together = plan.group_by("start", repeat).agg(pl.col(name).sum())
        peak, kind = together[name].to_numpy().max(), "joint peak"
    return (
        f"{name.capitalize()}: {peak:{spec}} at the {kind}, "
        f"{counts.sum():{spec}} summed over the intervals."
    )
