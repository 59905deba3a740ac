"""Intervals as queues in their steady state, exactly: Erlang C, and M/M/m+G."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from diffq import exact
from diffq.base.arrays import Floats, Ints
from diffq.numerics import blocking
from diffq.staffing._callers import Callers
from diffq.staffing._targets import SHORT, Columns

Formula: TypeAlias = Callable[[Ints, Floats, Floats], Columns]
"""The performance of some agents, at loads above 0 and their handle times."""
Model: TypeAlias = Callable[[Ints, Ints], Columns]
"""The performance of some rows of a table of intervals, with these agents."""


@dataclass(frozen=True)
class Markovian:
    """The `Formula` for Poisson arrivals and exponential handle times.

    If nobody hangs up, too few agents give a service level of 0 and an infinite wait. If callers
    do, they all do so where there is no agent.
    """

    callers: Callers
    within: float

    def __call__(self, agents: Ints, load: Floats, aht: Floats) -> Columns:
        patience, short = self.callers.patience, self.callers.short_abandon
        if patience is None:
            erlang_b = blocking(agents.astype(np.float64), load)
            return erlang_c(agents, load, aht, self.within, erlang_b)
        columns = exact.impatient(agents, load, aht, patience, self.within)._asdict()
        del columns["abandoned_within"]
        if short is not None:
            columns[SHORT] = exact.impatient(agents, load, aht, patience, short).abandoned_within
        busy = occupancy(load, columns["p_abandon"], np.maximum(agents, 1))
        return columns | {"occupancy": np.where(agents > 0, busy, 1.0)}


class ErlangC:
    """The `Model` of Erlang C, made quick for a search.

    Erlang B is the costly part, so it is computed once, at the `likely` number of agents. Its
    recursion then gives the neighbours, which are nearly all that a search asks for.
    """

    def __init__(self, load: Floats, aht: Floats, within: float, likely: Ints) -> None:
        self._load, self._aht, self._within = load, aht, within
        self._likely = np.maximum(likely, np.floor(load).astype(np.int64) + 1)
        self._likely_blocking: Floats = exact.erlang_b(self._likely, load)

    def __call__(self, rows: Ints, agents: Ints) -> Columns:
        load, aht = self._load[rows], self._aht[rows]
        return erlang_c(agents, load, aht, self._within, self._blocking(rows, agents))

    def _blocking(self, rows: Ints, agents: Ints) -> Floats:
        b, step = self._likely_blocking[rows], agents - self._likely[rows]
        if not step.any():
            return b
        m, a = self._likely[rows], self._load[rows]
        one_more, one_fewer = a * b / (m + 1 + a * b), m * (b / a) / (1 - b)
        b = np.where(step > 0, one_more, np.where(step < 0, one_fewer, b))
        if (far := np.abs(step) > 1).any():
            b[far] = exact.erlang_b(agents[far], a[far])
        return b


def erlang_c(agents: Ints, load: Floats, aht: Floats, within: float, erlang_b: Floats) -> Columns:
    """The performance without patience, given the probability of blocking."""
    spare = np.maximum(agents - load, 0)
    with np.errstate(over="ignore", divide="ignore"):
        p_wait = np.minimum(agents * erlang_b / (spare + load * erlang_b), 1.0)
        p_wait[spare == 0] = 1.0
        return {
            "service_level": 1 - p_wait * np.exp(-spare * within / aht),
            "p_wait": p_wait,
            "mean_wait": p_wait * aht / spare,
            "p_abandon": np.zeros_like(load),
            "occupancy": np.minimum(load / agents, 1.0),
        }


def occupancy(load: Floats, p_abandon: Floats, agents: Ints | Floats) -> Floats:
    """The share of their time that agents spend on calls."""
    return np.minimum(load * (1 - p_abandon) / agents, 1.0)
