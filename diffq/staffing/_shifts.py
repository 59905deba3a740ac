"""`shifts`: the cheapest shifts that cover a plan, and the people that shifts put on duty."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.base.units import Duration
from diffq.errors import InputError
from diffq.staffing._demand import notes
from diffq.staffing._timeline import DAY, Timeline
from diffq.tables import (
    ShiftKind,
    Source,
    kinds_of_lengths,
    load_plan,
    parse_breaks,
    read_shift_kinds,
)

if TYPE_CHECKING:
    from scipy import sparse

MAX_CELLS = 2 * 10**7

_NIGHT = 4 * 3600  # no shift of free start runs through a gap in the plan that is this long
_SLACK = 1e-3  # seconds


def shifts(
    plan: Source,
    lengths: Duration | Iterable[Duration] | None = None,
    *,
    named: Source | None = None,
    interval: Duration | None = None,
) -> pl.DataFrame:
    r"""The cheapest shifts that put at least `scheduled` people on duty in every interval.

    With $x_j$ people on shift $j$, it minimizes $\sum_j c_j x_j$ by scipy's `milp`. A shift counts
    in an interval only if it is on duty for all of it. Each queue is covered on its own. The
    hours over need are logged to the logger `diffq`, and `assess(plan, shifts=...)` gives the
    service that the shifts then deliver.

    Parameters
    ----------
    plan
        What `staff` returned, a file that it wrote, or any table of `start` and `scheduled`.
    lengths
        The lengths of shifts that may start at any interval, such as ["4h", "8h"], which is the
        default. Each costs its hours. They stay within opening hours where they fit.
    named
        In place of `lengths`: a file, frame or dict with a row for each shift that may be worked.
        It has `name`, and `start` and `end` such as "08:00", or a `length` to start at any time.
        It may have `breaks` ("12:00-12:30; 15:00-15:15", or "4h-4h30m" from the start), `days`
        ("Mon-Fri") and `cost`, which is otherwise the hours from start to end.
    interval
        The length of an interval, if the plan does not tell it.

    Returns
    -------
    polars.DataFrame
        `start, end, people` for each shift that is worked. With `named`, also `shift`, `breaks`
        and the `cost` of all its people. Last comes `queue`, if the plan has one.

    Examples
    --------
    >>> plan = {"start": ["08:00", "10:00", "12:00", "14:00"], "scheduled": [3, 5, 5, 3]}
    >>> found = dq.shifts(plan, ["4h", "8h"])
    >>> found.select(pl.col("start", "end").dt.hour(), "people").rows()
    [(8, 16, 3), (10, 14, 2)]
    """
    if named is not None and lengths is not None:
        raise InputError("Both lengths and named are given. Give one of them.")
    if named is None:
        kinds = kinds_of_lengths(("4h", "8h") if lengths is None else lengths)
    else:
        kinds = read_shift_kinds(named)
    frame, length = load_plan(plan, interval)
    if missing := frame["scheduled"].null_count():
        notes.warning("%d row(s) have no agents, and are taken to need nobody.", missing)
    parts = []
    for rows in frame.partition_by("queue") if "queue" in frame else [frame]:
        need = np.ceil(rows["scheduled"].fill_null(0).to_numpy() - 1e-9)
        found = _cover(Timeline.of(rows, length), need, kinds)
        parts.append(
            found.with_columns(queue=pl.lit(rows["queue"][0])) if "queue" in rows else found
        )
    table = pl.concat(parts)
    notes.info("%s", hours_over_need(table, frame, length))
    return table if named is not None else table.drop("shift", "breaks", "cost")


def hours_over_need(table: pl.DataFrame, plan: pl.DataFrame, interval: float) -> str:
    """What the shifts in `table` pay for, against the hours that the plan needs."""
    needed = float(plan["scheduled"].sum()) * interval / 3600
    line = Timeline(table["start"], np.empty(0), 0.0)
    paid = float(_lengths(line, table) @ table["people"].to_numpy()) / 3600
    over = f"{paid - needed:,.1f} ({paid / needed - 1:.1%})" if needed else "none"
    return f"Shifts: {table['people'].sum():,}. Paid hours: {paid:,.1f}, of which {over} over need."


def people_on_duty(plan: pl.DataFrame, interval: float, table: object) -> Floats:
    """In each row of `plan`, by a `table` that `shifts` returned."""
    if not isinstance(table, pl.DataFrame) or not {"start", "end", "people"} <= set(table.columns):
        raise InputError(
            "shifts lacks start, end or people. Give the frame that dq.shifts returns."
        )
    if "queue" in plan and plan["queue"].n_unique() > 1 and "queue" not in table:
        raise InputError("the plan has several queues, and shifts has none. Add the column queue.")
    counts = []
    for rows in plan.partition_by("queue") if "queue" in plan else [plan]:
        line = Timeline.of(rows, interval)
        own = (
            table.filter(queue=rows["queue"][0]) if "queue" in rows and "queue" in table else table
        )
        kind = line.moments(np.empty(0)).dtype.base_type()
        if any(
            own[name].dtype.base_type() != kind or own[name].has_nulls()
            for name in ("start", "end")
        ):
            raise InputError(f"the plan's times are of the type {kind}. Give shifts the same.")
        people = checks.numbers("people", own["people"], least=0)
        starts, lengths = line.seconds_of(own["start"]), _lengths(line, own)
        texts = own["breaks"].fill_null("") if "breaks" in own else [""] * own.height
        worked = []
        for start, clock, length, text in zip(
            starts, _clocks(line, starts), lengths, texts, strict=True
        ):
            if (breaks := parse_breaks(text, clock, length)) is None or length <= 0:
                raise InputError(f"a shift of {length:g} s has the breaks {text!r}. Correct it.")
            worked.append((ShiftKind(length, 0.0, breaks=breaks), np.array([start])))
        counts.append(_duty(line, worked) @ people if worked else np.zeros(rows.height))
    return np.concatenate(counts)


def _cover(line: Timeline, need: Floats, kinds: list[ShiftKind]) -> pl.DataFrame:
    from diffq.staffing._covering import cheapest_cover

    if line.by_clock and np.ptp(line.seconds) >= DAY:
        raise InputError("the plan's times of day repeat, and it has no dates. Add a date column.")
    offered = [
        each for kind in kinds for each in _on_the_wall(line, kind, _starts(line, need, kind))
    ]
    kinds = [kind for kind, _ in offered]
    size = sum(
        starts.size * min(kind.length / line.interval, need.size) for kind, starts in offered
    )
    checks.cells("the table of shifts by intervals", size, "Split the plan.", most=MAX_CELLS)
    duty = _duty(line, offered)[np.flatnonzero(need)]
    if (bare := np.flatnonzero(need)[duty.sum(axis=1) == 0]).size:
        raise InputError(
            f"no shift is on duty for all of the interval at {line.starts[int(bare[0])]}"
            f"{f' (the first of {bare.size:,} such)' * (bare.size > 1)}. Add a shift that is."
        )
    which = np.repeat(np.arange(len(kinds)), [starts.size for _, starts in offered])
    starts = np.concatenate([starts for _, starts in offered])
    lengths, costs = np.array([(kind.length, kind.cost) for kind in kinds])[which].T
    weights = costs
    if kinds[0].name is None:
        # Of covers with equal hours, take the one with the fewest people. No exchange of shifts
        # moves more people than there are intervals, so this much never outweighs an hour's step.
        step = np.gcd.reduce([round(kind.length) for kind in kinds])
        weights = lengths / step + 0.5 / (need.size + 1)
    people = cheapest_cover(duty, need[need > 0], weights) if need.any() else 0 * which
    used = np.flatnonzero(people)[np.lexsort((lengths[people > 0], starts[people > 0]))]
    chosen, clocks = [kinds[index] for index in which[used]], _clocks(line, starts[used])
    return pl.DataFrame(
        {
            "start": line.moments(starts[used]),
            "end": line.moments(starts[used] + lengths[used]),
            "people": people[used],
            "shift": pl.Series([kind.name for kind in chosen], dtype=pl.String),
            "breaks": pl.Series(list(map(_written_breaks, chosen, clocks)), dtype=pl.String),
            "cost": people[used] * costs[used],
        }
    )


def _starts(line: Timeline, need: Floats, kind: ShiftKind) -> Floats:
    """When a shift of this kind may start."""
    if (kind.days is not None and not line.dated) or (
        kind.start is not None and not line.dated and not line.by_clock
    ):
        raise InputError(
            f"the shift {kind.name!r} has set days or hours, and the plan has no dates or times to "
            "match. Give the forecast its dates and times, or the shift only a length."
        )
    if kind.start is None:
        starts = np.unique(np.concatenate(list(_free_starts(line, need, kind))))
    elif line.by_clock:
        starts = np.array([kind.start])
    else:  # a night shift may begin on the eve of the plan
        days = line.days().unique()
        days = pl.concat([days, days.dt.offset_by("-1d")]).unique().sort().cast(pl.Datetime("us"))
        starts = _from_wall(line, days.dt.offset_by(f"{round(kind.start)}s"))
    if kind.days is None:
        return starts
    return starts[np.isin(line.moments(starts).dt.weekday().to_numpy() - 1, list(kind.days))]


def _on_the_wall(line: Timeline, kind: ShiftKind, starts: Floats) -> list[tuple[ShiftKind, Floats]]:
    """A shift with set hours is longer or shorter on the night when the clocks change."""
    if kind.start is None or not line.dated or not starts.size:
        return [(kind, starts)]
    wall = line.moments(starts).dt.replace_time_zone(None).dt.offset_by(f"{round(kind.length)}s")
    lengths = _from_wall(line, wall) - starts
    return [(replace(kind, length=x), starts[lengths == x]) for x in np.unique(lengths).tolist()]


def _from_wall(line: Timeline, wall: pl.Series) -> Floats:
    """A time that the clocks skip counts as an hour later."""
    zone = getattr(line.starts.dtype, "time_zone", None)
    exact, later = (
        times.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        for times in (wall, wall.dt.offset_by("1h"))
    )
    return line.seconds_of(exact.fill_null(later))


def _free_starts(line: Timeline, need: Floats, kind: ShiftKind) -> Iterator[Floats]:
    """At any interval, but early enough to end by closing. A day without a night repeats."""
    seconds = line.seconds
    if line.by_clock and np.ptp(seconds) + line.interval >= DAY:
        yield seconds
        return
    nights = np.flatnonzero(np.diff(seconds) >= line.interval + _NIGHT) + 1
    for day, wanted in zip(np.split(seconds, nights), np.split(need > 0, nights), strict=True):
        # Without a break, nothing is gained by starting before anyone is needed.
        latest = max(day.max() + line.interval - kind.length, day.min())
        yield np.minimum(day if kind.breaks or kind.days else day[wanted], latest)


def _duty(line: Timeline, offered: list[tuple[ShiftKind, Floats]]) -> sparse.csr_array:
    """A row for each interval and a column for each shift, with 1 where it is on duty."""
    from scipy import sparse

    order = np.argsort(line.seconds, kind="stable")
    seconds, rows, columns, count = line.seconds[order], [], [], 0
    laps = range(-1, int(seconds[-1] // DAY) + 1) if line.by_clock else [0]
    for kind, starts in offered:
        for since, until in kind.on_duty():
            for lap in laps:
                begin = starts % DAY + lap * DAY if line.by_clock else starts
                first = np.searchsorted(seconds, begin + since - _SLACK)
                last = np.searchsorted(seconds, begin + until - line.interval + _SLACK)
                sizes = np.maximum(last - first, 0)
                rows.append(order[_runs(first, sizes)])
                columns.append(np.repeat(count + np.arange(starts.size), sizes))
        count += starts.size
    cells = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.ones(cells[0].size), cells), shape=(seconds.size, count))


def _runs(first: Ints, sizes: Ints) -> Ints:
    """The ranges that begin at `first`, one after another."""
    offsets: Ints = np.repeat(first - (np.cumsum(sizes) - sizes), sizes)
    return offsets + np.arange(offsets.size)


def _lengths(line: Timeline, table: pl.DataFrame) -> Floats:
    lengths = line.seconds_of(table["end"]) - line.seconds_of(table["start"])
    return DAY - -lengths % DAY if line.by_clock else lengths


def _clocks(line: Timeline, seconds: Floats) -> Floats:
    """Seconds since midnight on the wall."""
    if not line.dated:
        return seconds % DAY
    return (line.moments(seconds).dt.time().to_physical() / 1e9).to_numpy()


def _written_breaks(kind: ShiftKind, start: float) -> str | None:
    def clock(offset: float) -> str:
        return "{:02}:{:02}".format(*divmod(round((start + offset) / 60) % (24 * 60), 60))

    return "; ".join(f"{clock(since)}-{clock(until)}" for since, until in kind.breaks) or None
