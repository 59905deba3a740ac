"""Intervals whose rate is known only roughly: the forecast's, times a gamma factor G of mean 1.

A call is more likely to come on a busy day. So a figure over all calls averages over the
size-biased law of G, which is gamma with a shape that is larger by 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from diffq.base.arrays import Floats, Ints
from diffq.numerics import blocking
from diffq.staffing._callers import Callers
from diffq.staffing._models import Formula, erlang_c
from diffq.staffing._targets import Columns, joined

_RARE = 1e-5  # the probability left out at each end of the law of the load
_IDLE = 6.0  # with this many standard deviations of spare agents, nobody waits
_BLOCK = 2048  # rows at a time, since each becomes a row of nodes
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_KNOTS = chebyshev.chebpts1(16)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_KNOTS, _KNOTS.size - 1))


def busy_day(error: float, confidence: float) -> float:
    """The factor on the rate that is not exceeded with the probability `confidence`."""
    return float(special.gammaincinv(error**-2, confidence)) * error**2


@dataclass(frozen=True)
class OverAllCalls:
    """The `Formula` that averages another over the error in the load.

    Figures change fastest where the load passes the agents, and where the callers who would stay
    for the time `within` do. So there is a Gauss rule on each side of those loads, with nodes that
    crowd toward them.
    """

    known: Formula
    callers: Callers
    within: float

    def __call__(self, agents: Ints, load: Floats, aht: Floats) -> Columns:
        order = np.argsort(agents, kind="stable")  # rows with the same agents share some work
        blocks = np.array_split(order, 1 + load.size // _BLOCK)
        found = joined([self._averaged(agents[rows], load[rows], aht[rows]) for rows in blocks])
        back = np.argsort(order)
        return {name: values[back] for name, values in found.items()}

    def _averaged(self, agents: Ints, load: Floats, aht: Floats) -> Columns:
        error = self.callers.forecast_error
        shape, scale = error**-2 + 1, load * error**2
        low, high = (special.gammaincinv(shape, p) * scale for p in (_RARE, 1 - _RARE))
        root = np.sqrt(np.maximum(agents, 1) * max(self.callers.variability, 1))
        idle = np.maximum(agents - _IDLE * root, 0)
        below: Floats = special.gammainc(shape, idle / scale).astype(np.float64)
        sums = {"service_level": below.copy(), "p_wait": np.zeros_like(load)}
        # The share of their time that agents work is an average over days, and not over calls.
        sums["occupancy"] = below * load / np.maximum(agents, 1)
        since = idle
        for until, steep, width in self._panels(agents.astype(np.float64), aht, root):
            mass = special.gammainc(shape, until / scale) - below
            first, last = np.maximum(since, low), np.minimum(until, high)
            rows = np.flatnonzero(last > first)
            x, weights = _nodes(first[rows], last[rows], steep[rows], width[rows])
            log_density = (shape - 1) * np.log(x) - x / scale[rows]
            weights *= np.exp(log_density - log_density.max(axis=0))
            weights *= mass[rows] / weights.sum(axis=0)
            found = self._at_nodes(agents[rows], x, aht[rows])
            found["occupancy"] *= load[rows] / x
            for name, values in found.items():
                total = sums.setdefault(name, np.zeros_like(load))
                total[rows] += (weights * values).sum(axis=0)
            since, below = until, below + mass
        if self.callers.patience is None:  # on an overloaded day, all wait, and for ever longer
            sums["p_wait"] += 1 - below
            sums["occupancy"] += special.gammaincc(shape - 1, agents / scale)
            sums["mean_wait"] = np.full_like(load, np.inf)
        return {n: x if n == "mean_wait" else np.minimum(x, 1.0) for n, x in sums.items()}

    def _at_nodes(self, agents: Ints, loads: Floats, aht: Floats) -> Columns:
        if self.callers.markovian and self.callers.patience is None:
            return erlang_c(agents, loads, aht, self.within, _erlang_b(agents, loads))
        found = self.known(np.tile(agents, len(loads)), loads.ravel(), np.tile(aht, len(loads)))
        return {name: values.reshape(loads.shape) for name, values in found.items()}

    def _panels(self, agents: Floats, aht: Floats, root: Floats) -> list[tuple[Floats, ...]]:
        """Where each panel of loads ends, where its figures are steep, and over what width."""
        if (patience := self.callers.patience) is None:
            return [(agents, agents, root / np.sqrt(1 + root * self.within / aht))]
        growth = 1 / max(patience.sf(self.within), 1e-9)
        late, endless = agents * growth, np.full_like(agents, np.inf)
        apart = late - agents > 2 * root
        middle = np.where(apart, (agents + late) / 2, endless)
        return [
            (agents, agents, root),
            (middle, agents, root),
            (np.where(apart, late, endless), late, root * growth / 2),
            (endless, late, root * growth / 2),
        ]


def _nodes(since: Floats, until: Floats, steep: Floats, width: Floats) -> tuple[Floats, Floats]:
    """Loads from `since` to `until`, and weights in proportion to theirs: a column for each row."""
    first, last = (np.arcsinh((end - steep) / width) for end in (since, until))
    growth = np.exp(first + (last - first) * (_POINTS[:, None] + 1) / 2)
    loads = steep + width * (growth - 1 / growth) / 2
    return np.maximum(loads, since), _WEIGHTS[:, None] * (growth + 1 / growth)


def _erlang_b(agents: Ints, loads: Floats) -> Floats:
    """At loads between the idle ones and `agents`, from a series for each number of agents.

    It is the Poisson mass at m over P(N ≤ m), and the second is smooth enough to interpolate.
    """

    def log_mass(m: Floats | Ints, x: Floats) -> Floats:
        return np.asarray(m * np.log(x / m) + m - x)

    distinct, places = np.unique(agents.astype(np.float64), return_inverse=True)
    half = np.minimum(distinct, _IDLE * np.sqrt(distinct)) / 2
    m, knots = np.broadcast_arrays(distinct, distinct + half * (_KNOTS[:, None] - 1))
    series = _TO_SERIES @ (np.log(blocking(m, knots)) - log_mass(m, knots))
    smooth = chebyshev.chebval((loads - agents) / half[places] + 1, series[:, places], tensor=False)
    return np.asarray(np.exp(smooth + log_mass(agents, loads)))
