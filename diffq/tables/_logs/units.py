"""Columns of numbers that state no unit, judged by the load that they make as seconds."""

from typing import cast

import polars as pl

from diffq.base.units import UNIT_NAMES
from diffq.tables._column import option
from diffq.tables._logs import roles
from diffq.tables._logs.moments import DAY_SECONDS
from diffq.tables._logs.parts import PartReader
from diffq.tables._numbers import in_seconds

_LIGHTEST, _HEAVIEST = 0.05, 1e5  # erlangs, outside which a unit is likely to be wrong
_ENOUGH_ROWS = 100  # to judge a load by
_SLOW_REQUEST = 10.0  # seconds
_LONGEST_LOG = 10 * 365 * DAY_SECONDS


def settle_units(reader: PartReader, columns: dict[str, pl.Series]) -> str | None:
    """Put the `columns` right where their unit is plain, and return what remains in doubt."""
    layout, arrivals, services = reader.layout, columns["arrival"], columns["service"]
    bare = [
        name
        for name in layout.service
        if reader.taken[name] == UNIT_NAMES[1.0] and reader.is_bare(name, reader.units.service)
    ]
    span, mean = cast(float, arrivals.max()), cast(float, services.mean())
    load = mean * len(services) / span if span else 1.0
    long_log = len(services) >= _ENOUGH_ROWS
    absurd = load > _HEAVIEST or mean > (1 if long_log else 10) * span > 0
    fine = layout.arrival.unit if (layout.arrival.unit or 1) < 1 else None
    if bare and fine and (services % 1 == 0).all():
        # JMeter writes `elapsed` in milliseconds, like its clock.
        if layout.arrival.unix and (absurd or bare == ["elapsed"]):
            _convert(reader, columns, bare, fine)
            reading = f"it is taken to be in the arrivals' {UNIT_NAMES[fine]}"
        else:
            reading = f"it is taken as seconds, though the arrivals are in {UNIT_NAMES[fine]}"
        return _doubt(bare[0], reading, "service_unit")
    if absurd:
        reading = (
            f"makes a load of {load:.3g} erlangs, with a mean service of {mean:.4g} s in a log "
            f"that lasts {span:.4g} s"
        )
        if bare:
            return _doubt(bare[0], f"as seconds it {reading}", "service_unit")
        return f"This reading {reading}. Check {option('arrival_unit')} and the columns taken."
    if long_log and 0 < load < _LIGHTEST:
        reading = (
            f"as seconds it makes the log last {span / DAY_SECONDS:.3g} days, with one server busy "
            f"{100 * load:.2g}% of the time"
        )
        if _clock_is_guessed(reader) and (arrivals % 1 == 0).all():
            return _doubt(layout.arrival.name, reading, "arrival_unit")
        if bare and load < _LIGHTEST / 50:
            return _doubt(bare[0], reading, "service_unit")
    if span > _LONGEST_LOG and _clock_is_guessed(reader):
        reading = f"as seconds it makes the log last {span / DAY_SECONDS / 365:.3g} years"
        return _doubt(layout.arrival.name, reading, "arrival_unit")
    if bare and _could_be_milliseconds(reader, arrivals[:2000], services[:2000]):
        reading = f"it is taken as seconds, with a mean of {mean:.4g}. Such logs often count in ms"
        return _doubt(bare[0], reading, "service_unit")
    return None


def _could_be_milliseconds(reader: PartReader, arrivals: pl.Series, services: pl.Series) -> bool:
    """Web servers and tracers write a bare `duration` in milliseconds as often as in seconds."""
    name, clock = reader.layout.service[0], reader.layout.arrival
    web = any(roles.WEB.rank(other) is not None for other in reader.table.cells.columns)
    if not (web or roles.is_vague(name)):
        return False
    whole, slow = (services % 1 == 0).all(), cast(float, services.median()) > _SLOW_REQUEST
    if web or roles.RESPONSE.rank(name) is not None:
        return whole or slow
    return slow and ((clock.unit or 1) < 1 or (whole and (arrivals % 1 != 0).any()))


def _clock_is_guessed(reader: PartReader) -> bool:
    clock = reader.layout.arrival
    return bool(clock.unit) and not clock.unix and reader.is_bare(clock.name, reader.units.arrival)


def _convert(
    reader: PartReader, columns: dict[str, pl.Series], bare: list[str], unit: float
) -> None:
    """Take the service times to be in `unit`, and the waits too unless they state their own."""
    columns["service"] = in_seconds(columns["service"], unit)
    reader.taken |= dict.fromkeys(bare, UNIT_NAMES[unit])
    if (wait := reader.layout.wait) and reader.is_bare(wait, reader.units.wait):
        columns["wait"] = in_seconds(columns["wait"], unit)
        reader.taken[wait] = UNIT_NAMES[unit]


def _doubt(name: str, reading: str, remedy: str) -> str:
    return f"{name!r} states no unit, and {reading}. If that is wrong, give {option(remedy)}."
