"""A staffing table as a planner reads it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from diffq.cli._table import table

if TYPE_CHECKING:
    import polars as pl

_SHARES = ("service_level", "p_wait", "p_abandon", "occupancy")
_FORMATS = {
    **dict.fromkeys(_SHARES, ".1%"),
    **{f"target_{name}": ".1%" for name in _SHARES},
    **dict.fromkeys(("load", "mean_wait"), ".1f"),
    **dict.fromkeys(("agents", "beta", "cost"), ".2f"),
    "aht": ".0f",
}


def plan_table(plan: pl.DataFrame, width: int) -> str:
    """The plan less the columns that add nothing to the others, with a section for each queue."""
    from diffq.tables import STAFFING_COLUMNS

    if (plan["scheduled"] == plan["agents"]).all():
        plan = plan.drop("scheduled")
    if (plan["p_abandon"] == 0).all():
        plan = plan.drop("p_abandon")
    headings = [str(queue) for queue in plan.get_column("queue", default=[])]
    plan = plan.drop("queue", strict=False)
    # A forecast, which has a start, brings its other columns along.
    optional = (
        [name for name in plan.columns if name not in STAFFING_COLUMNS] if "start" in plan else []
    )
    return table(plan, width, formats=_FORMATS, headings=headings, optional=optional)


def plan_totals(plan: pl.DataFrame, *, priced: bool = False) -> str:
    """The size of a plan, and its performance over all calls."""
    rows = plan.drop_nulls("service_level")
    calls = rows["calls"].sum()
    lines = [f"Intervals: {rows.height:,}. Calls: {calls:,.0f}."]
    if rows.height < plan.height:
        lines[0] += f" Left out for a missing value: {plan.height - rows.height:,}."
    if not rows.is_empty():
        lines.append(_count(rows, "agents"))
    if (rows["scheduled"] != rows["agents"]).any():
        lines.append(_count(rows, "scheduled"))
    if calls:
        busy = rows.filter(rows["calls"] > 0)
        level, wait, lost = (
            (busy[name] * busy["calls"] / calls).to_numpy().sum()
            for name in ("service_level", "mean_wait", "p_abandon")
        )
        abandoned = f", {lost:.1%} abandoned" if lost else ""
        lines.append(f"All calls: service level {level:.1%}, mean wait {wait:.1f} s{abandoned}.")
    if priced:
        lines.append(f"Cost: {rows['cost'].sum():,.2f}.")
    return "\n".join(lines)


def _count(plan: pl.DataFrame, name: str) -> str:
    counts, spec = plan[name].to_numpy(), ",.2f" if plan[name].dtype.is_float() else ","
    one = " of one queue" if "queue" in plan.columns and plan["queue"].n_unique() > 1 else ""
    return (
        f"{name.capitalize()}: {counts.max():{spec}} at the peak{one}, "
        f"{counts.sum():{spec}} summed over the intervals."
    )
