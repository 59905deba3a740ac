"""`what_if`: the agents for every combination of some loads and some targets."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.errors import InputError
from diffq.staffing._callers import read_callers
from diffq.staffing._demand import MAX_LOAD
from diffq.staffing._methods import staffed_loads
from diffq.staffing._staff import read_shrinkage, scheduled
from diffq.staffing._targets import METRICS, Share, Targets, read_targets
from diffq.tables import Duration, parse_duration

_MAX_ROWS, _MAX_TARGETS = 10**7, 10**4


def what_if(
    load: ArrayLike,
    *,
    aht: Duration,
    service_level: Share | Iterable[Share] | None = None,
    within: Duration | Iterable[Duration] | None = None,
    p_wait: Share | Iterable[Share] | None = None,
    mean_wait: Duration | Iterable[Duration] | None = None,
    p_abandon: Share | Iterable[Share] | None = None,
    max_occupancy: Share | Iterable[Share] | None = None,
    patience: object = None,
    aht_scv: float = 1.0,
    arrival_scv: float = 1.0,
    method: str = "stationary",
    shrinkage: Share = 0.0,
    fractional: bool = False,
) -> pl.DataFrame:
    """The agents for each `load`, in erlangs, under each combination of the targets.

    Each target is one value or several. `method` is "stationary" or "square-root", and the rest
    is as in `staff`. Returns `load`, a column `target_...` for each target, `within`, and then
    the columns of `staff` from `agents` on.
    """
    loads = checks.vector(
        "load", np.atleast_1d(checks.numbers("load", load)), least=0, most=MAX_LOAD
    )
    handle = np.full_like(loads, checks.positive("aht", parse_duration("aht", aht)))
    checks.choice("method", method, ("stationary", "square-root"))
    callers, lost = read_callers(patience, aht_scv, arrival_scv), read_shrinkage(shrinkage)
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
        callers.check(targets)
        columns = staffed_loads(loads, handle, callers, targets, method, fractional)
        agents = columns.pop("agents")
        asked = {f"target_{name}": float(f"{x:.11g}") for name, x in targets.limits.items()}
        counts = {"agents": agents, "scheduled": scheduled(agents, lost)}
        metrics = {name: columns.pop(name) for name in METRICS} | columns
        return pl.DataFrame({"load": loads, **asked, "within": targets.within, **counts, **metrics})

    table = pl.concat(map(block, combinations)).sort("load", maintain_order=True)
    return table.cast({"scheduled": pl.Int64, "agents": pl.Float64 if fractional else pl.Int64})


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
