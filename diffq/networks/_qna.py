"""Whitt's queueing network analyzer: one scv for each flow, from linear equations."""

import math

import numpy as np

from diffq.base.arrays import Floats
from diffq.networks._flows import Flows, Stage
from diffq.processes import ArrivalProcess

_LEAST_SERVICE_SCV = 0.2  # constant service smooths a flow less than the formula would have it


def qna_waits(flows: Flows) -> list[float]:
    """The mean wait at each stage. Customers who come straight back are served in one go."""
    stay = 1 - np.diag(flows.routing)
    cs2 = 1 + stay * [stage.service.scv - 1 for stage in flows.stages]
    ca2 = _arrival_scvs(flows, stay, cs2)
    return [_wait(*each) for each in zip(flows.stages, ca2.tolist(), cs2.tolist(), strict=True)]


def _arrival_scvs(flows: Flows, stay: Floats, cs2: Floats) -> Floats:
    """Solve for merging, serving and splitting. Each scv is written as its excess over 1."""
    rates = flows.rates * stay
    routing = (flows.routing - np.diag(1 - stay)) / stay[:, None]
    shares = routing.T * rates / rates[:, None]
    outside, concentration = np.zeros_like(rates), (shares**2).sum(axis=1)
    for stream in flows.streams:
        given, share = stream.arrivals, stream.rate / rates[stream.station]
        scv = given.dispersion if isinstance(given, ArrivalProcess) else given.scv
        outside[stream.station] += share * (scv - 1)
        concentration[stream.station] += share**2

    rho = np.array([stage.utilization for stage in flows.stages])
    damping = [0 if stage.shares else stage.station.servers**-0.5 for stage in flows.stages]
    served = rho**2 * (np.maximum(cs2, _LEAST_SERVICE_SCV) - 1) * damping
    merged = 1 / (1 + 4 * (1 - rho) ** 2 * (1 / concentration - 1))
    carried = merged[:, None] * shares * routing.T
    system = np.eye(rho.size) - carried * (1 - rho**2)
    excess = np.linalg.solve(system, merged * outside + carried @ served)
    return np.asarray(np.maximum(1 + excess, 0.0))


def _wait(stage: Stage, ca2: float, cs2: float) -> float:
    rho = stage.utilization
    if stage.shares:
        return stage.two_moment_wait(ca2)
    wait = stage.two_moment_wait(ca2 + cs2 - stage.service.scv)
    if stage.station.servers == 1 and ca2 < 1 and wait > 0:  # Krämer and Langenbach-Belz
        wait *= math.exp(-2 * (1 - rho) * (1 - ca2) ** 2 / (3 * rho * (ca2 + cs2)))
    return max(wait, 0.0)
