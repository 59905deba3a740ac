"""Several queues in one table: the columns that tell them apart, and their names."""

import unicodedata
from collections.abc import Sequence

import polars as pl

from diffq.tables._column import Column, Table, listed, notes, option
from diffq.tables._forecasts.roles import named
from diffq.tables._roles import QUEUE, find, require
from diffq.tables._times import Times

_SUM = r"(?i)\b(all|totals?|overall|combined|summary|alle|gesamt|tous|todos)\b"


def queue_columns(
    table: Table, given: str | Sequence[str] | None, times: Times | None, *, repeats: bool
) -> list[Column]:
    """A team or a site may just change with the shift: it is a queue only if times repeat.

    Columns are added until each queue has one row at a time, such as a channel to a skill. With
    `repeats`, times without dates may stand for several days.
    """
    candidates = table.cells.drop(times.columns if times else ())
    if given is None and not named(table, QUEUE) and pl.String not in candidates.dtypes:
        return []
    fitting = [name for name in named(table, QUEUE) if _varies(table.cells[name])]
    if given is not None:
        if isinstance(given, str):
            given = [given] if given in table.cells.columns else given.split(",")
        chosen = [require(table, QUEUE, name).name for name in given]
        chosen = [name for name in chosen if _varies(table.cells[name])]
    elif times is None or times.values.n_unique() > 0.9 * len(times.values):
        words = [n for n in fitting if QUEUE.rank(n) == 0 and _has_words(table.cells[n])]
        chosen = [column.name] if (column := find(table.only(words), QUEUE)) else []
    else:
        chosen = fitting[:1]
    if times is not None and times.values.dtype.is_temporal():
        may_repeat = repeats and times.values.dtype == pl.Time
        if given is None or not may_repeat:
            chosen = _completed(table, times, chosen, fitting)
        if given is None and not may_repeat:
            chosen += _by_content(table, times, chosen)
    return [table.column(name) for name in chosen]


def queue_names(columns: list[Column]) -> pl.Series:
    """Each row's queue. `Sales` and `SALES` are one, under its first spelling."""
    names = pl.select(pl.concat_str(map(_spelled_alike, columns), separator=" / ")).to_series()
    notes.info("Queues: %d, in %s.", names.n_unique(), listed([c.name for c in columns]))
    return names


def without_sums(frame: pl.DataFrame) -> pl.DataFrame:
    """Without a queue such as `All queues`, whose calls are those of the others together."""
    names = frame["queue"].unique()
    for name in names.filter(names.str.contains(_SUM)):
        is_sum, calls = pl.col("queue") == name, pl.col("calls")
        gap = calls.filter(is_sum).sum() - calls.filter(~is_sum).sum()
        gaps = frame.group_by("start").agg(gap.abs() <= 0.01 * calls.sum())
        if len(names) > 2 and gaps["calls"].all():
            notes.warning("%r is the sum of the other queues, and is left out.", name)
            return frame.filter(~is_sum)
    return frame


def _completed(table: Table, times: Times, chosen: list[str], fitting: list[str]) -> list[str]:
    repeated = _repeated(table, times, chosen)
    for name in fitting:
        # In a single queue, a few repeats are mistakes, or the hour when the clocks go back.
        if repeated <= (0 if chosen else 0.1 * len(times.values)):
            break
        if name not in chosen and (fewer := _repeated(table, times, [*chosen, name])) < repeated:
            chosen, repeated = [*chosen, name], fewer
    return chosen


def _by_content(table: Table, times: Times, chosen: list[str]) -> list[str]:
    """The first column of words that tells the rows at one time apart, whatever its name."""
    if _repeated(table, times, chosen) < 0.25 * len(times.values):
        return []
    for values in table.cells.drop(times.columns):
        grouped = _has_words(values) and 2 * values.n_unique() <= len(values)
        if grouped and not _repeated(table, times, [*chosen, values.name]):
            notes.warning(
                "Times repeat for each value of %r, so these are taken for queues. If they are "
                "not, give %s.",
                *(values.name, option("queue_column")),
            )
            return [values.name]
    return []


def _repeated(table: Table, times: Times, names: list[str]) -> int:
    """How many rows share their time, and their values in these columns, with an earlier one."""
    keys = {f"key {name}": table.column(name).text().forward_fill() for name in names}
    return len(times.values) - pl.DataFrame({"time": times.values} | keys).n_unique()


def _spelled_alike(column: Column) -> pl.Series:
    written = column.text().forward_fill()
    column.refuse(written.is_null(), "Give the name of the queue.")
    first: dict[str, str] = {}
    spellings = written.unique(maintain_order=True)
    names = written.replace_strict({s: first.setdefault(_key(s), s) for s in spellings})
    column.warn(column.values.is_null(), "is empty", "They belong to the queue above them.")
    column.warn(names != written, "is spelled another way", "The first spelling is kept.")
    return names


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _varies(values: pl.Series) -> bool:
    return len({_key(str(value)) for value in values.drop_nulls().unique()}) > 1


def _has_words(values: pl.Series) -> bool:
    """As opposed to the length of a queue."""
    return values.dtype == pl.String and values.str.contains(r"\p{L}").any()
