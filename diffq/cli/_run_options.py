"""The options of a simulation."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from diffq.cli import _parse as parse

_RUN = "Simulation"

Servers = Annotated[
    str, Option(metavar="N,...", help="The number of servers, or several numbers to try.")
]
Customers = Annotated[
    float | None,
    Option(metavar="N", help="How many customers to measure, such as `1e8`.", rich_help_panel=_RUN),
]
Precision = Annotated[
    str | None,
    Option(
        metavar="SHARE",
        help="Run until the mean wait's 95% interval is this narrow, such as `1%`.",
        rich_help_panel=_RUN,
    ),
]
Seed = Annotated[
    int | None,
    Option(metavar="N", min=0, help="One seed gives one result.", rich_help_panel=_RUN),
]
Threads = Annotated[
    int | None, Option(metavar="N", help="The default is one per core.", rich_help_panel=_RUN)
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=_RUN)
]
Checkpoint = Annotated[
    Path | None,
    Option(
        metavar="FOLDER", help="Keep finished work here, and resume from it.", rich_help_panel=_RUN
    ),
]
VarianceReduction = Annotated[
    bool | None,
    Option(
        "--variance-reduction/--no-variance-reduction", help="On by default.", rich_help_panel=_RUN
    ),
]


def run_options(
    customers: float | None, precision: str | None, seed: int | None, threads: int | None
) -> dict[str, Any]:
    """The simulator's keyword arguments, for the options that were given."""
    share = parse.share("--precision", precision)
    return given(customers=customers, precision=share, rng=seed, threads=threads)


def given(**options: object) -> dict[str, Any]:
    """The options that were not left out."""
    return {name: value for name, value in options.items() if value is not None}
