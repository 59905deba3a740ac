"""What a manager reads of a plan: its totals, its average day, and what it assumes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from diffq.base.units import parse_duration, spoken
from diffq.staffing._methods import described
from diffq.staffing._request import Request, read_shrinkage
from diffq.staffing._targets import LIMITS
from diffq.staffing._timeline import DAY
from diffq.staffing._totals import placed, summed
from diffq.tables import Chart, Facts, Listing, Page, load_plan

_HEADINGS = {
    "day": ("Day", "ddd yyyy-mm-dd"),
    "week": ("Week", "ddd yyyy-mm-dd"),
    "queue": ("Queue", "General"),
    "calls": ("Calls", "#,##0"),
    "agent_hours": ("Hours taking calls", "#,##0.0"),
    "paid_hours": ("Paid hours", "#,##0.0"),
    "fte": ("Full-time equivalents", "#,##0.0"),
    "peak": ("Most agents at once", "#,##0"),
    "service_level": ("Service level", "0.0%"),
}
_AVERAGE = {
    "load": "Workload (erlangs)",
    "agents": "Agents taking calls",
    "scheduled": "People scheduled",
}
_AVERAGE_DAY = "Average day"


@dataclass(frozen=True)
class Report:
    """A plan as `load_plan` reads it, and the hours of one full-time week."""

    plan: pl.DataFrame
    interval: float
    fte_hours: float
    gaps: pl.Series | None
    """The agents less those required, if the plan was assessed against a target."""

    @classmethod
    def of(cls, plan: pl.DataFrame, interval: str | None, fte_hours: float) -> "Report":
        return cls(*load_plan(plan, interval), fte_hours, gaps(plan))

    def totals(self, by: str) -> pl.DataFrame:
        return summed(self.plan, self.interval, [by], self.fte_hours)

    def breakdowns(self) -> dict[str, pl.DataFrame]:
        """The totals by queue, week and day, where there is more than one."""
        tables = {by: self.totals(by) for by in ("queue", "week", "day")}
        return {by: table for by, table in tables.items() if table.height > 1}

    def pages(self, assumptions: Sequence[tuple[str, str]], notes: Sequence[str]) -> list[Page]:
        """The sheets that follow the plan in a workbook."""
        lines = [*assumptions, ("Interval", spoken(self.interval))]
        lines.append(("Full-time week", f"{self.fte_hours:g} paid hours"))
        facts = [Facts("Assumptions", lines)]
        facts += [Facts("Notes from the run", [("", note) for note in notes])] * bool(notes)
        day, days = self._average_day(), self.totals("day")
        drawn = [_AVERAGE[name] for name in ("agents", "scheduled") if _AVERAGE[name] in day]
        title = "The average day" if days.height > 1 else "Through the day"
        summary: list[Facts | Listing | Chart] = [
            Facts("Staffing plan", self._headline(days["day"], dict(assumptions))),
            Chart(title, _AVERAGE_DAY, _AVERAGE["load"], drawn, "People"),
            *(self._listing(by, table) for by, table in self.breakdowns().items()),
        ]
        formats = dict.fromkeys(day.columns[1:], "#,##0.0")
        remark = "All queues together, over the days that have this interval."
        return [
            Page("Summary", summary),
            Page("Assumptions", facts),
            Page(_AVERAGE_DAY, [Listing(title, day, formats, remark)]),
        ]

    def _headline(
        self, days: pl.Series, assumptions: Mapping[str, str]
    ) -> list[tuple[str, str | tuple[float, str]]]:
        lines: list[tuple[str, str | tuple[float, str]]] = []
        if days.dtype == pl.Date:
            period = dict.fromkeys(f"{day:%a %Y-%m-%d}" for day in (days[0], days[-1]))
            lines.append(("Period", " to ".join(period)))
        lines.append(("Target", assumptions["Target"]))
        whole = self.totals("all").row(0, named=True)
        lines += [
            (_HEADINGS[n][0], (x, _HEADINGS[n][1])) for n, x in whole.items() if x is not None
        ]
        if self.gaps is not None:
            short = self.gaps.filter(self.gaps < 0)
            lines.append(("Intervals short of the target", (short.len(), "#,##0")))
            lines.append(
                ("Hours short", (abs(float(short.sum())) * self.interval / 3600, "#,##0.0"))
            )
        if missing := self.plan["agents"].null_count():
            lines.append(("Intervals without an answer", (missing, "#,##0")))
        return lines

    def _listing(self, by: str, table: pl.DataFrame) -> Listing:
        formats = dict(_HEADINGS.values())
        if table[by].dtype.is_numeric():
            formats[_HEADINGS[by][0]] = "0"
        remark = {
            "day": f"Full-time equivalents are paid hours / {self.fte_hours:g}, so that the days "
            "add up to their week.",
            "week": "A week begins on Monday. The first and the last may be incomplete.",
            "queue": "Queues peak at different times, so the joint peak can be below the sum.",
        }[by]
        return Listing(f"By {by}", table.rename(lambda name: _HEADINGS[name][0]), formats, remark)

    def _average_day(self) -> pl.DataFrame:
        rows = placed(self.plan, self.interval).drop_nulls("agents")
        clock = pl.col("moment") % DAY
        if rows["start"].dtype == pl.Datetime:
            clock = pl.col("start").dt.time().to_physical() / 1e9
        names = [n for n in _AVERAGE if n != "scheduled" or (rows[n] != rows["agents"]).any()]
        times = pl.struct("moment", "repeat").n_unique()
        day = rows.group_by(clock=clock).agg(pl.col(names).sum() / times).sort("clock")
        label = (pl.col("clock") * 1e9).cast(pl.Int64).cast(pl.Time).dt.to_string("%H:%M")
        first = "Time of day" if rows["start"].dtype.is_temporal() else "Time from the start"
        return day.select(label.alias(first), *(pl.col(n).alias(_AVERAGE[n]) for n in names))


def gaps(plan: pl.DataFrame) -> pl.Series | None:
    """The column `gap` that `assess` adds, which a forecast's own could only resemble."""
    if plan.columns[-2:] != ["required", "gap"] or not plan["required"].dtype.is_numeric():
        return None
    return plan["gap"] if plan["gap"].equals(plan["agents"] - plan["required"]) else None


