"""The shifts that may be worked: from lengths, or from a table of named ones."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from diffq.base import checks
from diffq.base.units import Duration, parse_duration, spelled_duration, spoken
from diffq.errors import InputError
from diffq.tables._column import Table, listed, notes
from diffq.tables._forecasts.calendar import DAY, clock, span, weekdays
from diffq.tables._forecasts.read import listing
from diffq.tables._numbers import numbers
from diffq.tables._roles import Role, find
from diffq.tables._table import Source, load_table

_MOST_KINDS = 10_000
_ROLES = {
    name: Role(f"{name} of each shift", "named", (pattern,))
    for name, pattern in {
        "name": "(shift)?(name|code|id)|shift",
        "start": "(shift)?(start|begin|from)s?(time)?",
        "end": "(shift)?(end|finish|to|until)s?(time)?",
        "length": "(shift)?(length|duration)",
        "breaks": "breaks?|lunch",
        "cost": "costs?(shift)?|pay|price",
        "days": "(week)?days?",
    }.items()
}


@dataclass(frozen=True)
class ShiftKind:
    """Times are seconds: `start` since midnight, or None for any; `breaks` since the start."""

    length: float
    cost: float
    name: str | None = None
    start: float | None = None
    breaks: tuple[tuple[float, float], ...] = ()
    days: frozenset[int] | None = None

    def on_duty(self) -> list[tuple[float, float]]:
        """The spells between its breaks."""
        edges = [0.0, *(edge for pause in self.breaks for edge in pause), self.length]
        return list(zip(edges[::2], edges[1::2], strict=True))


def kinds_of_lengths(lengths: Duration | Iterable[Duration]) -> list[ShiftKind]:
    """Shifts that may start at any time, and cost their hours."""
    given = [lengths] if isinstance(lengths, str) or not isinstance(lengths, Iterable) else lengths
    seconds = sorted({parse_duration("lengths", length) for length in given})
    if not seconds or not 60 <= seconds[0] <= seconds[-1] <= DAY:
        raise InputError(
            f"lengths is {checks.shown(lengths)}, and a bare number is seconds. "
            "Give lengths from a minute to a day, such as 4h and 8h."
        )
    return [ShiftKind(length, length / 3600) for length in seconds]


def read_shift_kinds(source: Source) -> list[ShiftKind]:
    """From `name, start, end`, or `length` in place of the last two; and `breaks, cost, days`."""
    table = load_table(source, wanted=tuple(_ROLES.values()))
    with listing(table.cells.columns):
        checks.cells(table.name, len(table.lines), "Give fewer shifts.", most=_MOST_KINDS)
        columns = {name: column for name, role in _ROLES.items() if (column := find(table, role))}
        if unused := sorted(set(table.cells.columns) - {c.name for c in columns.values()}):
            notes.warning("%s: unused: %s.", table.name, listed(unused))
        cells = {name: column.text().to_list() for name, column in columns.items()}
        costs = None
        if cost := columns.get("cost"):
            costs = numbers(cost)
            cost.refuse(~(costs > 0).fill_null(False), "Give every shift a cost above 0.")
        rows = ({name: cells[name][row] for name in cells} for row in range(len(table.lines)))
        return [
            _kind(table, number, row, None if costs is None else costs[number])
            for number, row in enumerate(rows)
        ]


def _kind(table: Table, number: int, row: dict[str, str | None], cost: float | None) -> ShiftKind:
    def refusal(name: str, remedy: str) -> InputError:
        value = "empty" if row.get(name) is None else checks.shown(row[name])
        return InputError(f"{table.name}, {table.place(number)}: the {name} is {value}. {remedy}")

    start, end, written = row.get("start"), row.get("end"), row.get("length")
    since = None if start is None else clock(start)
    if start is not None and since is None:
        raise refusal("start", "Give a time such as 08:00.")
    if start is not None and end is not None:
        if (ends := span(f"{start}-{end}")) is None:
            raise refusal("end", "Give a time such as 16:30.")
        length = ends[1] - ends[0]
    elif end is not None or not 60 <= (length := _length(written) or 0.0) <= DAY:
        raise refusal("length", "Give a start and an end, or a length such as 8h.")
    breaks = parse_breaks(row.get("breaks") or "", since, length)
    if breaks is None:
        example = "12:00-12:30; 15:00-15:15" if start else "4h-4h30m, counted from its start"
        raise refusal("breaks", f"Give times within the shift that do not overlap, as {example}.")
    days = weekdays(text) if (text := row.get("days")) else None
    if text and days is None:
        raise refusal("days", "Give days such as Mon-Fri.")
    name = row.get("name") or (spoken(length) if start is None else f"{start}-{end or written}")
    only = None if days is None else frozenset(days)
    return ShiftKind(length, cost or length / 3600, name, since, breaks, only)


def _length(text: str | None) -> float | None:
    """As people write a shift's: `8h`, `7:30` or `7.5`, all in hours."""
    if text is None:
        return None
    found = spelled_duration(f"{text}:00" if text.count(":") == 1 else text)
    if found is None:
        return None
    return found.value if found.has_unit else found.value * 3600


def parse_breaks(
    text: str, start: float | None, length: float
) -> tuple[tuple[float, float], ...] | None:
    """Seconds since the start, from `12:00-12:30` on the clock or `4h-4h30m`; None if unclear."""
    breaks = []
    for part in filter(None, map(str.strip, re.split(r"[,;]", text))):
        offsets = [spelled_duration(end) for end in part.split("-")] if ":" not in part else []
        if len(offsets) == 2 and all(each and each.has_unit for each in offsets):
            since, until = (each.value for each in offsets if each)
        elif start is not None and (ends := span(part)) is not None:
            since = (ends[0] - start) % DAY
            until = since + ends[1] - ends[0]
        else:
            return None
        breaks.append((since, until))
    edges = [0.0, *(edge for pause in sorted(breaks) for edge in pause), length]
    return tuple(sorted(breaks)) if edges == sorted(edges) else None
