"""From the parts of a log to one frame in seconds, with notes on how it was read."""

from dataclasses import replace

import numpy as np
import polars as pl

from diffq.base.units import UNIT_NAMES
from diffq.errors import InputError
from diffq.tables._column import listed, notes, option
from diffq.tables._logs.moments import DAY_SECONDS, Moments, seconds_between
from diffq.tables._logs.parts import PartReader
from diffq.tables._logs.units import settle_units
from diffq.tables._numbers import in_seconds

COLUMNS = ("arrival", "service", "wait", "abandoned", "agent", "queue", "timestamp")


def assemble(reader: PartReader, *, clock: bool) -> pl.DataFrame:
    """The log that `reader` has gathered. Its parts are given up as they are joined."""
    layout, parts = reader.layout, reader.parts
    reader.days.settle(parts)
    for index, part in enumerate(parts if len(layout.moments) > 1 else []):
        parts[index] = _from_moments(reader, part)
    _report_skipped(reader)
    if not sum(len(part["arrival"]) for part in parts):
        raise reader.first_fault or InputError(f"{reader.table.name} has no rows of data.")
    first = _joined([part["arrival"].bottom_k(1) for part in parts]).bottom_k(1)
    columns: dict[str, pl.Series] = {}
    for part in parts:
        if clock:
            part["timestamp"] = on_the_clock(part["arrival"], layout.arrival)
        part["arrival"] = _since(first, part["arrival"], layout.arrival)
    for name in COLUMNS:
        if name in parts[0]:
            columns[name] = _joined([part.pop(name) for part in parts])
    doubt = settle_units(reader, columns)
    _say_columns(reader)
    if doubt:
        notes.warning("%s", doubt)
    if len(reader.queues) > 1:
        notes.warning(
            "%r names several queues, such as %s, and they are taken as one that shares its "
            "servers. To staff each on its own, name it with %s; otherwise split the log.",
            *(layout.queue, listed(sorted(reader.queues)[:2]), option("queue_column")),
        )
    _settle_outcomes(reader, columns)
    if not columns["arrival"].is_sorted():
        _sort(columns)
    return pl.DataFrame(columns)


def _sort(columns: dict[str, pl.Series]) -> None:
    """By arrival, with ties in the file's order. Sorting the frame would take twice the memory."""
    arrivals = np.concatenate([chunk.to_numpy() for chunk in columns["arrival"].get_chunks()])
    columns["arrival"] = pl.Series()
    order = np.argsort(arrivals, kind="stable").astype(np.uint32)
    arrivals.sort()
    for name, column in columns.items():
        columns[name] = pl.Series(arrivals) if name == "arrival" else column.gather(order)


def _joined(pieces: list[pl.Series]) -> pl.Series:
    frames = [piece.to_frame("column") for piece in pieces]
    return pl.concat(frames, how="vertical_relaxed", rechunk=False).to_series()


def _since(first: pl.Series, values: pl.Series, moments: Moments) -> pl.Series:
    origin = first.new_from_index(0, len(values))
    return _between(origin, values, moments, moments)


def _between(earlier: pl.Series, later: pl.Series, one: Moments, other: Moments) -> pl.Series:
    seconds = seconds_between(earlier, later, (one.unit, other.unit))
    if one.unix and (earlier.dtype.is_float() or later.dtype.is_float()):
        return seconds.round(6)  # a float holds a Unix time to a quarter of a microsecond
    if pl.Time in (earlier.dtype, later.dtype) and one is not other:
        return seconds + DAY_SECONDS * (seconds < -DAY_SECONDS / 2).cast(pl.Float64)
    return seconds


def on_the_clock(arrivals: pl.Series, moments: Moments) -> pl.Series:
    """Timestamps, also for Unix times, or else seconds."""
    if moments.unit is None:
        return arrivals
    if not moments.unix:
        return in_seconds(arrivals, moments.unit)
    microseconds = (arrivals.cast(pl.Float64) * (moments.unit * 1e6)).round()
    return microseconds.cast(pl.Int64, strict=False).cast(pl.Datetime("us", "UTC"))


