"""A Parquet file as a table. Values pack so well that its size says little about the table's."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Any

import polars as pl

from diffq.errors import InputError
from diffq.tables._bytes import MAX_BYTES, check_packing, is_modest
from diffq.tables._column import Table
from diffq.tables._frames import shared_text, typed_head, typed_table
from diffq.tables._grid import check_shape
from diffq.tables._reader import Reader, distinct_names, head_rows

_VALUE_BYTES = 8
_REMEDY = "Remove the columns not needed, or save it as CSV."
_DAMAGE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
_DAMAGED_FOOTER = (LookupError, TypeError, ValueError, AttributeError, RecursionError)


class ParquetReader(Reader):
    """Checks the sizes that the footer declares before it unpacks a column."""

    def __init__(self, template: Table, data: bytes) -> None:
        self._name, self._data = template.name, data
        with self._blaming_damage(_DAMAGE + _DAMAGED_FOOTER):
            self._rows, declared = _declared_sizes(data)
            written = pl.read_parquet_schema(io.BytesIO(data))
        check_shape(self._name, 1, len(written))
        schema = dict(zip(distinct_names(list(written)), written.values(), strict=True))
        self._sizes = {name: declared[given] for name, given in zip(schema, written, strict=True)}
        # A column that would be refused shows only its name, and is refused only if it is used.
        names = sorted(schema, key=self._sizes.__getitem__)
        sizes = accumulate(self._sizes[name] for name in names)
        names = names[: sum(is_modest(len(data), size) for size in sizes)]
        rows = min(head_rows(len(schema)), self._rows)
        read = self._read(names, rows) if names else {}
        rows = min((len(column) for column in read.values()), default=rows)
        head = [read.get(n, pl.Series(n, dtype=kind).clear(rows)) for n, kind in schema.items()]
        super().__init__(typed_head(template, head))

    def _parts(self, names: Sequence[str]) -> Iterator[Table]:
        check_shape(self._name, self._rows, len(names))
        size = sum(self._sizes[name] for name in names)
        check_packing(self._name, len(self._data), size, _REMEDY)
        columns = [shared_text(column) for column in self._read(names).values()]
        # The footer counts a repeated text once, but each row will get its own copy.
        text = sum(map(_text_bytes, columns))
        check_packing(self._name, len(self._data), text, _REMEDY)
        if text > MAX_BYTES:
            raise InputError(f"{self._name} holds over 1 GB of text. {_REMEDY}")
        yield typed_table(self.head, columns)

    def _read(self, names: Sequence[str], rows: int | None = None) -> dict[str, pl.Series]:
        places = {name: place for place, name in enumerate(self._sizes)}
        with self._blaming_damage(_DAMAGE):
            scan = pl.scan_parquet(io.BytesIO(self._data), n_rows=rows)
            return scan.select(pl.nth(places[n]).alias(n) for n in names).collect().to_dict()

    @contextmanager
    def _blaming_damage(self, errors: tuple[type[BaseException], ...]) -> Iterator[None]:
        try:
            yield
        except errors:
            raise InputError(f"{self._name} is a damaged Parquet file. Export it again.") from None


def _text_bytes(column: pl.Series) -> int:
    if column.dtype == pl.Struct:
        return sum(map(_text_bytes, column.struct.unnest()))
    if column.dtype.is_nested():
        return _text_bytes(column.explode())
    if (column := shared_text(column)).dtype not in (pl.String, pl.Binary):
        return 0
    return int(column.cast(pl.Binary).bin.size().cast(pl.Int64).sum())


def _declared_sizes(data: bytes) -> tuple[int, Counter[str]]:
    """The rows, and the bytes that each column unpacks to. polars does not tell the second."""
    length = int.from_bytes(data[-8:-4], "little")
    footer = _Thrift(data[-8 - length : -8]).struct()
    sizes: Counter[str] = Counter()
    rows = 0
    # By their numbers in the format: a file's row groups (4), their columns (1) and rows (3), and
    # in a column's metadata (3) its path (3), its values (5) and its unpacked bytes (6).
    for group in footer[4]:
        rows += abs(group[3])
        for column in (chunk[3] for chunk in group[1]):
            values = max(column[5], group[3], 0)
            sizes[column[3][0].decode()] += max(_VALUE_BYTES * values, column[6])
    return rows, sizes


class _Thrift:
    """Thrift's compact protocol, as far as a footer uses it. A struct is a dict by field number."""

    def __init__(self, data: bytes) -> None:
        self._stream = io.BytesIO(data)

    def struct(self) -> dict[int, Any]:
        fields, number = {}, 0
        while head := self._byte():
            number = number + (head >> 4) if head >> 4 else self._value(4)
            kind = head & 15
            fields[number] = kind == 1 if kind in (1, 2) else self._value(kind)
        return fields

    def _value(self, kind: int) -> Any:
        match kind:
            case 1 | 2 | 3:
                return self._byte()
            case 4 | 5 | 6:
                zigzag = self._unsigned()
                return (zigzag >> 1) ^ -(zigzag & 1)
            case 7:
                return [self._byte() for _ in range(8)]
            case 8:
                return self._stream.read(min(self._unsigned(), MAX_BYTES))
            case 9 | 10:
                head = self._byte()
                size = self._unsigned() if head >> 4 == 15 else head >> 4
                return [self._value(head & 15) for _ in range(size)]
            case 12:
                return self.struct()
        raise ValueError(f"no Thrift type {kind} in a footer")

    def _unsigned(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            number |= (byte & 127) << shift
            if byte < 128:
                break
        return number

    def _byte(self) -> int:
        return self._stream.read(1)[0]
