"""Runs of a network, lengthened until it has settled or is seen to grow, and their estimates."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from diffq.analysis import ESTIMATES
from diffq.base.arrays import Bools, Ints
from diffq.errors import warn_accuracy
from diffq.laws import reachable
from diffq.networks._layout import by_index, layout_of, warm_up
from diffq.networks._model import Network
from diffq.simulation import (
    COUNT,
    DELAYED,
    GAP,
    SERVICE,
    TAILS,
    WAIT,
    Estimate,
    NetworkJob,
    Tallies,
    Workers,
    plan_run,
    pool,
    quantile_estimate,
    ratio,
    run_jobs,
    shortfall_of,
)

_SCHEMA = pl.Schema({"station": pl.String(), "class": pl.String(), **ESTIMATES})
_UNBOUNDED = {"mean_wait", "wait_quantile", "mean_sojourn", "mean_queue"}
_DEFAULT_CAP = 10**9  # on a run to a precision
_CONFIRMATIONS = 2  # longer runs that must show growth too
_LONG = 100  # warm-ups: one such run is confirmation enough


class NetworkEngine:
    """The simulation of one network, with checked options."""

    def __init__(
        self,
        network: Network,
        at: tuple[float, ...],
        quantiles: tuple[float, ...],
        entropy: int,
        workers: Workers,
    ) -> None:
        self._network, self._at, self._quantiles = network, at, quantiles
        self._entropy, self._workers, self._attempts = entropy, workers, itertools.count()
        self._layout = layout_of(network, by_index(network, network.population))
        self._warm_up = self._first_warm_up = warm_up(network, self._layout, entropy)
        self._stations = {
            name: np.flatnonzero(network.station_of == index)
            for index, name in enumerate(network.stations)
        }

    def frame(self, customers: float | None, precision: float | None) -> pl.DataFrame:
        """Rows for each station, each of its classes, and the whole network."""
        if precision is None:
            run, rising = self._settled(customers or min(max(1e6, 100 * self._warm_up), 1e8))
        else:
            run, rising = self._to_precision(precision, customers or _DEFAULT_CAP)
        growing = rising & (self._network.open_rates > 0)
        if growing.any():
            warn_accuracy(
                f"the queues at {self._named(growing)} keep growing, although every station's load "
                "from outside is below its capacity. The network appears to have no steady state, "
                "so their means are given as infinite. See networks.paths, and change the "
                "priorities or lower the load."
            )
        else:
            self._warn_of_rough_results(run, rising)
        return pl.DataFrame(list(self._rows(run, growing)), schema=_SCHEMA, orient="row")

    def _settled(self, customers: float) -> tuple[Tallies, Bools]:
        """A run, and the nodes that rose in it. A network that was only filling stops rising."""
        nodes = len(self._network.nodes)
        for remaining in range(_CONFIRMATIONS, -1, -1):
            plan, attempt = plan_run(self._warm_up, customers), next(self._attempts)
            shared = self._layout, plan, self._at, bool(self._quantiles), self._entropy, attempt
            jobs = [NetworkJob(*shared, index) for index in range(plan.jobs)]
            pooled = pool(run_jobs(jobs, self._workers))
            run = Tallies(pooled.sums.reshape(nodes + 1, -1, pooled.sums.shape[1]), pooled)
            rising = run.growing(self._network.station_of)
            life = plan.warm_up + plan.length
            confirmed = remaining < _CONFIRMATIONS and life > _LONG * self._first_warm_up
            if run.crowded or confirmed or not rising.any() or not remaining:
                break
            self._warm_up = 4 * life
        return run, rising

    def _to_precision(self, precision: float, cap: float) -> tuple[Tallies, Bools]:
        """Longer and longer runs. Each is fresh, so the rule for stopping adds little bias."""
        customers = min(max(1e5, 50 * self._warm_up), cap)
        while True:
            run, rising = self._settled(customers)
            shortfall = max(shortfall_of(row, precision) for row in self._targets(run))
            if shortfall <= 1 or rising.any():
                return run, rising
            if customers == cap:
                warn_accuracy(
                    f"{customers:,.0f} customers did not reach a precision of {precision:g}. "
                    "Allow more with customers=, or ask for less."
                )
                return run, rising
            customers = min(customers * min(max(1.3 * shortfall, 1.5), 100), cap)

    def _targets(self, run: Tallies) -> Iterator[Estimate]:
        """The means that must be precise. A wait under 1% of its sojourn need not be."""
        yield self._journey(run)
        for nodes in self._stations.values():
            sums = run.sums[nodes].sum(axis=0)
            if sums[COUNT].any():
                yield ratio("mean_sojourn", sums[WAIT] + sums[SERVICE], sums[COUNT])
            if 99 * sums[WAIT].sum() > sums[SERVICE].sum():
                yield ratio("mean_wait", sums[WAIT], sums[COUNT])

    def _rows(self, run: Tallies, growing: Bools) -> Iterator[tuple[Any, ...]]:
        for name, station in self._network.stations.items():
            own = self._stations[name]
            classes = station.service if isinstance(station.service, dict) else ()
            groups = {None: own} | {kind: own[[i]] for i, kind in enumerate(classes)}
            for kind, nodes in groups.items():
                for row in self._estimates(run, nodes, station.servers):
                    yield name, kind, *(_unsettled(row) if growing[nodes].any() else row)
        journey = self._journey(run)
        yield None, None, *(_unsettled(journey) if growing.any() else journey)

    def _estimates(self, run: Tallies, nodes: Ints, servers: float) -> list[Estimate]:
        visits = run.of(nodes)
        sums, count = visits.sums, visits.sums[COUNT]
        return [
            ratio("mean_wait", sums[WAIT], count),
            ratio("p_wait", sums[DELAYED], count),
            *(ratio("wait_tail", sums[TAILS + i], count, x) for i, x in enumerate(self._at)),
            *(
                quantile_estimate(visits, p)
                if count.any()
                else ratio("wait_quantile", count, count, p)
                for p in self._quantiles
            ),
            ratio("mean_sojourn", sums[WAIT] + sums[SERVICE], count),
            ratio("mean_queue", sums[WAIT], sums[GAP]),
            ratio("utilization", sums[SERVICE] / servers, sums[GAP]),
        ]

    def _journey(self, run: Tallies) -> Estimate:
        """The time from entry to exit, or between a customer's completions at the counted node."""
        if self._network.arrivals:
            return ratio("mean_sojourn", run.sums[-1, WAIT], run.sums[-1, COUNT])
        sums, counted = run.sums[:-1], self._layout.counted
        cycle = sums[reachable(self._network.matrix > 0, counted)].sum(axis=0)
        return ratio("mean_sojourn", cycle[WAIT] + cycle[SERVICE], sums[counted, COUNT].sum(axis=0))

    def _warn_of_rough_results(self, run: Tallies, rising: Bools) -> None:
        network, layout, sums = self._network, self._layout, run.sums[:-1]
        customers = run.sums[-1, COUNT].sum() + sums[layout.counted, COUNT].sum()
        if rising.any() or customers < 4 * self._first_warm_up:
            warn_accuracy(
                f"{customers:,.0f} customers are few for a network that settles so slowly, so the "
                f"intervals are rough. Use customers={50 * self._warm_up:.0e} or more."
            )
        used = (network.open_rates > 0) | reachable(network.matrix > 0, layout.start > 0)
        returning = used & (network.open_rates + network.matrix[used].sum(axis=0) > 0)
        if (rare := returning & (np.count_nonzero(sums[:, COUNT], axis=1) < 5)).any():
            warn_accuracy(
                f"fewer than five replications saw a visit end at some node of {self._named(rare)}"
                ", so its rows mean little, and are 0 if there was none. Use more customers."
            )
        queueing = used & np.isfinite(layout.servers)[network.station_of]
        if (heavy := queueing & [law.moment(3) == math.inf for law in layout.services]).any():
            warn_accuracy(
                f"service at {self._named(heavy)} has so heavy a tail that mean waits settle "
                "slowly, or may be infinite. Prefer p_wait, at= or quantiles=."
            )

    def _named(self, nodes: Bools) -> str:
        return ", ".join(repr(name) for name, own in self._stations.items() if nodes[own].any())


def _unsettled(row: Estimate) -> tuple[Any, ...]:
    """A row of a growing queue: what grows with it is infinite, and no share is a steady one."""
    return row.metric, row.at, math.inf if row.metric in _UNBOUNDED else None, None, None, None
