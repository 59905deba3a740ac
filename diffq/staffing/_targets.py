"""What a plan must achieve, and what it costs."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.base.units import Duration, parse_duration, parse_share
from diffq.errors import InputError

Share: TypeAlias = float | str
Columns: TypeAlias = dict[str, Floats]
"""The `METRICS` of each interval, and perhaps more."""

METRICS = ("service_level", "p_wait", "mean_wait", "p_abandon", "occupancy")
LIMITS = ("service_level", "p_wait", "mean_wait", "p_abandon", "max_occupancy")
"""The arguments that set a target."""
SHORT = "p_short_abandon"
"""The column of calls that hang up so soon that the service level leaves them out."""

_WORDS = {
    "service_level": "{percent:g}% of calls answered within {within:g} s",
    "p_wait": "at most {percent:g}% waiting",
    "mean_wait": "a mean wait of at most {limit:g} s",
    "p_abandon": "at most {percent:g}% abandoning",
    "occupancy": "occupancy at most {percent:g}%",
}


@dataclass(frozen=True)
class Costs:
    """Of an agent for an hour, of a caller who waits for an hour, and of an abandoned call."""

    agent: float
    wait: float
    abandon: float

    def hourly(self, agents: Floats, rate: Floats, columns: Columns) -> Floats:
        """The cost of an hour in which `rate` calls arrive each second."""
        per_call = self.wait * columns["mean_wait"] / 3600 + self.abandon * columns["p_abandon"]
        return self.agent * agents + 3600 * rate * per_call


@dataclass(frozen=True)
class Targets:
    """Limits by column: the least service level, and the most of anything else."""

    limits: dict[str, float]
    within: float
    costs: Costs | None = None

    def met(self, columns: Columns) -> Bools:
        met = np.ones(columns["p_wait"].shape, dtype=np.bool_)
        for name, limit in self.limits.items():
            met &= columns[name] >= limit if name == "service_level" else columns[name] <= limit
        return met

    def __str__(self) -> str:
        parts = [
            _WORDS[name].format(percent=100 * limit, limit=limit, within=self.within)
            for name, limit in self.limits.items()
        ]
        return ", ".join(parts + ["the least cost"] * (self.costs is not None))


def joined(parts: list[Columns]) -> Columns:
    """The rows of each part, one after another."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def without_short_abandons(columns: Columns) -> Columns:
    """With the service level as a share of the calls that are not short abandons, if any are."""
    if SHORT not in columns:
        return columns
    level = columns["service_level"] / np.maximum(1 - columns[SHORT], 1e-300)
    return columns | {"service_level": np.minimum(level, 1.0)}


def read_targets(
    *,
    service_level: Share | None = None,
    within: Duration | None = None,
    p_wait: Share | None = None,
    mean_wait: Duration | None = None,
    p_abandon: Share | None = None,
    max_occupancy: Share | None = None,
    costs: Costs | None = None,
) -> Targets:
    """The targets given, checked. With none, and no costs, 80% in 20 s."""
    shares = {"service_level": service_level, "p_wait": p_wait, "p_abandon": p_abandon}
    limits = {
        name: checks.fraction(name, parse_share(name, share))
        for name, share in shares.items()
        if share is not None
    }
    if mean_wait is not None:
        limits["mean_wait"] = checks.positive("mean_wait", parse_duration("mean_wait", mean_wait))
    if max_occupancy is not None:
        most = checks.positive("max_occupancy", parse_share("max_occupancy", max_occupancy))
        limits["occupancy"] = most * (1 + 1e-12)  # a load of 8.5 on 10 agents meets 85%
    if not limits and costs is None:
        limits["service_level"] = 0.8
    return Targets(limits, 20.0 if within is None else parse_duration("within", within), costs)


def read_costs(agent: float | None, wait: float | None, abandon: float | None) -> Costs | None:
    """The costs, if any is given."""
    if agent is None and wait is None and abandon is None:
        return None
    if agent is None or (wait is None and abandon is None):
        raise InputError(
            "a cost is given with nothing to weigh it against. Give agent_cost (--agent-cost) "
            "with wait_cost (--wait-cost), both per hour, or with abandon_cost, per call."
        )
    return Costs(
        checks.positive("agent_cost", agent),
        0.0 if wait is None else checks.positive("wait_cost", wait),
        0.0 if abandon is None else checks.positive("abandon_cost", abandon),
    )
