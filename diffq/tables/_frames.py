"""Polars and pandas frames, and dicts of columns, as tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.errors import InputError
from diffq.tables._column import Table
from diffq.tables._reader import Reader, distinct_names, head_rows

_HEAD_CHARACTERS = 1000


class FrameReader(Reader):
    """A frame that is in memory already."""

    def __init__(self, template: Table, source: object) -> None:
        self._frame = _as_polars(source).clone()
        self._frame.columns = distinct_names(self._frame.columns)
        super().__init__(typed_head(template, self._frame.head(head_rows(self._frame.width))))

    def _parts(self, names: Sequence[str]) -> Iterator[Table]:
        yield typed_table(self.head, [shared_text(self._frame[name]) for name in names])


def typed_head(template: Table, columns: Iterable[pl.Series]) -> Table:
    """With long text cut short, since the head is only there to choose columns on."""
    columns = [shared_text(column) for column in columns]
    cut = [c.str.slice(0, _HEAD_CHARACTERS) if c.dtype == pl.String else c for c in columns]
    return typed_table(template, cut)


def typed_table(template: Table, columns: Sequence[pl.Series]) -> Table:
    """With text trimmed, and null where it is empty."""
    text = pl.col(pl.String).str.strip_chars()
    cells = pl.DataFrame(columns).with_columns(pl.when(text != "").then(text))
    return replace(template, cells=cells, lines=pl.int_range(1, cells.height + 1, eager=True))


def shared_text(column: pl.Series) -> pl.Series:
    """Categories as text, with one copy of each where a cast would make one for every row."""
    if column.dtype not in (pl.Categorical, pl.Enum):
        return column
    kinds = column.unique().drop_nulls()
    if kinds.is_empty():
        return column.cast(pl.String)
    places = pl.int_range(len(kinds), eager=True)
    rows = column.to_physical().replace_strict(kinds.to_physical(), places, default=None)
    return kinds.cast(pl.String).gather(rows)


def _as_polars(source: Any) -> pl.DataFrame:
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return source.lazy().collect()
    if hasattr(source, "reset_index") and hasattr(source, "columns"):
        source = _pandas_columns(source)
    if not isinstance(source, Mapping):
        raise InputError(
            f"the table is {checks.shown(source)}. Give a path, a frame or a dict of columns."
        )
    columns = [_series(str(name), values) for name, values in source.items()]
    if len({len(column) for column in columns}) > 1:
        lengths = ", ".join(f"{column.name!r} has {len(column)}" for column in columns)
        raise InputError(f"the columns differ in length: {lengths}. Give each a value per row.")
    return pl.DataFrame(columns)


def _pandas_columns(frame: Any) -> dict[str, Any]:
    """The columns, and the index too if it has a name or holds times."""
    if not frame.columns.is_unique:
        raise InputError("the table has two columns of one name. Rename one.")
    columns, index = dict(frame.items()), frame.index
    if index.nlevels == 1 and (index.name is not None or index.dtype.kind == "M"):
        columns.setdefault("start" if index.name is None else index.name, index)
    return columns


def _series(name: str, values: Any) -> pl.Series:
    """Through numpy, because polars needs pyarrow to read pandas."""
    if isinstance(values, pl.Series):
        return values.alias(name)
    if zone := getattr(getattr(values, "dtype", None), "tz", None):
        utc = pl.Series(name, values.to_numpy("datetime64[us]")).dt.replace_time_zone("UTC")
        try:
            return utc.dt.convert_time_zone(str(zone))
        except pl.exceptions.PolarsError:  # a bare offset, which polars cannot name
            return utc
    if hasattr(values, "isna") and not (values.dtype.kind in "mM" or values.dtype == np.float64):
        values = values.to_numpy(object, na_value=None) if values.isna().any() else values
    array = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if array.ndim != 1:
        raise InputError(f"{name!r} is {checks.shown(values)}. Give a list with a value per row.")
    if array.dtype.kind in "mM":
        return pl.Series(name, array.astype(f"{array.dtype.kind}8[us]"))
    return _objects(name, array.tolist()) if array.dtype.kind == "O" else pl.Series(name, array)


def _objects(name: str, items: list[Any]) -> pl.Series:
    """Python values, as text if they are of mixed kinds, so that none is coerced unseen."""
    kinds = {type(item) for item in items} - {type(None)}
    if len(kinds) == 1 or kinds <= {int, float}:
        series = pl.Series(name, items, strict=False)
        if series.dtype != pl.Object and series.null_count() == sum(i is None for i in items):
            return series
    return pl.Series(name, [None if item is None else str(item) for item in items], pl.String)
