"""Intervals as queues in their steady state, exactly: Erlang C, and M/M/m+G."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from diffq import exact
from diffq.base.arrays import Floats, Ints
from diffq.laws import Law
from diffq.staffing._targets import Columns


class Model(Protocol):
    """The performance of some `rows` of a table of intervals, each with a load above 0."""

    def __call__(self, rows: Ints, agents: Ints, /) -> Columns: ...


class ErlangC:
    """Nobody hangs up. Too few agents give a service level of 0 and an infinite wait.

    Erlang B is the costly part, so it is computed once, at the `likely` number of agents. Its
    recursion then gives the neighbours, which are nearly all that a search asks for.
    """

    def __init__(self, load: Floats, aht: Floats, within: float, likely: Ints) -> None:
        self._load, self._aht, self._within = load, aht, within
        self._likely = np.maximum(likely, np.floor(load).astype(np.int64) + 1)
        self._likely_blocking: Floats = exact.erlang_b(self._likely, load)

    def __call__(self, rows: Ints, agents: Ints) -> Columns:
        load, aht = self._load[rows], self._aht[rows]
        blocking, spare = self._blocking(rows, agents), np.maximum(agents - load, 0)
        with np.errstate(over="ignore", divide="ignore"):
            p_wait = np.minimum(agents * blocking / (spare + load * blocking), 1.0)
            p_wait[spare == 0] = 1.0
            return {
                "service_level": 1 - p_wait * np.exp(-spare * self._within / aht),
                "p_wait": p_wait,
                "mean_wait": p_wait * aht / spare,
                "p_abandon": np.zeros_like(load),
                "occupancy": np.minimum(load / agents, 1.0),
            }

    def _blocking(self, rows: Ints, agents: Ints) -> Floats:
        blocking, step = self._likely_blocking[rows], agents - self._likely[rows]
        if not step.any():
            return blocking
        m, a, b = self._likely[rows], self._load[rows], blocking
        one_more, one_fewer = a * b / (m + 1 + a * b), m * (b / a) / (1 - b)
        blocking = np.where(step > 0, one_more, np.where(step < 0, one_fewer, b))
        if (far := np.abs(step) > 1).any():
            blocking[far] = exact.erlang_b(agents[far], a[far])
        return blocking


@dataclass(frozen=True)
class Abandoning:
    """Callers hang up when their patience runs out. With no agents, they all do."""

    load: Floats
    aht: Floats
    within: float
    patience: Law

    def __call__(self, rows: Ints, agents: Ints) -> Columns:
        load = self.load[rows]
        solved = exact.impatient(agents, load, self.aht[rows], self.patience, self.within)
        busy = np.where(agents > 0, occupancy(load, solved.p_abandon, np.maximum(agents, 1)), 1.0)
        return solved._asdict() | {"occupancy": busy}


def exact_model(
    load: Floats, aht: Floats, within: float, patience: Law | None, likely: Ints
) -> Model:
    """The model for Poisson arrivals and exponential handle times."""
    if patience is None:
        return ErlangC(load, aht, within, likely)
    return Abandoning(load, aht, within, patience)


def occupancy(load: Floats, p_abandon: Floats, agents: Ints | Floats) -> Floats:
    """The share of their time that agents spend on calls."""
    return np.minimum(load * (1 - p_abandon) / agents, 1.0)