def assumptions(arguments: Mapping[str, Any], *, assessed: bool) -> list[tuple[str, str]]:
    """In plain words, from the arguments of `staff`, or of `assess`."""
    own = " Rows with their own in the file use that." * bool(arguments.get("per_row"))
    method = arguments.get("method", "stationary")
    callers, targets = Request(arguments, method).as_given()
    target = str(targets)
    if assessed and not any(arguments.get(name) is not None for name in LIMITS):
        target = "none; the agents are those of the file"
    if "service_level" not in targets.limits or target != str(targets):
        target += f". The service level counts calls answered within {targets.within:g} s"
    patience = "None: nobody hangs up"
    if (law := callers.patience) is not None:
        shape = "exponential" if law.memoryless else repr(law)
        patience = f"Callers hang up after {law.mean:,.0f} s on average ({shape})"
    aht = "Each interval's own, from the file"
    if arguments.get("aht") is not None:
        aht = f"{parse_duration('aht', arguments['aht']):g} s in every interval"
    error = f"{callers.forecast_error:.1%} in each interval's rate"
    lines = [
        ("Target", f"{target[0].upper()}{target[1:]}.{own}"),
        ("Model", f"{described(method, callers)} (method: {method})."),
        ("Patience", f"{patience}.{own}"),
        ("Shrinkage", f"{read_shrinkage(arguments.get('shrinkage', 0)):.1%} of paid time.{own}"),
        ("Forecast error", f"{error if callers.forecast_error else 'None'}."),
        ("Handle time", f"{aht}."),
    ]
    if callers.short_abandon is not None:
        short = f"Callers who hang up within {callers.short_abandon:g} s are left out"
        lines.append(("Short abandons", f"{short} of the service level."))
    if not callers.markovian:
        scvs = f"{callers.aht_scv:g} for handle times, {callers.arrival_scv:g} between calls"
        lines.append(("Variance over squared mean", f"{scvs}."))
    if (costs := targets.costs) is not None:
        prices = f"{costs.agent:g} an agent-hour, {costs.wait:g} an hour of waiting"
        lines.append(("Costs", f"{prices}, {costs.abandon:g} a lost call."))
    return lines


def level_asked(arguments: Mapping[str, Any], *, assessed: bool) -> float | None:
    """The service level that every row is held to, if there is one."""
    if arguments.get("per_row") or (assessed and arguments.get("service_level") is None):
        return None
    return Request(arguments, "stationary").as_given()[1].limits.get("service_level")
