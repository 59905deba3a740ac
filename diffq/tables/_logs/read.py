"""`read_log`: when each customer arrived, and how long their service took."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import polars as pl

from diffq.base import checks
from diffq.base.units import parse_unit
from diffq.errors import InputError
from diffq.tables._column import StrayLine, muted
from diffq.tables._dates import UNIX_SECONDS
from diffq.tables._logs import roles
from diffq.tables._logs.assemble import COLUMNS, assemble
from diffq.tables._logs.layout import Units, layout
from diffq.tables._logs.parts import SKIP, PartReader
from diffq.tables._table import Source, open_table

MAX_ROWS = 10**8


def read_log(
    path: Source,
    *,
    arrival_column: str | None = None,
    service_column: str | Sequence[str] | None = None,
    service_scale: float = 1.0,
    wait_column: str | None = None,
    abandoned_column: str | None = None,
    answered_column: str | None = None,
    start_column: str | None = None,
    end_column: str | None = None,
    agent_column: str | None = None,
    queue_column: str | None = None,
    arrival_unit: str | None = None,
    service_unit: str | None = None,
    wait_unit: str | None = None,
    skip_bad_rows: bool = False,
    clock: bool = False,
    sheet: str | int | None = None,
    year: int | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """Read a log with a row for each request, call or job.

    Columns are found by their names and values, and the logger `diffq` says which were taken.
    An option is needed only for what the file cannot say.

    Parameters
    ----------
    path
        A CSV, TSV, JSON Lines, Parquet or xlsx file, which may be gzipped; `"-"` for standard
        input; or a frame or a dict of columns.
    arrival_column
        When each customer arrived: timestamps, Unix times or numbers.
    service_column
        How long each service took. Several columns are added: give a list, or `"talk+wrap"`.
    service_scale
        The seconds that one unit of the service column takes, such as one token. It replaces a
        unit in the column's name.
    wait_column
        How long each customer waited.
    abandoned_column, answered_column
        A flag, or an outcome in words, that says who left without service or who got it.
    start_column, end_column
        When service started and ended. They give the wait and the service time. A customer with
        an end but no start abandoned.
    agent_column
        Who served each customer. It is read only if it is named.
    queue_column
        Which queue each customer joined, for `log_to_forecast`. Unless it is named, the queues
        are taken as one, with a warning.
    arrival_unit
        The unit of numbers that are arrivals, starts or ends: `ns`, `us`, `ms`, `s`, `min`, `h`
        or `d`. The default is the unit in the column's name, or that of a Unix time, or seconds.
    service_unit, wait_unit
        The same for service times and for waits. Waits that name no unit take `service_unit`.
    skip_bad_rows
        Leave out the rows that cannot be read, with a warning that counts them.
    clock
        Add the column `timestamp`: each arrival on the log's own clock.
    sheet, year, day_first, decimal, encoding
        As for `read_forecast`.

    Returns
    -------
    polars.DataFrame
        `arrival` and `service`, then `wait`, `abandoned`, `agent` and `queue` if the log has them.
        Times are seconds. Arrivals count from the first and are sorted; ties keep their order.
        `abandoned` is null where an outcome is unclear.

    Examples
    --------
    >>> jobs = {
    ...     "created_at": ["2030-01-07 09:00:00", "2030-01-07 09:02:00"],
    ...     "started_at": ["2030-01-07 09:00:05", "2030-01-07 09:02:00"],
    ...     "completed_at": ["2030-01-07 09:01:05", "2030-01-07 09:02:30"],
    ... }
    >>> dq.read_log(jobs).to_dict(as_series=False)
    {'arrival': [0.0, 120.0], 'service': [60.0, 30.0], 'wait': [5.0, 0.0]}
    """
    units = Units(
        arrival=_unit("arrival_unit", arrival_unit),
        service=_unit("service_unit", service_unit),
        wait=_unit("wait_unit", wait_unit),
        scale=checks.positive("service_scale", service_scale),
    )
    skip, clock = checks.switch("skip_bad_rows", skip_bad_rows), checks.switch("clock", clock)
    named = {
        roles.ARRIVAL: arrival_column,
        roles.SERVICE: service_column,
        roles.WAIT: wait_column,
        roles.ABANDONED: abandoned_column,
        roles.ANSWERED: answered_column,
        roles.START: start_column,
        roles.END: end_column,
        roles.AGENT: agent_column,
        roles.QUEUE: queue_column,
    }
    with (
        _offering_to_skip(),
        open_table(
            path,
            wanted=(roles.ARRIVAL, roles.SERVICE),
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            day_first=day_first,
            year=year,
            skip_bad_rows=skip,
        ) as opened,
    ):
        found = layout(opened.head, named, units)
        reader = PartReader(opened.head, found, units, skip, queue_column is not None)
        for part in opened.parts(reader.layout.columns):
            reader.add(part)
            checks.count(f"the number of rows in {part.name}", reader.rows, least=0, most=MAX_ROWS)
        reader.skipped += [pl.Series(opened.skipped, dtype=pl.Int64)]
    return assemble(reader, clock=clock)


@contextmanager
def _offering_to_skip() -> Iterator[None]:
    try:
        yield
    except StrayLine as error:
        raise InputError(f"{error} {SKIP}") from None


def _unit(name: str, given: str | None) -> float | None:
    return None if given is None else parse_unit(name, given)


def as_log(
    log: Source, *, clock: bool = False, by_queue: bool = False, **reading: Any
) -> pl.DataFrame:
    """`read_log`, except that a frame which it returned is checked again without guesses.

    Only a caller that works `by_queue` gets the column `queue`.
    """
    if reading.get("queue_column") is not None and not by_queue:
        raise InputError("queue_column is for staffing, and this is one queue. Split the log.")
    if unknown := set(reading) - set(read_log.__kwdefaults__ or ()):
        known = ", ".join(read_log.__kwdefaults__ or ())
        raise InputError(f"{min(unknown)} is not an option. Those for reading a log are: {known}.")
    if reading or not (isinstance(log, pl.DataFrame) and _was_read(log, by_queue)):
        return read_log(log, clock=clock, **reading)
    timed = clock and "timestamp" in log and log["timestamp"].dtype.is_temporal()
    with muted() if {"timestamp", "abandoned"} & set(log.columns) else nullcontext():
        return read_log(
            log,
            arrival_column="timestamp" if timed else "arrival",
            arrival_unit=None if timed else "s",
            service_column="service",
            agent_column="agent" if "agent" in log else None,
            queue_column="queue" if "queue" in log else None,
            clock=clock,
        )


def _was_read(log: pl.DataFrame, by_queue: bool) -> bool:
    """Whether the frame has the columns of `read_log`, and no Unix times for arrivals."""
    times = [log.schema.get(name) for name in COLUMNS[:2]]
    if not set(log.columns) <= set(COLUMNS) or times != [pl.Float64, pl.Float64]:
        return False
    if "queue" in log and not by_queue:
        return False
    return not (log["arrival"] > UNIX_SECONDS[0]).all()
