"""Which column of a log holds what, from the names and the first rows. None has two roles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import polars as pl

from diffq.base.checks import shown
from diffq.errors import InputError
from diffq.tables._column import Column, Table, listed, notes, option
from diffq.tables._logs import lengths, roles
from diffq.tables._logs.moments import Moments, moments, seconds_between
from diffq.tables._logs.outcomes import Meaning, is_flag
from diffq.tables._numbers import header_unit, looks_numeric
from diffq.tables._roles import Role, find, missing, words

_SAMPLE = 2000  # rows
JOB_STEP = r"^\d+([_+]\d+)?\.(batch|extern|interactive|\d+)$"
"""Slurm lists the steps of a job under it, as `7.batch` and `7.0`."""


class Units(NamedTuple):
    """The seconds in one unit of each kind of column, where the user gave them."""

    arrival: float | None
    service: float | None
    wait: float | None
    scale: float


@dataclass(frozen=True)
class Layout:
    """The columns of a log. The service time is the sum of `service`, or else runs up to `end`."""

    arrival: Moments
    service: tuple[str, ...]
    start: Moments | None
    end: Moments | None
    wait: str | None
    total: str | None
    """The whole length of a call, where the wait is that less the service."""
    outcome: tuple[str, Meaning] | None
    agent: str | None
    jobs: str | None = None
    """The ids of jobs, where some rows are only steps of a job."""
    queue: str | None = None
    """The queue of each customer, whether it was asked for or is only counted."""
    less_wait: bool = False
    """Whether `service` is the whole stay, from which the wait is taken off."""
    units: Mapping[str, float] = field(default_factory=dict)
    """The seconds in the unit of a column, where the moments prove it."""

    @property
    def talks(self) -> bool:
        """Whether the log tells who left only by a wait that no talk follows."""
        spoken = any(roles.TALK.rank(name) is not None for name in self.service)
        return spoken and self.wait is not None and not (self.outcome or self.start)

    @property
    def moments(self) -> dict[str, Moments]:
        every = {"arrival": self.arrival, "start": self.start, "end": self.end}
        return {role: each for role, each in every.items() if each}

    @property
    def columns(self) -> list[str]:
        names = [name for each in self.moments.values() for name in each.columns]
        names += filter(None, (*self.service, self.wait, self.total))
        names += filter(None, (self.agent, self.jobs, self.queue))
        return list(dict.fromkeys([*names, *(self.outcome[:1] if self.outcome else ())]))


def layout(head: Table, named: Mapping[Role, str | Sequence[str] | None], units: Units) -> Layout:
    """The layout of a log with these first rows."""
    unit = units.arrival
    sample = head.keep(pl.int_range(head.cells.height, eager=True) < _SAMPLE)
    columns = _Columns(sample, named)
    arrival = moments(sample, _arrival(columns), unit, dated=True)
    start = _later(columns, roles.START, arrival, unit)
    end = _later(columns, roles.END, arrival, unit)
    service = _service(columns, start, end)
    waits = [[n for n in group if not _is_unix(sample, n)] for group in columns.fitting(roles.WAIT)]
    wait = columns.take(roles.WAIT, waits)
    billed = [words(name) for name in service] == [["billsec"]]
    total = columns.take(roles.DURATION) if billed and not (wait or start) else None
    outcome, agent = _outcome(columns), columns.take(roles.AGENT)
    found = Layout(arrival, service, start, end, wait, total, outcome, agent, _jobs(columns))
    found = _checked(columns, found, units)
    if found.service and wait:
        start, end = (
            each if role in columns.given else None
            for role, each in ((roles.START, start), (roles.END, end))
        )
    if found.service and not start and roles.END not in columns.given:
        end = None
    return replace(found, start=start, end=end, queue=_queue(columns))


class _Columns:
    """The columns of a table, each of which can be taken once."""

    def __init__(self, table: Table, named: Mapping[Role, str | Sequence[str] | None]) -> None:
        self.table = table
        self.given = {role: self._named(role, n) for role, n in named.items() if n is not None}
        self._taken: dict[str, Role] = {}
        for role, names in self.given.items():
            for name in names:
                if name in self._taken:
                    raise InputError(
                        f"{shown(name)} is given as {self._taken[name].option} and again as "
                        f"{role.option}. A column has one role: name another of {self._all}."
                    )
                self._taken[name] = role

    def fitting(self, role: Role) -> list[list[str]]:
        """The free columns whose names fit the role, in groups that fit equally, the best first."""
        ranks = {n: role.rank(n) for n in self.table.cells.columns if n not in self._taken}
        groups = ([n for n in ranks if ranks[n] == rank] for rank in range(len(role.names)))
        return [group for group in groups if group]

    def take(self, role: Role, among: list[list[str]] | None = None) -> str | None:
        """The column given for the role, or else the one that fits it best."""
        if role in self.given:
            return self.given[role][0]
        groups = [group for group in (self.fitting(role) if among is None else among) if group]
        if not groups:
            return None
        if len(groups[0]) > 1 and not _agree([self.table.column(name) for name in groups[0]]):
            raise InputError(
                f"{self.table.name}: {listed(groups[0])} could each be the {role.meaning}. "
                f"Choose one with {option(role.option)}. The file has {self._all}."
            )
        self._taken[groups[0][0]] = role
        return groups[0][0]

    @property
    def _all(self) -> str:
        return listed(self.table.cells.columns)

    def _named(self, role: Role, given: object) -> list[str]:
        names = [given]
        if role is roles.SERVICE and isinstance(given, list | tuple) and given:
            names = list(given)
        elif role is roles.SERVICE and given not in self.table.cells.columns:
            names = list(str(given).split("+"))
        return [column.name for name in names if (column := find(self.table, role, str(name)))]


def _checked(columns: _Columns, found: Layout, units: Units) -> Layout:
    """The layout, put right where the moments and the waits say more than the names do."""
    table, arrival, start, end = columns.table, found.arrival, found.start, found.end

    def unit_between(name: str, since: Moments, until: Moments) -> float | None:
        return lengths.matching_unit(table.column(name), lengths.beside(table, name, since, until))

    proven = {}
    if found.wait and start and (unit := unit_between(found.wait, arrival, start)):
        proven[found.wait] = unit
    if len(found.service) == 1 and units.service is None and units.scale == 1:
        name, guessed = found.service[0], roles.SERVICE not in columns.given
        vague = guessed and roles.is_vague(name)
        if end and (unit := unit_between(name, start or arrival, end)):
            proven[name] = unit
        elif vague and start and end and unit_between(name, arrival, end):
            notes.info("%r runs from the arrival to the end, so it is no service time.", name)
            found = replace(found, service=())
        elif guessed and end:
            lengths.doubt_length(name, lengths.beside(table, name, start or arrival, end), end)
        if vague and found.wait and not (start and end) and units.wait is None:
            found = replace(found, less_wait=lengths.includes_wait(table, name, found.wait))
        if found.wait and proven.get(name, 1) != 1:  # as waits follow `service_unit`
            proven.setdefault(found.wait, proven[name])
    bare = {name: unit for name, unit in proven.items() if not header_unit(table.column(name))}
    return replace(found, units=bare)


def _jobs(columns: _Columns) -> str | None:
    for name in chain(*columns.fitting(roles.JOB)):
        ids = columns.table.cells[name]
        if ids.dtype == pl.String and ids.str.contains(r"\d\.(batch|extern)$").any():
            return name
    return None


def _queue(columns: _Columns) -> str | None:
    """A column of numbers that is ever 0 is rather the length of the queue."""
    cells = columns.table.cells
    names = [
        name
        for name in chain(*columns.fitting(roles.QUEUE))
        if (
            cells[name].dtype.is_integer()
            or cells[name].dtype in (pl.String, pl.Categorical, pl.Enum)
        )
        and not cells[name].cast(pl.String).str.contains(r"^(0|\d+[.:][\d.:]+)$").any()
    ]
    return columns.take(roles.QUEUE, [names[:1]])


def _is_unix(table: Table, name: str) -> bool:
    """PBS's `qtime` is when a job was queued, and not for how long."""
    return moments(table, name, None, dated=False).unix


