"""An open table of any format, whose columns are read only when they are asked for."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from diffq.errors import InputError
from diffq.tables._column import Table


class Reader(ABC):
    """Choose columns on the `head`, and then call `parts` or `whole`, once.

    `head` has the first rows, with every column. `skipped` collects the numbers of the lines that
    were left out for having no place under the header.
    """

    def __init__(self, head: Table) -> None:
        self.head = head
        self.skipped: list[int] = []

    def parts(self, names: Sequence[str]) -> Iterator[Table]:
        """All the rows of these columns, a few megabytes at a time. No part is empty."""
        found = False
        for part in self._parts(list(dict.fromkeys(names))):
            if len(part.lines):
                found = True
                yield part
        if not found:
            raise no_rows(self.head.name)

    def whole(self, names: Sequence[str] | None = None) -> Table:
        """All the rows of these columns, or of every column."""
        parts = list(self.parts(self.head.cells.columns if names is None else names))
        if len(parts) == 1:
            return parts[0]
        short = [
            pl.repeat(False, len(p.lines), eager=True) if p.short is None else p.short
            for p in parts
        ]
        return replace(
            parts[0],
            cells=pl.concat([part.cells for part in parts], rechunk=True),
            lines=pl.concat([part.lines for part in parts]),
            short=None if all(part.short is None for part in parts) else pl.concat(short),
        )

    @abstractmethod
    def _parts(self, names: Sequence[str]) -> Iterator[Table]: ...


def no_rows(name: str) -> InputError:
    return InputError(f"{name} has no rows of data. Give at least one.")


def head_rows(columns: int) -> int:
    """The rows in a head: fewer for a very wide table."""
    return min(max(10**5 // max(columns, 1), 10), 2000)


def distinct_names(header: Sequence[str]) -> list[str]:
    """A name for each column, and no two alike."""
    names: dict[str, None] = {}
    for position, name in enumerate(header, 1):
        if re.fullmatch(r"|\*|\^.*\$", name):  # polars would take these for patterns
            name = f"column {position}"
        while name in names:
            name += f" ({position})"
        names[name] = None
    return list(names)
