"""The wait at each station, from the variability that reaches it at its own time scale.

A station is a filter. Over times much longer than its memory, its departures vary as its arrivals
do, and over much shorter times as its service does. So each outside stream and each station is a
source of variability, of which a share reaches a given station. The share is taken at that
station's memory, which grows as ρ nears 1: a bottleneck sees through the stations before it.

Variability is counted as the excess of an index of dispersion over 1, which makes a Jackson network
exact. Each station is then solved alone, with gamma gaps of the variability that reaches it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffq.analysis import by_formula
from diffq.approx import dispersion
from diffq.base.arrays import Floats
from diffq.laws import Deterministic, Exponential, Gamma, Law, Moments
from diffq.model import Queue, never_waits
from diffq.networks._flows import Flows, Stage, Stream, fitted
from diffq.processes import MAP, ArrivalProcess


class Constants(NamedTuple):
    """Fitted to simulated lines of single servers by validation/fit_time_scales.py."""

    middle_span: float = 1.6
    """The times that a wait depends on, in memories of its station, are this and two others."""
    span_ratio: float = 5.93
    """The others are so many times shorter and longer."""
    stretch: float = 4.5
    """How much longer the bursts of a stream last once queues have smoothed them."""
    variability_power: float = 1.1
    utilization_power: float = 1.8
    spare_power: float = 1.35
    """A station's memory grows with these powers of ca² + cs², of ρ and of 1 / (1 − ρ)."""
    busy_power: float = 1 / 3
    """The share of a swing that a station can hold back is this power of its `p_wait`."""


FITTED = Constants()

_SWEEPS = 5
_LEAST = 0.02  # a floor for variability, so that clockwork has a time scale
_MOST_SCV = 1e4
_MANY = 10**6  # the most servers that the calibrated method takes
_RATES = np.geomspace(1e-3, 1e3, 25)  # in reciprocals of a law's mean


@dataclass(frozen=True)
class _Curve:
    """A renewal process's excess dispersion, by the reciprocal of the time scale."""

    rates: Floats
    excess: Floats

    @classmethod
    def of(cls, given: Law | Moments) -> "_Curve":
        law, rates = fitted(given), np.r_[0, _RATES]
        if law.memoryless:
            return cls(rates, np.zeros_like(rates))
        return cls(rates / law.mean, np.array([dispersion(law, rate) - 1 for rate in rates]))

    def __call__(self, rate: float) -> float:
        return float(np.interp(rate, self.rates, self.excess))


class _Filters:
    """The stations as filters, and what each is found to receive.

    `ca2` is the dispersion of its arrivals at the rate `decay`, and `returning` is the share of
    its departures that are back before it has forgotten them.
    """

    def __init__(self, flows: Flows, constants: Constants = FITTED) -> None:
        self.flows, self.constants, stages = flows, constants, flows.stages
        self.gaps = [_Curve.of(_gap(stream)) for stream in flows.streams]
        self.services = [
            _Curve.of(Exponential(1) if stage.shares else stage.service) for stage in stages
        ]
        self.rho = np.array([stage.utilization for stage in stages])
        self.busy = np.array([stage.p_wait for stage in stages])
        self.cs2 = np.array([stage.service.scv for stage in stages])
        # Servers side by side let customers overtake, which blurs a flow even if nobody waits.
        self.blur = np.array(
            [math.sqrt(s.service.var) * (1 - 1 / s.station.servers) for s in stages]
        )
        self.ca2, self.returning, self.decay = np.ones((3, len(stages)))
        for _ in range(_SWEEPS):
            for index in np.flatnonzero(self.busy):
                self._update(int(index))

    def _update(self, index: int) -> None:
        """Find what a station receives, given the latest estimates at all of them."""
        stage, rho, fit = self.flows.stages[index], self.rho, self.constants
        variability = np.maximum(self.ca2 + self.cs2, _LEAST)
        memories = variability**fit.variability_power * rho**fit.utilization_power
        memories /= self.flows.rates * (1 - rho) ** fit.spare_power
        # A GI/M/m wait depends on the gaps only through their dispersion at its own decay rate.
        decay = min(2 * (1 - rho[index]) / variability[index], 1)
        self.decay[index] = decay * stage.station.servers / stage.service.mean
        relaxation = variability[index] * rho[index] / (stage.rate * (1 - rho[index]) ** 2)
        served = np.array([service(self.decay[index]) for service in self.services])
        correlations = [_correlation(stream, 2 / relaxation) for stream in self.flows.streams]
        reach = self._gains(index, np.ones_like(rho))

        found = []
        middle = fit.middle_span * (memories[index] + self.blur[index])
        for span in middle / fit.span_ratio, middle, middle * fit.span_ratio:
            held = self.busy**fit.busy_power * -np.expm1(-memories / span)
            entering = self._gains(index, np.sqrt((1 - held) / (1 + self.blur / span)))
            leaving = self.flows.routing @ entering
            returning, leaving[index] = leaving[index], 0
            excess = (self.flows.rates * leaving**2 * held) @ served
            excess += self._from_outside(self.decay[index], entering, reach, correlations)
            found.append((1 + excess / (stage.rate * (1 - returning)), returning))
        self.ca2[index], self.returning[index] = np.maximum(np.mean(found, axis=0), 0)

    def _gains(self, index: int, passed: Floats) -> Floats:
        """How much of a swing in each station's arrivals reaches this station for a first time."""
        unit, onward = np.eye(passed.size), passed[:, None] * self.flows.routing
        onward[index] = 0
        return np.asarray(np.linalg.solve(unit - onward, unit[index]))

    def _from_outside(
        self, decay: float, gains: Floats, reach: Floats, correlations: list[float]
    ) -> float:
        """The excess variance, per unit of time, that the outside streams bring."""
        total = 0.0
        for stream, gap, added in zip(self.flows.streams, self.gaps, correlations, strict=True):
            if (gain := gains[stream.station]) > 0:
                smoothed = 1 - (gain / max(reach[stream.station], gain)) ** 2
                total += (
                    stream.rate * gain**2 * (gap(decay / self.constants.stretch**smoothed) + added)
                )
        return total


