"""The list of commands, and how each way of ending becomes an exit status."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import diffq
from diffq.cli import (
    _converge,
    _demo,
    _formulas,
    _logs,
    _network,
    _present,
    _servers,
    _simulation,
    _staffing,
)
from diffq.cli._messages import notes_on_stderr, tell, tolerate_any_encoding
from diffq.errors import InputError

COMMANDS = (
    _demo.demo,
    _formulas.wait,
    _formulas.methods,
    _formulas.bounds,
    _present.present,
    _present.sojourn,
    _simulation.simulate,
    _simulation.compare,
    _converge.converge,
    _servers.servers,
    _servers.max_rate,
    _logs.replay,
    _staffing.staff,
    _staffing.assess,
    _staffing.what_if,
    _staffing.totals,
    _staffing.shifts,
    _staffing.forecast_error,
    _logs.calibrate,
    _network.network,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in COMMANDS:
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"diffq {diffq.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How long is the wait, how many servers does it need, and can the formula be trusted?"""


@contextmanager
def _leaving_tidily() -> Iterator[None]:
    """Make SIGTERM unwind the stack as Ctrl-C does, so that temporary files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 on success, 2 on bad input, 128 + a signal, otherwise 1."""
    if sys.stderr is None:  # closed: notes would fall among the data, and some imports would fail
        sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    tolerate_any_encoding()
    try:
        with notes_on_stderr(), _leaving_tidily():
            app(args=arguments, prog_name="diffq")
    except InputError as error:
        tell("error", str(error))
        sys.exit(1 if isinstance(error, OSError) else 2)
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        tell("error", "there is not enough memory for this. Give a smaller problem.")
        sys.exit(1)
    except OSError as error:
        tell("error", str(error))
        # Python would try the unwritten output again as it exits, and report that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
