"""The steady state of a network, run again with a longer warm-up until it has settled or grows."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from diffq.base.arrays import Bools, Floats, Ints
from diffq.laws import reachable
from diffq.model import discipline_of
from diffq.simulation.engines._long_jobs import Missed, missed
from diffq.simulation.engines._metrics import Metrics
from diffq.simulation.engines.network._events import Recorder
from diffq.simulation.engines.network._replication import Layout, Replication
from diffq.simulation.run import (
    BINS,
    COUNT,
    GAP,
    SERVICE,
    TAILS,
    TIE,
    WAIT,
    Engine,
    Estimate,
    Monitor,
    Plan,
    Pooled,
    Summary,
    empty_histograms,
    mean_of,
    plan_run,
    ratio,
)
from diffq.simulation.variates import WIDTH, stream

EARLY, LATE, CROWDED = -3, -2, -1
"""After the tails: the mean number present in the second quarter of a replication's life and in
its second half, and whether it had to stop."""

_UNBOUNDED = {"mean_wait", "wait_quantile", "mean_sojourn", "mean_queue"}
_CONFIRMATIONS = 2  # longer runs that must show growth too
_LONG = 100  # warm-ups: one such run is confirmation enough


class Group(NamedTuple):
    """The nodes that share some rows of the result: a station, or one of its classes."""

    station: str
    kind: str | None
    nodes: Ints


def blank_recorder(nodes: int, at: tuple[float, ...] = ()) -> Recorder:
    """A recorder that takes no samples and keeps no histogram."""
    sums, samples = np.zeros((nodes + 1, TAILS + len(at) + 3)), np.zeros((0, nodes), np.int64)
    return Recorder(sums, np.array(at, float), np.zeros((0, 0, 0)), 0, np.zeros(0), samples)


class NetworkEngine(Engine[list[tuple[Any, ...]]]):
    """Rows for each group of nodes, and a last one for the whole network."""

    limit = 1e9

    def __init__(
        self,
        layout: Layout,
        groups: list[Group],
        warm_up: float,
        at: tuple[float, ...],
        quantiles: tuple[float, ...],
    ) -> None:
        self.layout, self.groups, self.warm_up = layout, groups, warm_up
        self.at, self.quantiles, self.cost = at, quantiles, 10.0 * len(layout.servers)
        entries = np.isin(np.arange(len(layout.services)), list(layout.arrivals))
        self._open = reachable(layout.matrix > 0, entries)
        self._used = self._open | reachable(layout.matrix > 0, layout.start > 0)
        self._returning = self._used & (entries | layout.matrix[self._used].any(axis=0))

    @property
    def usual(self) -> float:
        return min(max(1e6, 100 * self.warm_up), 1e8)

    def plan(self, warm_up: float, customers: float) -> Plan:
        # A warm-up that was lengthened to tell filling from growth is not to be cut.
        return (
            super().plan(warm_up, customers)
            if warm_up == self.warm_up
            else plan_run(warm_up, customers)
        )

    def replicate(self, plan: Plan, seed: np.random.SeedSequence, monitor: Monitor) -> Summary:
        """One replication after another."""
        nodes, sums = len(self.layout.services), []
        bins = empty_histograms(nodes * bool(self.quantiles))
        histograms = bins.reshape(len(bins) // BINS, BINS, bins.shape[1])
        for lane in range(WIDTH):
            recorder = blank_recorder(nodes, self.at)._replace(histograms=histograms, lane=lane)
            replication = Replication(self.layout, stream(seed, lane))
            for _ in _live(replication, recorder, plan):
                monitor.steps = (lane * (plan.warm_up + plan.length) + replication.counted) // WIDTH
                if monitor.stop.is_set():
                    return Summary(recorder.sums)
            sums.append(recorder.sums.ravel())
        return Summary(np.column_stack(sums), bins)

    def longer_warm_up(self, run: Pooled, tries: int) -> float | None:
        """A network that was only filling stops rising."""
        life = run.plan.warm_up + run.plan.length
        confirmed = tries == _CONFIRMATIONS or (tries and life > _LONG * self.warm_up)
        if confirmed or self._sums(run)[0, CROWDED].any() or not self._rising(run).any():
            return None
        return 4 * life

    def targets(self, run: Pooled) -> Iterator[Estimate]:
        """The means that must be precise. A wait under 1% of its sojourn need not be."""
        if self._rising(run).any():
            return
        yield self._journey(run)
        for group in self._stations:
            metrics = self._metrics(run, group.nodes)
            if metrics.sums[COUNT].any():
                yield metrics.mean_sojourn()
            if 99 * metrics.sums[WAIT].sum() > metrics.sums[SERVICE].sum():
                yield metrics.mean_wait

    def least_error(self, run: Pooled, customers: float) -> float:
        longer = customers / run.plan.customers
        return max(
            self._metrics(run, group.nodes, longer).hidden_wait / stay
            for group in self._stations
            for stay in [self._metrics(run, group.nodes).mean_sojourn().high or 1.0]
        )

    def result(self, run: Pooled) -> list[tuple[Any, ...]]:
        growing = self._rising(run) & self._open
        rows: list[tuple[Any, ...]] = [
            (station, kind, *(_unsettled(row) if growing[nodes].any() else row))
            for station, kind, nodes in self.groups
            for row in self._estimates(run, nodes)
        ]
        journey = self._journey(run)
        return [*rows, (None, None, *(_unsettled(journey) if growing.any() else journey))]

    def doubts(self, run: Pooled) -> Iterator[str]:
        layout, sums, rising = self.layout, self._sums(run), self._rising(run)
        if (growing := rising & self._open).any():
            yield (
                f"the queues at {self._named(growing)} keep growing, although every station's load "
                "from outside is below its capacity. The network appears to have no steady state, "
                "so their means are given as infinite. See networks.paths, and change the "
                "priorities or lower the load."
            )
            return
        customers = sums[-1, COUNT].sum() + sums[:-1][layout.counted, COUNT].sum()
        if rising.any() or customers < 4 * self.warm_up:
            yield (
                f"{customers:,.0f} customers are few for a network that settles so slowly, so the "
                f"intervals are rough. Use customers={50 * run.plan.warm_up:.0e} or more."
            )
        if (rare := self._returning & (np.count_nonzero(sums[:-1, COUNT], axis=1) < 5)).any():
            yield (
                f"fewer than five replications saw a visit end at some node of {self._named(rare)}"
                ", so its rows mean little, and are 0 if there was none. Use more customers."
            )
        queueing = self._used & np.isfinite(layout.servers)[layout.station_of]
        if (heavy := queueing & [law.moment(3) == math.inf for law in layout.services]).any():
            yield (
                f"service at {self._named(heavy)} has so heavy a tail that mean waits settle "
                "slowly, or may be infinite. Prefer p_wait, at= or quantiles=."
            )
        unseen = np.zeros_like(heavy)
        for group in self._stations:
            unseen[group.nodes] = self._metrics(run, group.nodes).misses_long_jobs
        if (unseen := unseen & ~heavy & [law.scv > 1 for law in layout.services]).any():
            yield (
                f"{customers:,.0f} customers hold too few of the longest service times at "
                f"{self._named(unseen)}, so the waits there and after it are likely to be low. "
                "Use more customers."
            )

    @property
    def _stations(self) -> list[Group]:
        return [group for group in self.groups if group.kind is None]

    def _named(self, nodes: Bools) -> str:
        return ", ".join(repr(name) for name, _, own in self._stations if nodes[own].any())

    def _sums(self, run: Pooled) -> Floats:
        """By node (and then for whole journeys), row of a `Tally`, and replication."""
        return run.sums.reshape(len(self.layout.services) + 1, -1, run.sums.shape[1])

    def _metrics(self, run: Pooled, nodes: Ints, longer: float = 1.0) -> Metrics:
        """Of the visits to some nodes of one station, with what a `longer` run would miss."""
        layout, every = self.layout, self._sums(run)[:-1]
        station = layout.station_of[nodes[0]]
        beside, servers = np.flatnonzero(layout.station_of == station), layout.servers[station]
        sums, time = every[nodes].sum(axis=0), float(every[0, GAP].sum()) or 1.0
        sums[GAP] = every[0, GAP]
        visits = every[beside, COUNT].sum(axis=1)
        laws = [layout.services[node] for node in beside]
        work = float(visits @ [law.mean for law in laws]) or laws[0].mean
        mean, load = work / max(visits.sum(), 1.0), min(work / time, (1 - 1e-6) * servers)
        if not self._open[beside].all() and servers < math.inf:
            # Customers who cycle may keep it busy all the time, but they are only so many.
            from_outside = float((visits * self._open[beside]) @ [law.mean for law in laws]) / time
            spare = max(servers - from_outside, 0.0) / float(1 + layout.start.sum())
            load = min(load, servers - spare)
        order = discipline_of(layout.disciplines[station])
        # In a closed network the line is no longer than the population.
        most = math.inf if self._open[beside].any() else float(layout.start.sum())
        blocking = servers if most > servers and not order.symmetric else math.inf
        settling = time / run.plan.customers * (run.plan.warm_up + run.plan.length / 2)
        parts = [
            missed(
                law, count / time, load, blocking, longer * count, longer * settling, most * mean
            )
            for law, count in zip(laws, visits, strict=True)
            if count
        ]
        worst = max(parts, key=lambda part: part.wait, default=Missed())
        unseen = worst._replace(load=sum(p.load for p in parts), wait=sum(p.wait for p in parts))
        can_wait = most > servers and self._returning[nodes].any()
        cluster = 1 / (1 - load / servers) if can_wait else 0.0
        return Metrics(sums, servers, load, mean, unseen, cluster, line=most * mean)

    def _estimates(self, run: Pooled, nodes: Ints) -> Iterator[Estimate]:
        metrics = self._metrics(run, nodes)
        yield metrics.mean_wait
        yield metrics.p_wait()
        yield from (metrics.wait_tail(TAILS + i, level) for i, level in enumerate(self.at))
        if self.quantiles:
            tie = TIE * min(law.mean for law in self.layout.services)
            waits = metrics.tail(run.histogram(nodes), tie, math.inf if metrics.cluster else 0.0)
            yield from (waits.quantile("wait_quantile", p) for p in self.quantiles)
        yield from (metrics.mean_sojourn(), metrics.mean_queue(), metrics.utilization())

    def _journey(self, run: Pooled) -> Estimate:
        """The time from entry to exit, or between a customer's completions at the counted node."""
        sums, counted = self._sums(run), self.layout.counted
        if self.layout.arrivals:
            within, total, count = self._open, sums[-1, WAIT], sums[-1, COUNT]
        else:
            within = reachable(self.layout.matrix > 0, counted)
            cycle = sums[:-1][within].sum(axis=0)
            total, count = cycle[WAIT] + cycle[SERVICE], sums[:-1][counted, COUNT].sum(axis=0)
        stations = [self._metrics(run, g.nodes) for g in self._stations if within[g.nodes].any()]
        hidden = sum(each.hidden_sojourn * each.sums[COUNT].sum() for each in stations)
        return ratio("mean_sojourn", total, count).widened(float(hidden / max(count.sum(), 1)))

    def _rising(self, run: Pooled) -> Bools:
        """The nodes that hold more and more customers.

        Linear growth doubles the mean from the early stretch to the late one. It can swing between
        stations, so the whole network is tested as well as each station.
        """
        sums, station_of = self._sums(run), self.layout.station_of
        early, late = sums[:-1, EARLY], sums[:-1, LATE]
        rise = (late - early).mean(axis=1)
        groups = [station_of == station for station in np.unique(station_of)]
        found = np.zeros(len(rise), bool)
        for nodes in *groups, ~found:
            stopped = sums[0, CROWDED].any() and nodes.all()
            if stopped or _has_risen(early[nodes].sum(axis=0), late[nodes].sum(axis=0)):
                found |= nodes & (rise > 0.05 * rise[nodes].max())
        return found


