"""Notes, warnings and errors, as plain lines on stderr."""

import codecs
import io
import logging
import shutil
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from diffq.errors import AccuracyWarning

# One character for one where that reads as well, which keeps the columns of --help in line.
_IN_ASCII = {"…": "~", "−": "-", "–": "-", "×": "x", "√": "sqrt ", "ρ": "rho", "β": "beta"}


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that a terminal obeys none."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def tell(label: str, message: str) -> None:
    """Write `label: message` to stderr: wrapped for a terminal, and otherwise on one line."""
    line = f"{label}: {printable(' '.join(message.splitlines()))}"
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        line = textwrap.fill(
            line, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    print(line, file=sys.stderr)


def tolerate_any_encoding() -> None:
    """Spell out a character that the terminal lacks, instead of failing on it."""
    codecs.register_error("diffq.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="diffq.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(c) or ascii(c)[1:-1] for c in lacking), error.end


class _Notes(logging.Handler):
    """Says each thing once, however many methods or queues of a command give rise to it."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self._say("note", record.getMessage())

    def show_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        self._say("warning", str(message))

    def _say(self, label: str, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            tell(label, message)


@contextmanager
def notes_on_stderr() -> Iterator[None]:
    """Show the library's notes and warnings, without file names or line numbers."""
    logger, notes = logging.getLogger("diffq"), _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(notes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", AccuracyWarning)
            warnings.showwarning = notes.show_warning
            yield
    finally:
        logger.removeHandler(notes)
        logger.setLevel(level)