def _arrival(columns: _Columns) -> str:
    table = columns.table

    def is_length(name: str) -> bool:
        """nginx's `request_time` is how long a request took."""
        if roles.WAIT.rank(name) is not None:
            return not _is_unix(table, name)
        if roles.RESPONSE.rank(name) is None or not looks_numeric(table.column(name)):
            return False
        values = table.column(name).text().cast(pl.Float64, strict=False).drop_nulls()
        alone = sum(map(len, columns.fitting(roles.ARRIVAL))) == 1
        return not (alone or _is_unix(table, name) or len(values) == 0)

    groups = [[n for n in group if not is_length(n)] for group in columns.fitting(roles.ARRIVAL)]
    stamped = [[name for name in table.cells.columns if _holds_timestamps(table.cells[name])]]
    only = stamped if len(stamped[0]) == 1 and roles.END.rank(stamped[0][0]) is None else []
    if name := columns.take(roles.ARRIVAL, groups + only):
        return name
    raise missing(columns.table, roles.ARRIVAL)


def _holds_timestamps(values: pl.Series) -> bool:
    if values.dtype != pl.String:
        return values.dtype == pl.Datetime
    return 2 * values.str.contains(r"\d{4}.*\d:\d\d").sum() > len(values)


def _later(columns: _Columns, role: Role, arrival: Moments, unit: float | None) -> Moments | None:
    """The start or the end of service: moments on the arrivals' clock that come after them."""
    table = columns.table

    def reader(name: str) -> Moments:
        own = moments(table, name, unit, dated=False)
        stated = own.unit is None or own.unix or header_unit(table.column(name))
        return own if stated or arrival.unit is None else replace(own, unit=arrival.unit)

    def follows(name: str) -> bool:
        if table.cells[name].dtype.is_nested() or is_flag(table.column(name)):
            return False
        later = reader(name)
        if (later.unit is None) != (arrival.unit is None) or name in arrival.columns:
            return False

        def read(rows: Table) -> pl.DataFrame:
            pair = arrival.required(rows), later.optional(rows)
            return seconds_between(*pair, (arrival.unit, later.unit)).to_frame("gap")

        gaps = lengths.of_good_rows(table, read)
        return gaps is not None and 2 * (gaps["gap"] >= 0).sum() > gaps["gap"].count()

    if role in columns.given:
        given = reader(columns.given[role][0])
        if (given.unit is None) != (arrival.unit is None):
            raise InputError(
                f"{table.name}: of {arrival.name!r} and {given.name!r}, one holds numbers and the "
                f"other does not. Name a column on the arrivals' clock with {option(role.option)}."
            )
        return given
    groups = [[name for name in group if follows(name)] for group in columns.fitting(role)]
    # Of `end_date` and `end_time`, the second holds the moment and is joined to the first.
    joined = {day for group in groups for name in group for day in reader(name).columns[1:]}
    name = columns.take(role, [[n for n in group if n not in joined][:1] for group in groups])
    return reader(name) if name else None


