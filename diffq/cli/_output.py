"""Where a command's result goes: to stdout, to a file, or to both."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from diffq.cli._messages import tell
from diffq.cli._options import Style
from diffq.cli._table import table

if TYPE_CHECKING:
    import polars as pl

    from diffq.tables import Page

    View = Callable[[pl.DataFrame, int], str]
    """Turns a frame into text for people, given the width of their terminal."""


class Output:
    """Make it before the work starts: it refuses a file that could not be written afterwards."""

    def __init__(self, style: Style | None, file: Path | None, inputs: Iterable[Path] = ()) -> None:
        from diffq.tables import check_output

        if file is not None:
            check_output(file, inputs=tuple(inputs))
        self._file = file
        self._style = style or (Style.TABLE if file is None else None)

    @property
    def prints_data(self) -> bool:
        """Whether stdout is for a program, so that no summary goes there."""
        return self._style in (Style.CSV, Style.JSON)

    def send(
        self,
        frame: pl.DataFrame,
        view: View = table,
        *,
        summary: str = "",
        pages: Callable[[], Sequence[Page]] = tuple,
    ) -> None:
        """Write and print `frame`. The rest is for people: `pages` follow it in a workbook."""
        from diffq.tables import to_text, write_table

        if self._file is not None:
            write_table(frame, self._file, pages)
            rows = "1 row" if frame.height == 1 else f"{frame.height:,} rows"
            tell("note", f"wrote {rows} to {self._file}")
        if self._style is Style.TABLE:
            text = view(frame, shutil.get_terminal_size().columns)
            typer.echo(f"{text}\n\n{summary}" if summary else text)
        elif self._style is not None:
            text = to_text(frame, "csv" if self._style is Style.CSV else "json")
            typer.echo(text.removesuffix("\n").encode())
        elif summary:
            typer.echo(summary)
