"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option


class Style(StrEnum):
    """How a result is printed."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


ARRIVALS = Option(
    metavar="LAW",
    help="The time between arrivals: `poisson:rate=50/s`, `erlang:mean=1,phases=2`, "
    "or moments alone, `mean=1,scv=1.5`. Give every time a unit, or none.",
)
SERVICE = Option(
    metavar="LAW",
    help="The service time: `exponential:mean=9`, `lognormal:mean=9,scv=2`, "
    "moments, `mean=120ms,sd=200ms`, or percentiles, `p50=80ms,p99=900ms`.",
)
SERVERS = Option(metavar="N", help="The number of servers, or `inf`. The default is 1.")

Arrivals = Annotated[str, ARRIVALS]
Service = Annotated[str, SERVICE]
Servers = Annotated[str, SERVERS]
Patience = Annotated[
    str | None,
    Option(
        metavar="LAW",
        help="How long a customer waits before leaving: a mean, or a law as for `--service`.",
    ),
]
Capacity = Annotated[
    int | None, Option(metavar="N", help="The most customers present, those in service included.")
]
Discipline = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The order of service: `fcfs` (the default), `lcfs`, `random`, `sjf`, `plcfs`, `ps`, "
        "`psjf`, `srpt`, `las`, `round-robin`, `priority` or `preemptive-priority`. Write "
        "classes, highest first, as `--service '0.3*LAW + 0.7*LAW'`.",
    ),
]
Quantum = Annotated[
    str | None, Option(metavar="T", help="The longest turn under `--discipline round-robin`.")
]
At = Annotated[
    list[str] | None, Option(metavar="T,...", help="Times t at which to give P(wait > t).")
]
Quantiles = Annotated[
    list[str] | None,
    Option(metavar="P,...", help="Quantiles of the wait to give, such as `0.5,95%`."),
]
SojournAt = Annotated[
    list[str] | None,
    Option(metavar="T,...", help="Times t at which to give P(time in the system > t)."),
]
SojournQuantiles = Annotated[
    list[str] | None,
    Option(metavar="P,...", help="Quantiles of the time in the system, or response time."),
]
Method = Annotated[
    str, Option(metavar="NAME", help="A name from `diffq methods`, or `auto` for the best.")
]
Format = Annotated[
    Style | None,
    Option(
        "--format",
        case_sensitive=False,
        help="How to print. The default is a table, or nothing with `-o`.",
    ),
]
File = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write a .csv, .parquet, .json or .xlsx file."),
]
Plot = Annotated[
    Path | None, Option(metavar="FILE", help="Draw the result in a .png, .svg, .pdf or .jpg file.")
]

READING = "Reading the file, where a guess is wrong"

DayFirst = Annotated[
    bool | None,
    Option("--day-first/--month-first", help="How to read `1/6/25`.", rich_help_panel=READING),
]
Decimal = Annotated[
    str | None, Option(metavar="MARK", help="Either `.` or `,`.", rich_help_panel=READING)
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Such as `cp1252`.", rich_help_panel=READING)
]
