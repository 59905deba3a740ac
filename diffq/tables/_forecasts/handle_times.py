"""The mean handle time of each row, from a mean, a total, or talk, hold and wrap-up times.

A header suggests a reading, and the numbers confirm or overturn it. A total grows with the calls,
a count stays close to them, and a handle time lasts minutes rather than days.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.units import SECONDS_IN, UNIT_NAMES, spoken
from diffq.errors import InputError
from diffq.tables._column import Column, Table, listed, muted, notes, option
from diffq.tables._forecasts.roles import HOLD, TALK, WRAP, is_saved_plan, named
from diffq.tables._numbers import durations, header_unit
from diffq.tables._roles import AHT, find, require, words

_CLOCKS = ("m:ss", "h:mm")
_SHORTEST = 20  # seconds; a usual handle time below it was probably written in another unit
_LONG = 3 * 3600  # and so, perhaps, was one above this
_TYPICAL = 300  # seconds
_MEANS = {"avg", "average", "mean", "aht", "cct", "tmo", "tma", "dmt", "att"}
_TOTALS = {"total", "tot", "sum", "t", "cumulative", "gesamt"}
# Log odds: of a unit that the header does not state, against seconds; and of a total, by header.
_UNSTATED = {1.0: 0.0, 1e-3: -2.0, 60.0: -3.0, 3600.0: -4.0, 86400.0: -4.0}
_HEADER_ODDS = {"total": 3.0, None: -1.0, "mean": -2.0}
_CLEAR = 2.0


@dataclass(frozen=True)
class Context:
    """What a handle time is checked against. `calls` are those offered in each row."""

    calls: pl.Series
    handled: pl.Series | None
    queues: pl.Series | None
    interval: float


@dataclass(frozen=True)
class HandleTimes:
    """Seconds, null where missing, and the columns that they replace."""

    values: pl.Series
    used: tuple[str, ...]


def read_handle_times(
    table: Table,
    context: Context,
    *,
    given: str | None,
    unit: str | None,
    kind: str | None,
    fallback: float | None,
) -> HandleTimes | None:
    """None if no column holds them."""
    if kind is not None:
        checks.choice("aht_is", kind, ("mean", "total"))
    columns, context = _columns(table, context, given, trusted=(unit, kind) != (None, None))
    if not columns:
        return None
    main, served = columns[0], context.calls if context.handled is None else context.handled
    (first, taken), *others = (_in_seconds(part.without_placeholders(), unit) for part in columns)
    stated = unit is not None or taken != "seconds" or header_unit(main) is not None
    main.refuse(first < 0, f"Give a handle time above 0, or one for all rows with {option('aht')}.")
    told, kind = kind is not None, kind or _kind(main, first, served, context.queues, stated)
    aht = first / served.set(served <= 0, None) if kind == "total" else first
    for part, (values, _) in zip(columns[1:], others, strict=True):
        part.refuse(values < 0, "Give a time of 0 or more.")
        own = _header_kind(part.name)
        is_total = (own if own not in (None, _header_kind(main.name)) else kind) == "total"
        if own is None and not told and _belies(values, first, served, context.queues, is_total):
            is_total = not is_total
            reading = "grows with the calls: a total" if is_total else "stays level: a mean"
            notes.warning("%r %s, unlike %r.", part.name, reading, main.name)
        aht += (values / served.set(served <= 0, None) if is_total else values).fill_null(0)
    if unit is None and (aht > 0).any():
        factor = _unit(main, aht.filter(aht > 0), context.interval, stated, kind)
        aht, taken = aht * factor, taken if factor == 1 else UNIT_NAMES[factor]
    whose = "handled" if context.handled is not None else "offered"
    notes.info(
        "Handle time: %s, in %s%s.",
        " + ".join(repr(part.name) for part in columns),
        taken,
        f", is a total, and is divided by the calls {whose}" * (kind == "total"),
    )
    used = (main.name,) if len(columns) == 1 and kind == "mean" else ()
    return HandleTimes(_without_gaps(main, aht, context.calls, fallback), used)


def _columns(
    table: Table, context: Context, given: str | None, *, trusted: bool
) -> tuple[list[Column], Context]:
    """The columns whose sum is the handle time. One that proves a count gives the calls handled."""
    names = named(table, AHT) if given is None else [require(table, AHT, given).name]
    for name in [] if trusted else names.copy():
        if (handled := _as_count(table.column(name), context)) is None:
            continue
        if given is not None or _header_kind(name) == "mean":
            raise InputError(
                f"{table.name}: {name!r} keeps close to the calls, as a count of those handled "
                f"would. Name the handle time with {option('aht_column')}, or if this is it, give "
                f"{option('aht_is')} as mean."
            )
        notes.info("%r keeps close to the calls: it counts them, and is no handle time.", name)
        names.remove(name)
        context = Context(context.calls, handled, context.queues, context.interval)
    if not names:
        parts = [named(table, role)[:1] for role in (TALK, HOLD, WRAP)]
        whole = parts[0] and (parts[1] or parts[2])
        return [table.column(_best_part(table, p[0])) for p in parts if p and whole], context

    def order(name: str) -> tuple[bool, int, bool]:
        # A total over the offered calls is too small by those who hung up.
        biased = _header_kind(name) == "total" and context.handled is None
        return biased, AHT.rank(name) or 0, _header_kind(name) != "mean"

    best = [name for name in names if order(name) == min(map(order, names))]
    column = table.column(best[0]) if len(best) == 1 else find(table.only(best), AHT)
    return [table.column(column.name)] if column else [], context


def _best_part(table: Table, name: str) -> str:
    """Of `Hold`, `Total Hold` and `Avg Hold`, the first may be a count, so it comes last."""
    role = next(role for role in (TALK, HOLD, WRAP) if role.rank(name) is not None)
    # The mean hold is often over the calls that were held, and the total never is.
    return min(named(table, role), key=lambda n: ("total", "mean", None).index(_header_kind(n)))


def _header_kind(name: str) -> str | None:
    found = set(words(name))
    if found & _MEANS or {"per", "call"} <= found or name.lower().startswith(("avg", "average")):
        return "mean"
    return "total" if found & _TOTALS else None


def _is_own(column: Column) -> bool:
    """Whether this is diffq's own `aht`, which is a mean in seconds by definition."""
    return column.name == "aht" and (column.table.origin == "frame" or is_saved_plan(column.table))


