"""From a path, a frame or a dict of columns to a `Table`."""

import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.errors import InputError
from diffq.tables._bytes import PathLike, read_bytes, source_name
from diffq.tables._column import Table
from diffq.tables._grid import check_shape, text_grid
from diffq.tables._header import under_header
from diffq.tables._roles import Role
from diffq.tables._sheet import sheet_table


class _Frame(Protocol):
    """A pandas frame, described without importing pandas."""

    @property
    def columns(self) -> Any: ...


Source: TypeAlias = (
    str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame | Mapping[str, Any] | _Frame
)


def load_table(
    source: Source,
    *,
    wanted: Sequence[Role],
    sheet: str | int | None,
    encoding: str | None,
    decimal: str | None,
    day_first: bool | None,
    year: int | None,
) -> Table:
    """The rows of `source`: at least one. The `wanted` columns tell a workbook's sheets apart."""
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    if year is not None:
        year = checks.count("year", year, least=1900, most=2199)
    if isinstance(source, str | os.PathLike):
        table = _from_file(source, encoding, sheet, wanted)
    else:
        table = _from_frame("the table", _as_polars(source))
    if sheet is not None and table.origin != "sheet":
        raise InputError(f"sheet is given, but {table.name} is not a workbook. Leave it out.")
    if table.cells.is_empty():
        raise InputError(f"{table.name} has no rows of data. Give at least one.")
    return replace(table, decimal=decimal, day_first=day_first, year=year)


def _from_file(
    path: PathLike, encoding: str | None, sheet: str | int | None, wanted: Sequence[Role]
) -> Table:
    name, data = source_name(path), read_bytes(path)
    if data.startswith(b"PAR1"):
        try:
            return replace(_from_frame(name, _parquet(name, data)), origin="parquet")
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            raise InputError(f"{name} is a damaged Parquet file. Export it again.") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return sheet_table(name, data, sheet, wanted)
    return under_header(Table(name, *text_grid(name, data, encoding)))


def _parquet(name: str, data: bytes) -> pl.DataFrame:
    """Repeated values pack so well that the file's size says little about the table's."""
    scan = pl.scan_parquet(io.BytesIO(data))
    check_shape(name, scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
    return pl.read_parquet(io.BytesIO(data))


def _from_frame(name: str, frame: pl.DataFrame) -> Table:
    text = pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String).str.strip_chars()
    cells = frame.with_columns(pl.when(text != "").then(text))
    return Table(name, cells, pl.int_range(1, frame.height + 1, eager=True), origin="frame")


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
