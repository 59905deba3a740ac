"""Eight replications of a network as a job, and the signs of growth in what comes back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Bools, Floats, Ints
from diffq.simulation.engines.network._events import Recorder
from diffq.simulation.engines.network._replication import Layout, Replication
from diffq.simulation.run import GAP, TAILS, Monitor, Plan, Pooled, Summary, empty_tally
from diffq.simulation.variates import WIDTH

EARLY, LATE, CROWDED = -3, -2, -1
"""After the tails: the mean number present in the second quarter of a replication's life and in
its second half, and whether it had to stop."""


def blank_recorder(nodes: int, at: tuple[float, ...] = ()) -> Recorder:
    """A recorder that takes no samples and keeps no histogram."""
    sums, samples = np.zeros((nodes + 1, TAILS + len(at) + 3)), np.zeros((0, nodes), np.int64)
    return Recorder(sums, np.array(at, float), np.zeros((0, 0, 0)), 0, np.zeros(0), samples)


@dataclass(frozen=True)
class NetworkJob:
    """Eight replications, one after another."""

    layout: Layout
    plan: Plan
    at: tuple[float, ...]
    histogram: bool
    entropy: int
    attempt: int
    index: int

    @property
    def name(self) -> str:
        return f"{self.attempt}-{self.index}"

    @property
    def steps(self) -> int:
        return WIDTH * (self.plan.warm_up + self.plan.length)

    def run(self, monitor: Monitor) -> Summary:
        nodes, sums = len(self.layout.services), []
        bins = empty_tally(1, 1.0, (), self.histogram).histogram
        histograms = np.tile(bins, (nodes * self.histogram, 1, 1))
        for lane in range(WIDTH):
            seed = np.random.SeedSequence(self.entropy, spawn_key=(self.attempt, self.index, lane))
            recorder = blank_recorder(nodes, self.at)._replace(histograms=histograms, lane=lane)
            self._replicate(Replication(self.layout, seed), recorder, monitor)
            sums.append(recorder.sums.ravel())
            if monitor.stop.is_set():
                break
        return Summary(np.column_stack(sums), histograms.reshape(-1, bins.shape[1]))

    def _replicate(self, replication: Replication, recorder: Recorder, monitor: Monitor) -> None:
        warm_up, life, steps = self.plan.warm_up, self.steps // WIDTH, monitor.steps
        warming = recorder._replace(histograms=np.zeros((0, 0, 0)))
        times, areas, began = {}, {}, 0.0
        for goal in sorted({life // 4, life // 2, warm_up, life}):
            for _ in replication.run(warming if goal <= warm_up else recorder, goal):
                monitor.steps = steps + replication.counted
                if monitor.stop.is_set():
                    return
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


class Tallies(NamedTuple):
    """A whole run, by node."""

    sums: Floats  # by node (and then for whole journeys), column of a `Tally`, and replication
    pooled: Pooled

    @property
    def crowded(self) -> bool:
        return bool(self.sums[0, CROWDED].any())

    def of(self, nodes: Ints) -> Pooled:
        """The visits to some nodes, taken together."""
        count, (_, counts, least, most, _) = len(self.sums) - 1, self.pooled
        sums, bins = self.sums[nodes].sum(axis=0), len(least) // count
        sums[GAP] = self.sums[0, GAP]
        return Pooled(
            sums,
            counts.reshape(count, bins, counts.shape[1])[nodes].sum(axis=0),
            least.reshape(count, bins)[nodes].min(axis=0),
            most.reshape(count, bins)[nodes].max(axis=0),
        )

    def growing(self, station_of: Ints) -> Bools:
        """The nodes that hold more and more customers.

        Linear growth doubles the mean from the early stretch to the late one. It can swing between
        stations, so the whole network is tested as well as each station.
        """
        early, late = self.sums[:-1, EARLY], self.sums[:-1, LATE]
        rise = (late - early).mean(axis=1)
        groups = [station_of == station for station in np.unique(station_of)]
        found = np.zeros(len(rise), bool)
        for nodes in *groups, ~found:
            whole = self.crowded and nodes.all()
            if whole or _has_risen(early[nodes].sum(axis=0), late[nodes].sum(axis=0)):
                found |= nodes & (rise > 0.05 * rise[nodes].max())
        return found


def _has_risen(early: Floats, late: Floats) -> bool:
    rise = late - early
    error = rise.std(ddof=1) / np.sqrt(rise.size)
    return bool(rise.mean() > max(0.25 * early.mean(), 3 * error, 1.0))
