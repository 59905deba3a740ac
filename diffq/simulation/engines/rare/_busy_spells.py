"""Rare waits on m servers, by tilting the spells in which all of them are busy.

A plain run supplies the moments at which a customer takes the last free server. From each, a
copy runs with the gaps tilted by −θ and the services, those in progress too, by θ/m, where
E exp(θ(S/m − A)) = 1. Once a wait passes the level the tilt is lifted, and the copy counts the
long waits until a server is free again. Their weighted number per arrival is P(W > level).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import kernel, piece
from diffq.laws import Law, cells, tilted
from diffq.simulation.engines._heaps import replace_earliest
from diffq.simulation.run import TIE
from diffq.simulation.variates import CellTable, cell_table, quantile

_WARM_UP_BATCHES = 2


class Spells(NamedTuple):
    """The plain and the tilted laws of a queue."""

    gap: CellTable
    service: CellTable
    tilted_gap: CellTable
    tilted_service: CellTable
    theta: float
    log_mgf: float  # of a service at θ/m
    tie: float
    ages: Floats  # the upper ends of the service's cells
    survival: Floats  # of each age: in row 0 plain, in row 1 tilted


def spells(gap: Law, service: Law, servers: int, theta: float) -> Spells:
    """Tabulate the laws, for the root θ."""
    plain, slow = cells(service), tilted(service, theta / servers)
    survival = np.cumsum(np.array([plain.mass, slow.mass])[:, ::-1], axis=1)[:, ::-1]
    return Spells(
        cell_table(cells(gap)),
        cell_table(plain),
        cell_table(tilted(gap, -theta)),
        cell_table(slow),
        theta,
        service.log_mgf(theta / servers),
        TIE * service.mean,
        plain.high.copy(),
        survival.copy(),
    )


def batch_arrivals(gap: Law, service: Law, servers: int) -> int:
    """Enough arrivals of the plain run for one batch to forget the last."""
    rho, scv = service.mean / gap.mean / servers, min(gap.scv, 100) + service.scv
    return math.ceil(max(10_000, 5 * scv / (1 - rho) ** 2, 20 * servers * (1 + scv)))


def tail_batches(
    laws: Spells, servers: int, arrivals: int, level: float, rng: np.random.Generator
) -> Iterator[float]:
    """Estimates of P(W > level) from successive stretches of a run."""
    free, began = np.zeros(servers), np.zeros(servers)
    for _ in range(_WARM_UP_BATCHES):
        _run(laws, free, began, arrivals, math.inf, rng)
    while True:
        yield _run(laws, free, began, arrivals, level + laws.tie, rng) / arrivals


@kernel
def _run(
    laws: Spells, free: Floats, began: Floats, arrivals: int, level: float, rng: np.random.Generator
) -> float:
    """Advance the heap of times when servers are `free`, and when their services `began`."""
    now = long_waits = 0.0
    for _ in range(arrivals):
        now += quantile(laws.gap, rng.random())
        start = max(now, free[0])
        replace_earliest(free, began, start + quantile(laws.service, rng.random()), start)
        if start <= now + laws.tie < free[0] and level < math.inf:
            long_waits += _spell(laws, now - began, level, rng)
    free -= now
    began -= now
    return long_waits


@piece
def _spell(laws: Spells, ages: Floats, level: float, rng: np.random.Generator) -> float:
    """The weighted number of long waits in one spell."""
    gap, service, share = laws.tilted_gap, laws.tilted_service, laws.theta / ages.size
    free, log_weight = np.empty_like(ages), 0.0
    for server, age in enumerate(ages):
        cell = min(np.searchsorted(laws.ages, age + laws.tie), laws.ages.size - 1)
        plain, slow = laws.survival[0, cell], laws.survival[1, cell]
        whole = quantile(service, min(max(1 - slow * rng.random(), 0.0), 1 - 1e-16))
        free[server] = whole - age
        log_weight += math.log(slow / plain) + laws.log_mgf - share * whole
    free.sort()
    now, long_waits = 0.0, 0
    while True:
        step = quantile(gap, rng.random())
        now += step
        if free[0] <= now + laws.tie:
            return long_waits * math.exp(log_weight) if long_waits else 0.0
        if not long_waits:
            log_weight += laws.theta * step - laws.log_mgf
        long_waits += free[0] - now > level
        work = quantile(laws.service if long_waits else service, rng.random())
        if long_waits:
            gap = laws.gap
        else:
            log_weight += laws.log_mgf - share * work
        replace_earliest(free, ages, free[0] + work, 0.0)  # the ages are spent
