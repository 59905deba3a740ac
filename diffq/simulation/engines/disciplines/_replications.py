"""Eight replications under any discipline, event by event.

Customers are measured by when they arrive. Arrivals go on, unmeasured, until the last measured
customer has left, so that those whom a discipline keeps longest count in full.

A first-come, first-served queue runs alongside on the same customers. Its controls have mean zero
whatever is estimated with them, and on one server its work is that of every discipline here.
"""

import math
from collections.abc import Iterator

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import in_place_kernel
from diffq.laws import Discrete
from diffq.model import Queue, fitted_laws, never_waits
from diffq.simulation.engines.disciplines._customers import Arrivals, read
from diffq.simulation.engines.disciplines._lines import BATCH, Line, Policy, priority_classes
from diffq.simulation.engines.fcfs import Open, empty_station, record, serve
from diffq.simulation.run import (
    DELAYED,
    GROUP_ROWS,
    WAIT,
    Monitor,
    Plan,
    Tally,
    Wanted,
    add_to_group,
    count_in_bin,
    count_sojourn,
    empty_tally,
)
from diffq.simulation.variates import (
    BLOCK,
    WIDTH,
    Renewal,
    aligned,
    arrival_source,
    fill,
    quantile_table,
    renewal,
    stream,
)


def run_events(
    queue: Queue,
    plan: Plan,
    tally: Tally,
    seed: np.random.SeedSequence,
    monitor: Monitor,
    sizes: tuple[float, ...],
) -> None:
    """Fill the tally, with the means of each class and of each band of `sizes`."""
    gaps, feed = arrival_source(queue, stream(seed, 0))
    if feed:
        feed.stock(BATCH)
    for steps in _Replications(queue, gaps, seed).run(tally, plan.warm_up, plan.length, sizes):
        if monitor.stop.is_set():
            break
        if feed:  # a batch is as long as the longest line, at most
            feed.stock(max(BATCH, feed.drawn))
        monitor.steps += steps


class _Replications:
    """Eight lines and the sources of their customers."""

    def __init__(self, queue: Queue, gaps: object, seed: np.random.SeedSequence) -> None:
        (_, service), mixture = fitted_laws(queue), priority_classes(queue)
        laws = mixture.laws if mixture else ()
        choices, labels, *classes = stream(seed, 3).spawn(2 + len(laws))
        rng = np.random.default_rng(choices)
        self._policy = Policy(
            queue.discipline, math.inf if never_waits(queue) else queue.servers, service.mean
        )
        self._gaps, self._services = gaps, renewal(quantile_table(service), stream(seed, 1))
        self._lines = [Line(self._policy, rng) for _ in range(WIDTH)]
        self._labels: Renewal | None = None  # of a customer's class, counted from 1
        if mixture:
            numbers = Discrete(np.arange(len(laws)) + 1.0, mixture.probabilities)
            self._labels = renewal(quantile_table(numbers), labels)
        self._classes = [
            renewal(quantile_table(law), own) for law, own in zip(laws, classes, strict=True)
        ]

    def run(
        self, tally: Tally, warm_up: int, length: int, bands: tuple[float, ...]
    ) -> Iterator[int]:
        """Fill the tally, and yield the steps of each batch that count as progress."""
        _, servers, mean_service = self._policy
        station = empty_station(servers, mean_service, Open())
        shadow = empty_tally(tally.servers, mean_service, tally.mean_gap, Wanted())
        classes, edges = len(self._classes), np.array(bands, dtype=float)
        first, end, unfinished = 0, warm_up + length, WIDTH * length
        while unfinished:
            steps = max(BATCH, *(line.present for line in self._lines))
            stop = warm_up if first < warm_up else end if first < end else 2 * first - end + BLOCK
            steps = min(steps, stop - first)
            gaps, (sizes, labels) = _drawn(self._gaps, steps), self._customers(steps)
            if first == warm_up:
                shadow.sums[:] = 0.0
            if first < end:
                _follow_in_order(station, shadow, gaps, sizes, aligned(BLOCK, WIDTH))
            for lane, line in enumerate(self._lines):
                columns = (np.ascontiguousarray(array[:, lane]) for array in (gaps, sizes, labels))
                gone = line.admit(Arrivals._make((*columns, first)))
                unfinished -= _record_departures(tally, lane, gone, warm_up, end, classes, edges)
            yield steps if first < end else 0
            first += steps
        tally.sums[:WAIT] = shadow.sums[:WAIT]

    def _customers(self, steps: int) -> tuple[Floats, Floats]:
        """The sizes and the classes of a batch."""
        if self._labels is None:
            return _drawn(self._services, steps), np.zeros((steps, WIDTH))
        labels = np.rint(_drawn(self._labels, steps)) - 1
        codes, sizes = labels.astype(np.uint8).ravel(), aligned(steps, WIDTH)
        counts = np.bincount(codes, minlength=len(self._classes))
        sizes.ravel()[np.argsort(codes, kind="stable")] = np.concatenate(
            [
                _drawn(source, count // WIDTH + 1).ravel()[:count]
                for source, count in zip(self._classes, counts, strict=True)
            ]
        )
        return sizes, labels


def _drawn(source: object, steps: int) -> Floats:
    times = aligned(steps, WIDTH)
    fill(source, times)
    return times


@in_place_kernel
def _follow_in_order(
    station: object, tally: Tally, all_gaps: Floats, all_sizes: Floats, scratch: Floats
) -> None:
    for done in range(0, len(all_gaps), BLOCK):
        gaps, sizes = all_gaps[done : done + BLOCK], all_sizes[done : done + BLOCK]
        serve(station, gaps, sizes, scratch[: len(gaps)])
        record(tally, gaps, sizes, scratch[: len(gaps)])


@in_place_kernel
def _record_departures(
    tally: Tally, lane: int, gone: Floats, start: int, end: int, classes: int, edges: Floats
) -> int:
    """Add the customers numbered from `start` to before `end`, and return how many there were."""
    sums, levels, histogram = tally.sums, tally.levels, tally.histogram
    groups, measured = DELAYED + len(levels), 0
    for row in range(len(gone)):
        customer = read(gone, row)
        if not start <= customer.number < end:
            continue
        wait, measured = customer.key, measured + 1
        sums[WAIT, lane] += wait
        for index in range(len(levels)):
            sums[DELAYED + index, lane] += wait > levels[index]
        if len(histogram) and wait > levels[0]:
            count_in_bin(histogram, lane, wait, levels[0])
        count_sojourn(tally, lane, wait + customer.size)
        if classes:
            add_to_group(sums, groups + GROUP_ROWS * int(customer.kind), lane, wait, customer.size)
        if len(edges) and customer.size <= edges[-1]:
            band = classes + int(np.searchsorted(edges, customer.size))
            add_to_group(sums, groups + GROUP_ROWS * band, lane, wait, customer.size)
    return measured
