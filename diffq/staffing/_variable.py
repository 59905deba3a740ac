"""Intervals whose handle times or arrivals are more or less variable than exponential ones.

Each is a queue with gamma laws, answered by `wait` in some milliseconds. A long table cannot
afford that for every row. It takes the exact Markovian answer, and interpolates the effect of
variability, which is smooth, on a lattice of agents, spare capacity and handle time.
"""

import itertools
import math
from functools import cache

import numpy as np
from scipy import special

from diffq.analysis import Wait, by_formula, formula_doubts
from diffq.base.arrays import Floats, Ints
from diffq.errors import warn_accuracy
from diffq.laws import Deterministic, Exponential, Gamma, Law
from diffq.model import Queue
from diffq.staffing._callers import Callers
from diffq.staffing._models import Markovian, occupancy
from diffq.staffing._targets import SHORT, Columns

_MOST_SOLVED = 100  # distinct intervals; a table with more is interpolated
_CHECKED = 5
_ARRIVAL_SCVS = 0.5, 1.5  # with patience, the ground on which validation/staffing_rules.py holds
_STEP = 0.25
_SERVERS = np.unique(np.round(np.exp(np.arange(0, 24, _STEP))))
_SHARES = ("service_level", "p_wait", "p_abandon")
_METRICS = (*_SHARES, "mean_wait")


class Variable:
    """The `Formula` for callers who are not Markovian."""

    def __init__(self, load: Floats, aht: Floats, within: float, callers: Callers) -> None:
        self._within, self._callers = within, callers
        self._patient, self._markovian = callers.patience is None, Markovian(callers, within)
        distinct = np.unique([load, aht], axis=1).shape[1]
        self._interpolates = callers.averaged or distinct > _MOST_SOLVED
        self._wait, self._effect = cache(self._new_wait), cache(self._new_effect)

    def __call__(self, agents: Ints, load: Floats, aht: Floats) -> Columns:
        columns = self._markovian(agents, load, aht)
        markovian_p_wait = np.maximum(columns["p_wait"], 1e-300)
        steady = agents > (load if self._patient else 0)
        m, load, aht = agents[steady], load[steady], aht[steady]
        if self._interpolates:
            base = np.array([columns[name][steady] for name in _METRICS])
            values = _bounded(_unbounded(base) + self._interpolated_effect(m, load, aht))
        else:
            solved = list(map(self._solved, m.tolist(), load.tolist(), aht.tolist()))
            values = np.reshape(solved, (-1, len(_METRICS))).T
        for name, value in zip(_METRICS, values, strict=True):
            if name != "p_abandon" or not self._patient:
                columns[name][steady] = value
        columns["occupancy"][steady] = occupancy(load, columns["p_abandon"][steady], m)
        if SHORT in columns:  # as large a share of those who wait
            short = columns[SHORT] / markovian_p_wait * columns["p_wait"]
            columns[SHORT] = np.minimum(short, columns["p_abandon"])
        return columns

    def _solved(self, servers: int, load: float, aht: float) -> list[float]:
        """The metrics of one interval. Without patience, one solution serves any handle time."""
        unit = aht if self._patient else 1.0
        result = self._wait(servers, load, aht / unit)
        level = result.service_level(self._within / unit)
        return [level, result.p_wait, result.p_abandon, result.mean * unit]

    def _new_wait(self, servers: int, load: float, aht: float) -> Wait:
        return by_formula(*_queue_and_method(servers, load, aht, self._callers))

    def _interpolated_effect(self, agents: Ints, load: Floats, aht: Floats) -> Floats:
        beta = (agents - load) / np.sqrt(load)
        size = np.interp(np.log(agents), np.log(_SERVERS), np.arange(_SERVERS.size))
        spare = np.log(beta) if self._patient else np.arcsinh(beta)
        position = np.array([size, spare / _STEP, np.log(aht) / _STEP]).T
        floor, effect = np.floor(position), np.zeros((agents.size, len(_METRICS)))
        for corner in itertools.product((0, 1), repeat=3):
            weight = np.prod(1 - np.abs(floor + corner - position), axis=1)
            if (used := weight > 0).any():
                nodes = (floor[used] + corner).astype(np.int64).tolist()
                effect[used] += weight[used, None] * np.array([self._effect(*n) for n in nodes])
        return effect.T

    def _new_effect(self, size: int, spare: int, duration: int) -> Floats:
        """How far variability moves each metric at one node, on the scale of `_unbounded`."""
        servers, aht = int(_SERVERS[size]), math.exp(duration * _STEP)
        beta = math.exp(spare * _STEP) if self._patient else math.sinh(spare * _STEP)
        load = (2 * servers / (beta + math.sqrt(beta**2 + 4 * servers))) ** 2
        base = self._markovian(np.array([servers]), np.array([load]), np.array([aht]))
        markovian = np.array([base[name][0] for name in _METRICS])
        return _unbounded(np.array(self._solved(servers, load, aht))) - _unbounded(markovian)


def doubt(agents: Floats, load: Floats, aht: Floats, callers: Callers) -> None:
    """Warn if the model is not vouched for. A few rows, from the quietest to the busiest, tell."""
    steady = np.flatnonzero(agents > (load if callers.patience is None else 0))
    steady = steady[np.argsort(load[steady])]
    low, high = _ARRIVAL_SCVS
    measured = callers.patience is None or low <= callers.arrival_scv <= high
    places = np.unique(np.linspace(0, steady.size - 1, min(steady.size, _CHECKED)).astype(int))
    for row in steady[places]:
        servers = math.ceil(agents[row])
        if not measured or formula_doubts(
            *_queue_and_method(servers, load[row], aht[row], callers)
        ):
            warn_accuracy(
                f"the formula for aht_scv {callers.aht_scv:g} and arrival_scv "
                f"{callers.arrival_scv:g}{' with patience' * (callers.patience is not None)} has "
                f"not been shown to hold at {load[row]:.3g} erlangs on {servers:,} agents. The "
                "service level may be off by several points. Check it with the method simulation."
            )
            return


def _queue_and_method(servers: int, load: float, aht: float, callers: Callers) -> tuple[Queue, str]:
    gap, service = _gamma(aht / load, callers.arrival_scv), _gamma(aht, callers.aht_scv)
    queue = Queue(gap, service, servers, patience=callers.patience)
    return queue, "calibrated" if callers.patience is None else "auto"


def _gamma(mean: float, scv: float) -> Law:
    if scv == 0:
        return Deterministic(mean)
    return Exponential(mean) if scv == 1 else Gamma(mean, scv=scv)


def _unbounded(metrics: Floats) -> Floats:
    """The log odds of the shares, and the logarithm of the mean wait."""
    shares, mean = np.split(np.maximum(metrics, 1e-300), [len(_SHARES)])
    return np.concatenate([special.logit(np.minimum(shares, 1 - 1e-15)), np.log(mean)])


def _bounded(values: Floats) -> Floats:
    log_odds, log_mean = np.split(values, [len(_SHARES)])
    return np.concatenate([special.expit(log_odds), np.exp(log_mean)])