def _as_count(column: Column, context: Context) -> pl.Series | None:
    """The column's values, if they count the calls that were handled."""
    if _is_own(column) or header_unit(column):
        return None
    try:
        with muted():
            values, taken = durations(column.without_placeholders())
    except InputError:  # it is reported if this column is the one that is read
        return None
    if taken != "seconds" or not (values > 0).any() or (values % 1 != 0).any():
        return None
    calls = context.calls
    close = (values <= 1.1 * calls + 2) & (values >= 0.5 * calls - 2)
    names_time = _header_kind(column.name) == "mean" or {"time", "duration"} & {*words(column.name)}
    growth = _growth(values, calls, context.queues)
    is_count = close.sum() >= 0.9 * close.count() and growth >= (2 * _CLEAR if names_time else 0)
    return values if is_count else None


def _kind(
    column: Column, values: pl.Series, calls: pl.Series, queues: pl.Series | None, stated: bool
) -> str:
    """Whether `values` are means or totals over these `calls`."""
    header, both = _header_kind(column.name), (values > 0) & (calls > 0)
    if not both.any():
        return header or "mean"
    as_total = _median((values / calls).filter(both))
    if header == "mean" and as_total < _SHORTEST:
        return "mean"
    if not 0 < as_total * (as_mean := _median(values.filter(both))) < np.inf:
        return "mean"
    growth = _growth(values, calls, queues)
    odds = (
        growth + _plausible(as_total, stated) - _plausible(as_mean, stated) + _HEADER_ODDS[header]
    )
    if header == "total":
        decided = "total" if odds > 0 else "mean" if odds < -_CLEAR / 2 else None
    elif header == "mean":
        decided = "mean" if odds < _CLEAR or growth < 1 else None
        if min(odds, growth) > 2 * _CLEAR and not _is_own(column):
            notes.warning(
                "%r grows with the calls, so it is a total despite its name.", column.name
            )
            decided = "total"
    else:
        decided = "mean" if odds <= 0 else "total" if odds > _CLEAR and growth > 0.5 else None
    narrowly = header is None and decided == "mean" and odds > -_CLEAR and as_total >= _SHORTEST
    if (decided and not narrowly) or abs(as_total / as_mean - 1) < 1e-9:
        return decided or "mean"
    doubt = (
        f"{column.name!r} could be the mean handle time, about {as_mean:.4g}, or a total over the "
        f"calls, about {as_total:.4g} for each. Say which with {option('aht_is')}: mean or total."
    )
    if not narrowly and not _is_own(column):
        raise InputError(f"{column.table.name}: {doubt}")
    notes.warning("%s It is taken for the mean.", doubt)
    return "mean"


def _belies(
    part: pl.Series, talk: pl.Series, calls: pl.Series, queues: pl.Series | None, is_total: bool
) -> bool:
    """Whether a hold or wrap-up time is a mean beside a total talk time, or the reverse."""
    growth = _growth(part, calls, queues)
    if not is_total:
        return growth > _CLEAR
    # A total of holds is level too, where few calls are held. It is then not so small.
    return growth < -_CLEAR and float(part.sum()) < 0.01 * float(talk.sum())


