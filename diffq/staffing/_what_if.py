"""`what_if`: the agents for every combination of some loads and some targets."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.units import Duration, parse_duration
from diffq.errors import InputError
from diffq.staffing._callers import read_callers
from diffq.staffing._demand import MAX_LOAD, Demand
from diffq.staffing._methods import STEADY, Question, check_method, solve
from diffq.staffing._request import read_shrinkage, scheduled
from diffq.staffing._targets import METRICS, Share, Targets, read_targets

_MAX_ROWS, _MAX_TARGETS = 10**7, 10**4


def what_if(
    load: ArrayLike | None = None,
    *,
    aht: Duration,
    calls: ArrayLike | None = None,
    interval: Duration | None = None,
    service_level: Share | Iterable[Share] | None = None,
    within: Duration | Iterable[Duration] | None = None,
    p_wait: Share | Iterable[Share] | None = None,
    mean_wait: Duration | Iterable[Duration] | None = None,
    p_abandon: Share | Iterable[Share] | None = None,
    max_occupancy: Share | Iterable[Share] | None = None,
    patience: object = None,
    aht_scv: float = 1.0,
    arrival_scv: float = 1.0,
    short_abandon: Duration | None = None,
    forecast_error: Share | None = None,
    confidence: Share | None = None,
    method: str = "stationary",
    shrinkage: Share = 0.0,
    fractional: bool = False,
) -> pl.DataFrame:
    """The agents for each of some loads, under each combination of some targets.

    Parameters
    ----------
    load
        One load or several, in erlangs: calls × aht / interval.
    aht
        The mean handle time: seconds, a timedelta, or text such as "4m30s".
    calls, interval
        In place of `load`: one number of calls or several, and the time in which they come.
    service_level, within, p_wait, mean_wait, p_abandon, max_occupancy
        The targets of `staff`, each with one value or several.
    patience, aht_scv, arrival_scv, short_abandon, forecast_error, confidence
        The callers, as for `staff`.
    method
        "stationary", "square-root" or "refined-square-root".
    shrinkage, fractional
        As for `staff`.

    Returns
    -------
    polars.DataFrame
        `load`, a column `target_...` for each target, `within`, the columns of `staff` from
        `agents` on, and last `calls` if they were given.

    Examples
    --------
    >>> table = dq.what_if(calls=[100, 1000], interval="30m", aht="3m", service_level=[0.8, 0.9])
    >>> table.select("calls", "target_service_level", "agents").rows()
    [(100.0, 0.8, 14), (100.0, 0.9, 15), (1000.0, 0.8, 107), (1000.0, 0.9, 110)]
    """
    seconds = checks.positive("aht", parse_duration("aht", aht))
    loads, counts = _loads(load, calls, interval, seconds)
    demand, lost = Demand.of_loads(loads, seconds), read_shrinkage(shrinkage)
    callers = read_callers(
        patience=patience,
        aht_scv=aht_scv,
        arrival_scv=arrival_scv,
        short_abandon=short_abandon,
        forecast_error=forecast_error,
        confidence=confidence,
    )
    combinations = _combinations(
        loads.size,
        service_level=service_level,
        within=within,
        p_wait=p_wait,
        mean_wait=mean_wait,
        p_abandon=p_abandon,
        max_occupancy=max_occupancy,
    )

    def block(targets: Targets) -> pl.DataFrame:
        check_method(method, question := Question(callers, targets, fractional), among=STEADY)
        columns = solve(method, demand, question)
        agents, _ = columns.pop("agents"), columns.pop("load")
        asked = {f"target_{name}": float(f"{x:.11g}") for name, x in targets.limits.items()}
        people = {"agents": agents, "scheduled": scheduled(agents, lost)}
        metrics = {name: columns.pop(name) for name in METRICS} | columns | counts
        return pl.DataFrame({"load": loads, **asked, "within": targets.within, **people, **metrics})

    table = pl.concat(map(block, combinations)).sort("load", maintain_order=True)
    return table.cast({"scheduled": pl.Int64, "agents": pl.Float64 if fractional else pl.Int64})


def _loads(
    load: ArrayLike | None, calls: ArrayLike | None, interval: Duration | None, aht: float
) -> tuple[Floats, dict[str, Floats]]:
    """The loads, and the column of calls if they come from one."""
    if (load is None) == (calls is None) or (calls is None) != (interval is None):
        raise InputError(
            "Give either load (--load), in erlangs, or calls (--calls) with the interval "
            "(--interval) that they come in."
        )
    counts = {}
    if interval is not None:
        counts["calls"] = np.atleast_1d(checks.numbers("calls", calls, least=0))
        length = checks.positive("interval", parse_duration("interval", interval))
        with np.errstate(over="ignore"):
            load = counts["calls"] * aht / length
    loads = np.atleast_1d(checks.numbers("load", load))
    return checks.vector("load", loads, least=0, most=MAX_LOAD), counts


def _combinations(loads: int, **given: Any) -> list[Targets]:
    choices = {
        name: list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        for name, value in given.items()
    }
    for name, values in choices.items():
        if not values or (len(values) > 1 and any(value is None for value in values)):
            raise InputError(f"{name} is {checks.shown(values)}. Give values, or leave it out.")
    count = math.prod(map(len, choices.values()))
    if count > _MAX_TARGETS or count * loads > _MAX_ROWS:
        raise InputError(
            f"there are {count:,} combinations of targets for {loads:,} loads. "
            f"Give at most {_MAX_TARGETS:,} combinations and {_MAX_ROWS:,} rows."
        )
    return [
        read_targets(**dict(zip(choices, values, strict=True)))
        for values in itertools.product(*choices.values())
    ]