def _service(columns: _Columns, start: Moments | None, end: Moments | None) -> tuple[str, ...]:
    if roles.SERVICE in columns.given:
        if roles.END in columns.given and not start:
            raise InputError("service_column and end_column both set the service time. Give one.")
        return tuple(columns.given[roles.SERVICE])
    if roles.END in columns.given:
        return ()
    table, kinds = columns.table, (roles.SERVICE, roles.TALK, roles.DURATION, roles.RESPONSE)
    rivals = [name for role in kinds for group in columns.fitting(role) for name in group]
    groups = [
        [name for name in group if not _names_a_service(table, name, rivals, end is not None)]
        for group in columns.fitting(roles.SERVICE)
    ]
    if name := columns.take(roles.SERVICE, groups):
        return (name,)
    if talk := columns.take(roles.TALK):
        return (talk, *filter(None, map(columns.take, (roles.HOLD, roles.WRAP))))
    if name := columns.take(roles.DURATION):
        return (name,)
    if not (start and end) and (name := columns.take(roles.RESPONSE)):
        notes.info("%r includes any wait that the requests had, and is taken as service.", name)
        return (name,)
    if end is None:
        more = f", or its end with {option('end_column')}"
        raise missing(columns.table, roles.SERVICE, more)
    return ()


def _names_a_service(table: Table, name: str, others: list[str], ends: bool) -> bool:
    """Whether a column called just `service` says which service it was, and not how long."""
    rivals = [table.column(other) for other in others if other != name]
    if words(name) != ["service"] or not (rivals or ends):
        return False
    column = table.column(name)
    if lengths.seconds(column) is None and not looks_numeric(column):
        return True
    codes = column.text().drop_nulls().cast(pl.Int64, strict=False)
    if codes.has_nulls() or codes.n_unique() > 50 or not rivals:
        return False
    if header_unit(rivals[0]) or rivals[0].values.n_unique() > 3 * codes.n_unique():
        return True
    notes.warning(
        "%r is taken as the service time. If it is an id, name %r with %s.",
        *(name, rivals[0].name, option("service_column")),
    )
    return False


def _agree(columns: list[Column]) -> bool:
    """Whether the columns hold the same lengths of time, perhaps in different units."""
    first, *others = map(lengths.seconds, columns)
    return first is not None and all(
        other is not None and ((other - first).abs() <= 1e-3 * first.abs()).all()
        for other in others
    )


def _outcome(columns: _Columns) -> tuple[str, Meaning] | None:
    if roles.ANSWERED in columns.given:
        if roles.ABANDONED in columns.given:
            raise InputError("abandoned_column and answered_column say the same thing. Give one.")
        return columns.given[roles.ANSWERED][0], "answered"
    if name := columns.take(roles.ABANDONED):
        return name, "abandoned" if roles.ANSWERED.rank(name) is None else "answered"
    if name := _flag(columns, roles.ANSWERED):
        return name, "answered"
    if name := _flag(columns, roles.MISSED):
        return name, "abandoned"
    name = columns.take(roles.OUTCOME)
    return (name, "outcome") if name else None


def _flag(columns: _Columns, role: Role) -> str | None:
    """The column for the role, among those that hold only yes and no."""
    flags = [
        [name for name in group if is_flag(columns.table.column(name))]
        for group in columns.fitting(role)
    ]
    return columns.take(role, flags)
