"""The commands that follow what happened: `replay` and `calibrate`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli import _staffing_options as options
from diffq.cli._log_options import Log, flag, takes_log
from diffq.cli._options import Discipline, File, Format, Patience, Quantum
from diffq.cli._output import Output
from diffq.cli._run_options import Seed
from diffq.cli._table import table
from diffq.errors import InputError

if TYPE_CHECKING:
    import polars as pl


@takes_log
def replay(
    servers: Annotated[
        str,
        Option(
            metavar="N|FILE",
            help="A number, or a table with the columns `start` and `servers` on the log's clock.",
        ),
    ] = "1",
    patience: Patience = None,
    discipline: Discipline = None,
    quantum: Quantum = None,
    seed: Seed = None,
    log: Log | None = None,
    style: Format = None,
    file: File = None,
) -> None:
    """A log on servers that may change over time. `-o` and `--format` give each customer's wait."""
    from diffq.analysis import replay_log

    if log is None:
        raise InputError("there is nothing to replay. Give --log.")
    try:
        roster: float | Path = float(servers)
    except ValueError:
        roster = Path(servers)
    output = Output(style, file, [log.path, *([roster] if isinstance(roster, Path) else [])])
    clock = parse.Clock(seconds=True)
    customers = replay_log(
        log.path,
        roster,
        growth=log.growth,
        patience=parse.patience_law(patience, clock),
        discipline=parse.discipline(discipline, quantum, clock),
        rng=seed or 0,
        **log.reading,
    )
    output.send(customers, _summary)


def _summary(customers: pl.DataFrame, width: int) -> str:
    import polars as pl

    def figures(waits: str, prefix: str) -> pl.DataFrame:
        wait, left = pl.col(f"{prefix}wait"), f"{prefix}abandoned"
        return customers.select(
            waits=pl.lit(waits),
            customers=wait.count(),
            mean_wait=wait.mean(),
            p_wait=(wait > 0).mean(),
            wait_q95=wait.quantile(0.95, "higher"),
            longest=wait.max(),
            p_abandon=pl.col(left).mean() if left in customers else pl.lit(None, pl.Float64),
        )

    rows = [figures("replayed", "")]
    rows += [figures("observed", "observed_")] if "observed_wait" in customers else []
    return table(pl.concat(rows), width)


@takes_log
@options.takes(options.INTERVAL, options.AGENTS, options.FORECAST)
def calibrate(
    given: dict[str, Any],
    history: Annotated[
        Path | None,
        Argument(help="A table with each interval's calls, aht, agents, mean_wait and p_abandon."),
    ] = None,
    agent_column: Annotated[
        str | None, Option(metavar="NAME", help="With `--log`: its column of who served each call.")
    ] = None,
    log: Log | None = None,
    style: Format = None,
    file: File = None,
) -> None:
    """The shrinkage and the patience that reproduce the service observed, for `staff`."""
    import polars as pl

    source = history if log is None else log.path
    if source is None or (history is not None and log is not None):
        raise InputError("Give either a history, or a log of calls with --log.")
    if (log is None) != (agent_column is None) or (log and "interval" not in given):
        raise InputError("--log, --agent-column and --interval go together. Give all three.")
    output = Output(style, file, [source])
    if log is None:
        fit = dq.calibrate(source, **given)
    else:
        interval = given.pop("interval")
        if stray := [name for name in given if name not in log.reading] + ["growth"] * bool(
            log.growth
        ):
            raise InputError(f"{flag(stray[0])} has no effect on the fit to a log. Leave it out.")
        summed = dq.log_to_forecast(source, interval, agent_column=agent_column, **log.reading)
        fit = dq.calibrate(summed, interval=interval)
    output.send(pl.DataFrame([asdict(fit)], dict.fromkeys(asdict(fit), pl.Float64)))