def _growth(values: pl.Series, calls: pl.Series, queues: pl.Series | None) -> float:
    """The log odds that, within a queue, `values` are in proportion to `calls` and not level."""
    logs = pl.DataFrame({"y": values, "x": calls, "queue": "" if queues is None else queues})
    logs = logs.filter(pl.col("x") > 0, pl.col("y") > 0)
    y, x = (pl.col(name).log() - pl.col(name).log().mean().over("queue") for name in "yx")
    level, proportional = logs.select(y=(y**2).sum(), x=((y - x) ** 2).sum()).row(0)
    if not (freedom := logs.height - logs["queue"].n_unique()):
        return 0.0
    floor = freedom * 0.02**2  # no real column is steadier than this
    return float(freedom / 2 * np.log((level + floor) / (proportional + floor)))


def _plausible(value: float, stated: bool) -> float:
    """The log likelihood of this handle time, in its most likely unit unless that is `stated`."""
    units = {1.0: 0.0} if stated else _UNSTATED
    logs: Floats = np.log(value) + np.log(list(units)) - np.log(_TYPICAL)
    return float((np.array(list(units.values())) - logs**2 / 2).max())


def _median(values: pl.Series) -> float:
    return values.quantile(0.5, "linear") or 0.0


def _in_seconds(column: Column, unit: str | None) -> tuple[pl.Series, str]:
    if unit is None:
        return durations(column)
    if unit in _CLOCKS:
        return _from_clocks(column, unit), unit
    if not isinstance(unit, str) or unit.lower() not in SECONDS_IN:
        raise InputError(
            f"aht_unit is {checks.shown(unit)}. Give one of: ms, s, min, h, d, m:ss, h:mm."
        )
    return durations(column, SECONDS_IN[unit.lower()])


def _from_clocks(column: Column, unit: str) -> pl.Series:
    """`4:30`, or the `4:30:00` that a spreadsheet makes of it."""
    fields = column.text().str.extract_groups(r"^(\d+):([0-5]\d)(?::00)?$")
    large, small = fields.struct.unnest().cast(pl.Float64)
    column.refuse(column.values.is_not_null() & large.is_null(), f"Give {unit}, such as 4:30.")
    return (60 * large + small) * (1 if unit == "m:ss" else 60)


def _unit(column: Column, aht: pl.Series, interval: float, stated: bool, kind: str) -> float:
    """The seconds in the unit of `aht`, which was taken for seconds. Asks if that is in doubt."""
    filled, ask = column.values.is_not_null(), f"Say which with {option('aht_unit')}"
    in_file, usual = column.table.origin != "frame", _median(aht)
    long = in_file and kind == "mean" and (aht >= 3600).all() and (aht > 3600).any()
    if long and column.text().str.contains(r"^\d+:\d\d:00$").all():
        column.refuse(
            filled, f"A spreadsheet takes 4:30 for hours and minutes. {ask}: m:ss or h:mm."
        )
    if stated:
        return 1.0
    if usual < _SHORTEST and kind == "total":
        column.refuse(
            filled,
            f"As a total in seconds, that is {usual:.3g} s for each call. Give {option('aht_unit')}"
            f" as s, min, h or d; or {option('aht_is')} as mean.",
        )
    if usual < _SHORTEST and in_file:
        if column.name != "aht" or not (aht > 0.05).any():
            column.refuse(filled, f"That could be seconds, minutes or days. {ask}: s, min or d.")
        notes.warning("'aht' is short for seconds. If it is not, give %s.", option("aht_unit"))
    if usual <= _LONG:
        return 1.0
    length = f"In seconds it would last {usual / 3600:.3g} h"
    if _is_own(column) or usual < 8 * interval:
        notes.warning("%r: %s. If it is not, give %s.", column.name, length, option("aht_unit"))
        return 1.0
    likely = [unit for unit in (1e-3, 1e-6) if _SHORTEST <= usual * unit <= _LONG]
    if usual < 24 * interval or not likely:
        column.refuse(filled, f"{length}, and it could be milliseconds. {ask}: s or ms.")
    notes.warning(
        "%r: %s, or %.0f intervals, so it is taken for %s. If it is not, give %s.",
        *(column.name, length, usual / interval, UNIT_NAMES[likely[0]], option("aht_unit")),
    )
    return likely[0]


def _without_gaps(
    column: Column, aht: pl.Series, calls: pl.Series, fallback: float | None
) -> pl.Series:
    """Exports leave the handle time empty, or 0, where no call was answered."""
    missing = pl.Series((calls.to_numpy() > 0) & ~(aht.to_numpy() > 0))
    if fallback is not None:
        column.warn(missing, "is missing or 0", f"They get {spoken(fallback)}.")
        return aht.set(missing, fallback)
    if not (aht > 0).any():
        column.refuse(missing, f"Give a handle time above 0, or one for all with {option('aht')}.")
    remedy = f"They have calls, and get no answer without {option('fallback_aht')}."
    column.warn(missing, "is missing or 0", remedy)
    return aht.set(missing, None) if missing.any() else aht


def note_replaced(table: Table, aht: float) -> None:
    """Say which columns are passed over for a handle time that was given."""
    if names := named(table, AHT):
        notes.info("Handle time: %s as given, in place of %s.", spoken(aht), listed(names))
