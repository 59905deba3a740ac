"""JSON Lines, or a JSON list of objects, as a table of text. Nested keys get dotted names."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, TypeAlias

import polars as pl

from diffq.errors import InputError
from diffq.tables._bytes import check_packing
from diffq.tables._column import StrayLine, Table
from diffq.tables._frames import typed_table
from diffq.tables._grid import MAX_LINE, check_shape, numbered_lines, whole_lines
from diffq.tables._reader import Reader, distinct_names, head_rows

Keys: TypeAlias = tuple[str, ...]
Lines: TypeAlias = tuple[pl.Series, pl.Series]
"""One object in each text, and the number of the line on which it starts."""

_HEAD_LINES = 2000
_DEEPEST = 4  # levels of keys that get a column; anything deeper stays text
_MOST_BRACKETS = 200  # polars' parser recurses, so a line with more is left to Python's
_CELL_BYTES = 16
_BETWEEN = re.compile(r"[\s,\[\]]*")
# Numbers stay as they are written, so that a time in nanoseconds keeps its last digits.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


class JsonReader(Reader):
    """The columns are the keys that occur in the first 2,000 objects."""

    def __init__(self, template: Table, blocks: Iterator[str], *, skip_bad_rows: bool) -> None:
        self._template, self._skip_bad_rows = template, skip_bad_rows
        opening = next(blocks)
        by_line = opening.lstrip()[:1] != "[" and not re.match(r"\s*\{\s*\n", opening)
        split = _by_line if by_line else _by_object
        parts = split(template.name, chain([opening], blocks))
        first = next(parts)
        self._lines = chain([first], parts)
        rows = [_flat(row) for text in first[0][:_HEAD_LINES] if (row := _object(text))]
        found = list(dict.fromkeys(keys for row in rows for keys in row))
        check_shape(template.name, 1, len(found))
        parents = {keys[:depth] for keys in found for depth in range(1, len(keys))}
        found = [keys for keys in found if keys not in parents]
        self._keys = dict(zip(distinct_names([".".join(k) for k in found]), found, strict=True))
        size = head_rows(len(found))
        super().__init__(self._by_python(first[0][:size], first[1][:size], list(self._keys), []))

    def _parts(self, names: Sequence[str]) -> Iterator[Table]:
        rows = characters = 0
        for texts, lines in self._lines:
            rows, characters = rows + len(texts), characters + int(texts.str.len_bytes().sum())
            check_shape(self.head.name, rows, len(names))
            remedy = "Most of its objects lack most of the keys: remove those keys."
            check_packing(self.head.name, characters, _CELL_BYTES * rows * len(names), remedy)
            yield self._by_polars(texts, lines, names) or self._by_python(
                texts, lines, names, self.skipped
            )

    def _by_polars(self, texts: pl.Series, lines: pl.Series, names: Sequence[str]) -> Table | None:
        """Quick, but it gives up at the first odd line and does not say which."""
        if texts.is_empty() or (texts.str.count_matches(r"[\[{]") > _MOST_BRACKETS).any():
            return None
        schema = _schema([self._keys[name] for name in names])
        try:
            frame = pl.read_ndjson(texts.str.join("\n").item().encode(), schema=schema)
            columns = [_nested(frame, self._keys[name]).alias(name) for name in names]
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None
        if frame.height != len(lines):
            return None
        return replace(typed_table(self._template, columns), lines=lines)

    def _by_python(
        self, texts: pl.Series, lines: pl.Series, names: Sequence[str], skipped: list[int]
    ) -> Table:
        columns: dict[str, list[str | None]] = {name: [] for name in names}
        kept = []
        for text, line in zip(texts, lines, strict=True):
            if (row := _object(text)) is not None:
                kept.append(line)
                cells = _flat(row)
                for name, column in columns.items():
                    column.append(_text(cells.get(self._keys[name])))
            elif self._skip_bad_rows:
                skipped.append(line)
            else:
                raise StrayLine(*_not_json(self._template.name, line).args)
        series = [pl.Series(name, column, pl.String) for name, column in columns.items()]
        return replace(typed_table(self._template, series), lines=pl.Series(kept, dtype=pl.Int64))


def _by_line(name: str, blocks: Iterable[str]) -> Iterator[Lines]:
    line = 1
    for text in whole_lines(name, blocks):
        texts, lines = numbered_lines(text, line)
        filled = texts.str.contains(r"\S")
        yield texts.filter(filled), lines.filter(filled)
        line += text.count("\n")


def _by_object(name: str, blocks: Iterable[str]) -> Iterator[Lines]:
    """The objects of a list, or objects that are spread over several lines each."""
    text, line = "", 1
    for block in blocks:
        text, start = text + block, 0
        texts, lines = [], []
        while (gap := _BETWEEN.match(text, start)) is not None:
            line, start = line + gap[0].count("\n"), gap.end()
            try:
                end = _DECODER.raw_decode(text, start)[1]
            except (ValueError, RecursionError):  # perhaps only cut by the block's end
                break
            texts.append(text[start:end].replace("\n", " "))
            lines.append(line)
            line, start = line + text.count("\n", start, end), end
        text = text[start:]
        if len(text) > MAX_LINE:
            break
        if texts:
            yield pl.Series(texts), pl.Series(lines)
    if text:
        raise _not_json(name, line)


def _not_json(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line} is not a whole JSON object. Correct or remove it.")


def _object(text: str) -> dict[str, Any] | None:
    try:
        row = _DECODER.decode(text)
    except (ValueError, RecursionError):
        return None
    return row if isinstance(row, dict) else None


def _flat(row: dict[str, Any], above: Keys = ()) -> dict[Keys, object]:
    cells: dict[Keys, object] = {}
    for key, value in row.items():
        keys = (*above, _valid(key))
        if isinstance(value, dict) and len(keys) < _DEEPEST:
            cells |= _flat(value, keys)
        else:
            cells[keys] = value
    return cells


def _text(value: object) -> str | None:
    if value is None:
        return None
    return _valid(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def _valid(text: str) -> str:
    """JSON can spell half of a surrogate pair, which no column can hold."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _schema(paths: Sequence[Keys]) -> dict[str, Any]:
    below: dict[str, list[Keys]] = {}
    for keys in paths:
        below.setdefault(keys[0], []).extend([keys[1:]] if keys[1:] else [])
    return {key: pl.Struct(_schema(rest)) if rest else pl.String for key, rest in below.items()}


def _nested(frame: pl.DataFrame, keys: Keys) -> pl.Series:
    column = frame[keys[0]]
    for key in keys[1:]:
        column = column.struct.unnest()[key]
    return column