def arrival_dispersions(flows: Flows) -> Floats:
    """The index of dispersion that reaches each stage, at its own time scale."""
    return _Filters(flows).ca2


def robust_waits(flows: Flows) -> list[float]:
    """The mean wait at each stage."""
    filters = _Filters(flows)
    return [_wait(filters, index) for index in range(len(flows.stages))]


def last_wait(flows: Flows, constants: Constants) -> float:
    """The mean wait at the last stage under other constants, for the script that fits them."""
    return _wait(_Filters(flows, constants), len(flows.stages) - 1)


def _wait(filters: _Filters, index: int) -> float:
    flows = filters.flows
    stage, ca2 = flows.stages[index], float(filters.ca2[index])
    if stage.shares or not stage.p_wait:
        return stage.two_moment_wait(ca2)
    streams = [stream for stream in flows.streams if stream.station == index]
    if len(streams) == 1 and not flows.routing[:, index].any():
        return by_formula(Queue(streams[0].arrivals, stage.service, stage.station.servers)).mean
    gap = _gamma_gap(ca2, filters.decay[index] / stage.rate).scaled(1 / stage.rate)
    # Visits in quick succession act as one service, whose scv is nearer to 1.
    returning = float(filters.returning[index])
    mean = _alone(stage, gap, stage.service)
    if returning:
        mean += returning * (_alone(stage, gap, Exponential(stage.service.mean)) - mean)
    return mean


def _alone(stage: Stage, gap: Law, service: Law | Moments) -> float:
    """The wait with these stand-in gaps, which are too rough to be worth a slow exact solver."""
    queue = Queue(gap, service, stage.station.servers)
    quick = gap.memoryless or service.memoryless or never_waits(queue)
    return by_formula(queue, "auto" if quick or queue.servers > _MANY else "calibrated").mean


def _gamma_gap(index: float, rate: float) -> Law:
    """The gamma law of mean 1 whose renewals have this index of dispersion at this rate."""
    from scipy.optimize import brentq

    def miss(scv: float) -> float:
        return dispersion(Gamma(1.0, scv=scv), rate) - index

    if math.isclose(index, 1):
        return Exponential(1.0)
    if miss(1 / _MOST_SCV) >= 0:
        return Deterministic(1.0)
    scv = brentq(miss, 1 / _MOST_SCV, _MOST_SCV) if miss(_MOST_SCV) > 0 else _MOST_SCV
    return Gamma(1.0, scv=scv)


def _gap(stream: Stream) -> Law | Moments:
    return stream.arrivals.gap if isinstance(stream.arrivals, ArrivalProcess) else stream.arrivals


def _correlation(stream: Stream, rate: float) -> float:
    """What the dependence among a MAP's gaps adds to its dispersion, over the time 1 / `rate`."""
    process = stream.arrivals
    if not isinstance(process, MAP):
        return 0.0
    resolvent = rate * np.eye(len(process.d0)) - process.d0 - process.d1
    surplus = np.linalg.solve(resolvent, process.d1.sum(axis=1) - process.rate)
    return float(1 + 2 * process.initial @ surplus - dispersion(process.gap, rate / process.rate))
