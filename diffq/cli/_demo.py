"""The command `demo`: a comparison and a staffing table, from no input."""

from datetime import datetime, timedelta

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._options import File, Format
from diffq.cli._output import Output
from diffq.cli._plan import plan_table, plan_totals
from diffq.cli._sections import by_metric

_ARRIVALS, _SERVICE, _SERVERS = "gamma:mean=1,scv=1.5", "lognormal:mean=9,scv=2", "10"
_OPENING = datetime(2030, 1, 7, 8)
_CALLS = [42, 95, 180, 260, 310, 285, 220, 150]  # made up, per half hour

_COMPARE = f"""\
How long is the wait? Each formula and bound, beside a simulation:

  diffq compare --arrivals {_ARRIVALS} \\
      --service {_SERVICE} --servers {_SERVERS} --seed 1"""
_STAFF = """\
How many agents answer 80% of calls within 20 seconds? For a made-up morning:

  diffq staff forecast.csv --aht 4m --service-level 80% --within 20s"""


def demo(style: Format = None, file: File = None) -> None:
    """Show a comparison and a staffing table. It needs no file."""
    import polars as pl

    output = Output(style, file)
    comparison = dq.compare(parse.queue(_ARRIVALS, _SERVICE, _SERVERS), rng=1)
    starts = [_OPENING + timedelta(minutes=30 * row) for row in range(len(_CALLS))]
    plan = dq.staff({"start": starts, "calls": _CALLS}, aht=240, service_level=0.8, within=20)

    def tour(_: pl.DataFrame, width: int) -> str:
        parts = [_COMPARE, by_metric(comparison, width), _STAFF, plan_table(plan, width)]
        return "\n\n".join([*parts, plan_totals(plan)])

    tables = {"compare": comparison, "staff": plan}
    labelled = [
        frame.select(pl.lit(name).alias("table"), pl.all()) for name, frame in tables.items()
    ]
    output.send(pl.concat(labelled, how="diagonal"), tour)
