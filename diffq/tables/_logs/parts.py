"""From each part of a log's text to its numbers."""

from contextlib import nullcontext
from dataclasses import replace

import polars as pl

from diffq.base.units import UNIT_NAMES
from diffq.errors import InputError
from diffq.tables._column import BadRows, Table, muted, option
from diffq.tables._logs import outcomes
from diffq.tables._logs.layout import JOB_STEP, Layout, Units
from diffq.tables._logs.moments import Days, doubt_seconds, placeholder_midnights
from diffq.tables._numbers import durations, header_unit, looks_numeric, numbers

SKIP = f"To leave such rows out, give {option('skip_bad_rows')}."
_NOBODY = r"(?i)^(no[\s_-]?(server|agent)|unknown|unassigned)$"


class PartReader:
    """Gathers the columns of a log, part by part, and what it learns about them on the way."""

    def __init__(
        self, head: Table, layout: Layout, units: Units, skip: bool, by_queue: bool
    ) -> None:
        self.layout, self.units, self.skip, self.by_queue = layout, units, skip, by_queue
        self.queues: set[str] = set()
        """A few of the queues that are pooled."""
        self.table = replace(head, cells=head.cells.clear(), lines=head.lines.clear(), short=None)
        self.parts: list[dict[str, pl.Series]] = []
        self.rows, self.steps, self.days = 0, 0, Days()
        self.taken: dict[str, str] = {}
        """The unit that each column of durations was taken to be in."""
        self.skipped: list[pl.Series] = []
        self.short: list[pl.Series] = []
        self.unclear: list[pl.Series] = []
        self.first_fault: InputError | None = None
        self._marks = {name: _decimal_mark(head.cells[name]) for name in layout.columns}

    def add(self, part: Table) -> None:
        """Read a part, without its bad rows if they may be skipped."""
        if self.layout.jobs:
            steps = part.cells[self.layout.jobs].str.contains(JOB_STEP).fill_null(False)
            part, self.steps = part.keep(~steps), self.steps + int(steps.sum())
        while not part.cells.is_empty():
            try:
                with muted() if self.parts else nullcontext():
                    columns = self._columns(part)
                break
            except BadRows as bad:
                rows = part.lines.is_in(bad.lines.implode())
                self.fault(_explained(bad, part, rows), bad.lines, everywhere=rows.all())
                part = part.keep(~rows)
        else:
            return
        for role, moments in self.layout.moments.items():
            self.days.keep(len(self.parts), role, moments.column(part), columns[role])
        if part.short is not None:
            self.short.append(part.lines.filter(part.short))
        if self.layout.outcome:
            self.unclear.append(part.lines.filter(columns["abandoned"].is_null())[:1])
        self.parts.append(columns)
        self.rows += part.cells.height

    def fault(self, error: InputError, lines: pl.Series, *, everywhere: bool) -> None:
        """Refuse the log for these lines, or else count them as skipped."""
        if not self.skip:
            raise InputError(str(error) if everywhere else f"{error} {SKIP}") from None
        self.first_fault = self.first_fault or InputError(str(error))
        self.skipped.append(lines.cast(pl.Int64))

    def _columns(self, part: Table) -> dict[str, pl.Series]:
        layout, units = self.layout, self.units
        columns = {"arrival": self._arrivals(part)}
        for role, moments in list(layout.moments.items())[1:]:
            columns[role] = moments.optional(self._marked(part, moments.name))
        if len(columns) > 1:
            columns["line"] = part.lines
        lengths = [self._services(part, name) for name in layout.service]
        if lengths:  # an empty hold or wrap-up time is 0, but an empty talk time is unknown
            columns["service"] = sum((each.fill_null(0) for each in lengths[1:]), lengths[0])
        if layout.outcome:
            columns["abandoned"] = self._abandoned(part, columns, *layout.outcome)
        if layout.wait:
            column = self._marked(part, layout.wait).column(layout.wait).without_placeholders()
            unit = (
                units.wait or header_unit(column) or layout.units.get(column.name) or units.service
            )
            columns["wait"], self.taken[layout.wait] = durations(column, unit)
            column.refuse(columns["wait"] < 0, "Give a wait of 0 or more.")
        elif layout.total:
            ringing = self._services(part, layout.total) - lengths[0].fill_null(0)
            columns["wait"] = ringing.clip(lower_bound=0)
        if layout.talks:
            columns["abandoned"] = (lengths[0].fill_null(0) == 0) & (
                columns["wait"].fill_null(0) > 0
            )
        if lengths:
            columns["service"] = self._filled(part, columns)
        if layout.less_wait:
            work = columns["service"] - columns["wait"].fill_null(0)
            columns["service"] = work.round(9).clip(lower_bound=0)
        if layout.agent:
            names = part.column(layout.agent).without_placeholders().text()
            nobody = names.str.contains(_NOBODY).fill_null(False)
            columns["agent"] = names.set(nobody, None)
        if layout.queue:
            queues = part.column(layout.queue).text()
            if self.by_queue:
                part.column(layout.queue).refuse(queues.is_null(), "Give the name of the queue.")
                columns["queue"] = queues
            elif len(self.queues) < 2:
                self.queues.update(queues.drop_nulls().unique(maintain_order=True).head(2))
        return columns

    def _arrivals(self, part: Table) -> pl.Series:
        moments = self.layout.arrival
        column = moments.column(part)
        values = moments.required(self._marked(part, moments.name))
        if self.is_bare(moments.name, self.units.arrival) and moments.unit and not moments.unix:
            doubt_seconds(column, values.cast(pl.Float64))
        if values.dtype == pl.Time:
            before = self.parts[-1]["arrival"][-1:] if self.parts else values[:1]
            steps = pl.concat([before, values]).to_physical().diff()[1:]
            if (back := steps < -12 * 3600e9).any():
                raise InputError(
                    f"{part.name}, {part.place(back.arg_true()[0])}: {moments.name!r} goes back "
                    "by over 12 hours, so the log may pass midnight. Add the dates."
                )
        column.refuse(
            placeholder_midnights(values),
            "So many midnights stand for no time at all. Name another column with "
            f"{option('arrival_column')}.",
        )
        return values

    def _abandoned(
        self, part: Table, columns: dict[str, pl.Series], name: str, meaning: outcomes.Meaning
    ) -> pl.Series:
        if "service" in columns:
            served = (columns["service"] > 0).fill_null(False)
        else:
            served = columns.get("start", columns["end"]).is_not_null()
        left = outcomes.abandoned(part.column(name), meaning, ~served)
        if meaning != "outcome" and not self.parts and not left.count():
            remedy = "Give true or false, or an outcome such as answered or abandoned."
            part.column(name).refuse(left.is_null(), remedy)
        return left

    def is_bare(self, name: str, unit: float | None) -> bool:
        """Whether nothing says which unit a column's numbers are in."""
        column = self.table.column(name)
        known = unit or header_unit(column) or name in self.layout.units
        return not (known or column.values.dtype.is_temporal())

    def _services(self, part: Table, name: str) -> pl.Series:
        column, scale = self._marked(part, name).column(name), self.units.scale
        cells = column.without_placeholders()
        if scale != 1 and self.units.service is None and looks_numeric(cells):
            seconds, unit = numbers(cells, counts=True) * scale, f"units of {scale:g} s"
        else:
            seconds, unit = durations(cells, self.units.service or self.layout.units.get(name))
            if scale != 1:
                seconds, unit = seconds * scale, f"{unit} times {scale:g}"
        column.refuse((seconds < 0) | seconds.is_infinite(), "Give a service time of 0 or more.")
        if self.taken.get(name, UNIT_NAMES[1.0]) == UNIT_NAMES[1.0]:
            self.taken[name] = unit
        return seconds

    def _filled(self, part: Table, columns: dict[str, pl.Series]) -> pl.Series:
        """The service times, with 0 for an empty cell of somebody who was never served."""
        service = columns["service"]
        if not service.has_nulls():
            return service
        left = pl.repeat(False, len(service), eager=True)
        if "abandoned" in columns:
            left = columns["abandoned"].fill_null(False)
        if "start" in columns:
            left |= columns["start"].is_null()
        column = part.column(self.layout.service[0])
        column.refuse(service.is_null() & ~left, "Give a service time of 0 or more.")
        return service.fill_null(0)

    def _marked(self, part: Table, name: str) -> Table:
        """The part, with the decimal mark that the log's first rows showed for a column."""
        mark = part.decimal or (self._marks[name] if self.parts else None)
        return replace(part, decimal=mark)


def _decimal_mark(values: pl.Series) -> str | None:
    """The mark that some cell has where it cannot group thousands."""
    if values.dtype != pl.String:
        return None
    found = [m for m in ".," if values.str.contains(rf"^[\d.,]*[{m}](\d\d?|\d{{4,}})$").any()]
    return found[0] if len(found) == 1 else None


def _explained(bad: BadRows, part: Table, rows: pl.Series) -> InputError:
    """A row that lacks a cell has the others under the wrong names: no one cell is to blame."""
    first = rows.arg_true()[0]
    if part.short is None or not part.short[first] or 2 * part.short.sum() > len(rows):
        return bad
    count = int(part.short.sum())
    others = f" (the first of {count:,} such rows)" if count > 1 else ""
    return InputError(
        f"{part.name}, {part.place(first)} has fewer cells than the header{others}. "
        f"Put back the missing {part.separator!r}."
    )
