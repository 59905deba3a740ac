"""`--log` and the options that go with it, for every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from diffq.cli._options import READING, DayFirst, Decimal, Encoding
from diffq.errors import InputError

_LOG = "A log, with a row for each customer"
_UNITS = "`ns`, `us`, `ms`, `s`, `min`, `h` or `d`"


@dataclass(frozen=True)
class Log:
    """What the command line says about a log. `reading` holds the options of `read_log`."""

    path: Path
    growth: float
    reading: dict[str, Any]


def _reading(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind | None, Option(metavar=metavar, help=text, rich_help_panel=READING)]


_OPTIONS = {
    "log": Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="CSV, TSV, JSON Lines, Parquet or xlsx, perhaps gzipped, or `-` for standard "
            "input. Times are then seconds, unless they name a unit.",
            rich_help_panel=_LOG,
        ),
    ],
    "growth": Annotated[
        str | None,
        Option(metavar="SHARE", help="More traffic, such as `30%`.", rich_help_panel=_LOG),
    ],
    "arrival_column": _reading(str, "NAME", "The log's arrival times."),
    "service_column": _reading(str, "NAME", "Its service times. Write a sum as `talk+wrap`."),
    "start_column": _reading(str, "NAME", "When its services started."),
    "end_column": _reading(str, "NAME", "When its services ended."),
    "wait_column": _reading(str, "NAME", "Its waits."),
    "abandoned_column": _reading(str, "NAME", "Its flag or outcome for who gave up."),
    "answered_column": _reading(str, "NAME", "Its flag for who was served."),
    "arrival_unit": _reading(str, "UNIT", f"Of its arrivals, starts and ends: {_UNITS}."),
    "service_unit": _reading(str, "UNIT", "Of its service times."),
    "wait_unit": _reading(str, "UNIT", "Of its waits."),
    "service_scale": _reading(float, "X", "Seconds for each unit of service, such as a token."),
    "skip_bad_rows": Annotated[
        bool,
        Option(
            "--skip-bad-rows",
            help="Leave out the log's rows that cannot be read, and count them.",
            rich_help_panel=READING,
        ),
    ],
    "sheet": _reading(str, "NAME", "The sheet, in a workbook."),
    "year": _reading(int, "YYYY", "The year, if the dates have none."),
    "day_first": DayFirst,
    "decimal": Decimal,
    "encoding": Encoding,
}
_DEFAULTS = dict.fromkeys(_OPTIONS) | {"skip_bad_rows": False}


def takes_log(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of a log, which reach it as its argument `log: Log | None`.

    An option that the command declares itself, such as `sheet`, reaches it both ways.
    """
    own = dict(inspect.signature(command, eval_str=True).parameters)
    del own["log"]
    added = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=_DEFAULTS[name], annotation=option
        )
        for name, option in _OPTIONS.items()
        if name not in own
    ]

    @functools.wraps(command)
    def with_log(**options: Any) -> None:
        given = {name: options[name] for name in _OPTIONS if options[name] is not _DEFAULTS[name]}
        path, log = given.pop("log", None), None
        if path is not None:
            log = Log(path, _growth(given.pop("growth", "0")), given)
        elif stray := [name for name in given if name not in own]:
            raise InputError(f"{flag(stray[0])} describes a log. Give --log, or leave it out.")
        command(**{name: options[name] for name in own}, log=log)

    parameters = [*own.values(), *added]
    with_log.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_log.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_log


def flag(name: str) -> str:
    """An argument as the command line spells it."""
    return f"--{name.replace('_', '-')}"


def _growth(text: str) -> float:
    """Unlike a share, it may be negative or over 100%."""
    number = text.strip().replace(",", ".")
    percent = number.endswith("%")
    try:
        growth = float(number[:-1].strip() + "e-2" if percent else number)
    except ValueError:
        growth = float("nan")
    if not -1 < growth < 1e6:
        raise InputError(f"--growth is {text!r}. Give a change above -100%, such as 30% or 0.3.")
    if growth >= 1 and not percent:
        raise InputError(
            f"--growth is {text}, which could be a percentage, a share or a factor. "
            "Write it with %: 30% makes the traffic 1.3 times as much."
        )
    return growth