def _live(replication: Replication, recorder: Recorder, plan: Plan) -> Iterator[None]:
    """Run one replication to its end, yielding every few moments."""
    warm_up, life = plan.warm_up, plan.warm_up + plan.length
    warming = recorder._replace(histograms=np.zeros((0, 0, 0)))
    times, areas, began = {}, {}, 0.0
    for goal in sorted({life // 4, life // 2, warm_up, life}):
        yield from replication.run(warming if goal <= warm_up else recorder, goal)
        if replication.crowded:
            recorder.sums[:-1, LATE], recorder.sums[:, CROWDED] = replication.present, 1
            break
        times[goal], areas[goal] = replication.time, replication.areas
        if goal == warm_up:
            recorder.sums[:], began = 0.0, replication.time
    else:
        for column, a, b in (EARLY, life // 4, life // 2), (LATE, life // 2, life):
            recorder.sums[:-1, column] = (areas[b] - areas[a]) / (times[b] - times[a] or 1.0)
    recorder.sums[:, GAP] = replication.time - began


def _has_risen(early: Floats, late: Floats) -> bool:
    rise, error = mean_of(late - early, np.ones_like(early))
    return bool(rise > max(0.25 * early.mean(), 3 * error, 1.0))


def _unsettled(row: Estimate) -> tuple[Any, ...]:
    """A row of a growing queue: what grows with it is infinite, and no share is a steady one."""
    return row.metric, row.at, math.inf if row.metric in _UNBOUNDED else None, None, None, None
