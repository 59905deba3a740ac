"""Several queues in one table: the column that tells them apart, and their names."""

import unicodedata

import polars as pl

from diffq.tables._column import Column, Table, notes
from diffq.tables._roles import QUEUE, find, require
from diffq.tables._times import Times


def queue_column(table: Table, given: str | None, times: Times | None) -> Column | None:
    """A team or a site may just change with the shift: it is a queue only if times repeat."""
    if given is not None:
        column = require(table, QUEUE, given)
        return column if _varies(column.values) else None
    named = [v for v in table.cells if QUEUE.rank(v.name) is not None and _varies(v)]
    if named and (times is None or times.values.n_unique() > 0.9 * len(times.values)):
        named = [values for values in named if QUEUE.rank(values.name) == 0 and _has_words(values)]
    return find(table.only([values.name for values in named]), QUEUE)


def queue_names(column: Column) -> pl.Series:
    """Each row's queue. `Sales` and `SALES` are one, under its first spelling."""
    written = column.text().forward_fill()
    column.refuse(written.is_null(), "Give the name of the queue.")
    first: dict[str, str] = {}
    spellings = written.unique(maintain_order=True)
    names = written.replace_strict({s: first.setdefault(_key(s), s) for s in spellings})
    notes.info("Queues: %d, in %r.", len(first), column.name)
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