def _from_moments(reader: PartReader, part: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """The part, with the waits and the service times that its starts and ends give."""
    moments = reader.layout.moments
    size, lines = len(part["arrival"]), part.pop("line")
    nothing = pl.repeat(None, size, dtype=pl.Float64, eager=True)

    def between(earlier: str, later: str) -> pl.Series:
        if earlier not in moments or later not in moments:
            return nothing
        return _between(part[earlier], part[later], moments[earlier], moments[later])

    waits, stays = between("arrival", "start"), between("arrival", "end")
    left = part.get("abandoned", nothing.cast(pl.Boolean))
    checks = []
    if "start" in moments:
        unserved = part["start"].is_null() & (part.get("service", nothing).fill_null(0) == 0)
        left = (left | unserved).zip_with(unserved, left) if "abandoned" in part else unserved
        part["abandoned"] = left
        if "wait" not in part:
            waits = stays.zip_with(unserved, waits)
            part["wait"] = waits.set((waits < 0).fill_null(False), None)
            checks.append((waits < 0, "start", "is before the arrival"))
    if "service" not in part:
        service = between("start", "end") if "start" in moments else stays
        if "start" not in moments and "wait" in part:
            service = (service - part["wait"].fill_null(0)).round(9)
        elif "start" not in moments and "abandoned" in part:
            part["wait"] = stays.set(~left.fill_null(False), None)
        part["service"] = service = service.set(left.fill_null(False), 0)
        checks += [(service.is_null(), "end", "is empty"), (service < 0, "end", "is too early")]
    else:
        checks = []  # nothing that the log needs rests on these moments
    bad = pl.repeat(False, size, eager=True)
    for rows, role, fault in checks:
        if (rows := rows.fill_null(False) & ~bad).any():
            at, table = lines.filter(rows), reader.table
            others = f" (the first of {len(at):,} such rows)" if len(at) > 1 else ""
            error = InputError(
                f"{table.name}, {_place(reader, at[0])}: {moments[role].name!r} {fault}{others}. "
                f"Correct it, or name another column with {option(f'{role}_column')}."
            )
            reader.fault(error, at, everywhere=rows.all())
            bad |= rows
    return {name: each.filter(~bad) for name, each in part.items() if name not in ("start", "end")}


def _place(reader: PartReader, line: int) -> str:
    return replace(reader.table, lines=pl.Series([line])).place(0)


def _report_skipped(reader: PartReader) -> None:
    if reader.steps:
        notes.info("Left out %d row(s) that are steps of a job, such as '.batch'.", reader.steps)
    skipped = pl.concat(reader.skipped).sort()
    if len(skipped):
        more = "".join(f", {line}" for line in skipped[1:5]) + (", ..." if len(skipped) > 5 else "")
        notes.warning(
            "%s: skipped %s bad row(s): %s%s.",
            *(reader.table.name, f"{len(skipped):,}", _place(reader, skipped[0]), more),
        )
    short = pl.concat(reader.short) if reader.short else pl.Series()
    if 0 < len(short) < reader.rows / 2:
        notes.warning(
            "%s: %s row(s) have fewer cells than the header, the first at %s. "
            "The missing cells are taken to be the last.",
            *(reader.table.name, f"{len(short):,}", _place(reader, short[0])),
        )


def _say_columns(reader: PartReader) -> None:
    layout, arrival = reader.layout, reader.layout.arrival
    if arrival.unit is None:
        names = " and ".join(map(repr, arrival.columns))
        notes.info("Arrivals: %s, as timestamps.", names)
    else:
        unix = "Unix " if arrival.unix else ""
        notes.info("Arrivals: %r, in %s%s.", arrival.name, unix, UNIT_NAMES[arrival.unit])
    start = layout.start or arrival
    if layout.service:
        names = listed(list(layout.service)).replace("', '", "' + '")
        notes.info("Service: %s, in %s.", names, reader.taken[layout.service[0]])
        if layout.less_wait:
            notes.warning(
                "%s is never shorter than %r, so it includes the wait, which is taken off. If it "
                "does not, name it with %s.",
                *(names, layout.wait, option("service_column")),
            )
    elif layout.end:
        less = f", less {layout.wait!r}" if layout.wait and not layout.start else ""
        notes.info("Service: from %r to %r%s.", start.name, layout.end.name, less)
    if layout.wait:
        notes.info("Wait: %r, in %s.", layout.wait, reader.taken[layout.wait])
    elif layout.total:
        notes.info("Wait: %r less %r.", layout.total, layout.service[0])
    elif layout.start:
        notes.info("Wait: from %r to %r.", arrival.name, layout.start.name)


def _settle_outcomes(reader: PartReader, columns: dict[str, pl.Series]) -> None:
    """A column such as an HTTP status says nothing of abandonment, and is dropped."""
    if "abandoned" not in columns:
        return
    outcome, left = reader.layout.outcome, columns["abandoned"]
    if not left.any() and (outcome is None or outcome[1] == "outcome"):
        del columns["abandoned"]
    elif reader.layout.talks:
        notes.info("Abandoned: the %d row(s) with a wait and no talk time.", left.sum())
    elif outcome is None:
        assert reader.layout.start
        notes.info("Abandoned: the %d row(s) with no %r.", left.sum(), reader.layout.start.name)
    else:
        notes.info("Abandoned: %r, in %d row(s).", outcome[0], left.sum())
        if reader.layout.wait and left.any() and not (columns["wait"].filter(left) > 0).any():
            notes.warning(
                "%r is 0 or empty for all who abandoned, so it does not tell their patience. If "
                "another column has everybody's wait, name it with %s.",
                *(reader.layout.wait, option("wait_column")),
            )
        if left.has_nulls():
            notes.warning(
                "%r is neither served nor abandoned in %d row(s), the first at %s. "
                "There `abandoned` is null.",
                *(outcome[0], left.null_count(), _place(reader, pl.concat(reader.unclear)[0])),
            )
