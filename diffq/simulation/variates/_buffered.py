"""Gaps of any process, made outside the kernels and handed to them through a ring."""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import implements
from diffq.errors import InputError
from diffq.processes import PIECE, ArrivalProcess, Reader
from diffq.simulation.variates._lanes import WIDTH
from diffq.simulation.variates._sources import draw

RING = 1 << 18  # steps
_MOST_SKIPPED = 10**7


class Buffered(NamedTuple):
    """A ring of gaps for each lane, and how many steps have been drawn."""

    ring: Floats
    drawn: Ints


class Feed:
    """Keeps a `Buffered` source stocked from eight independent samples of a process."""

    def __init__(self, process: ArrivalProcess, seed: np.random.SeedSequence) -> None:
        self.source = Buffered(np.empty((WIDTH, RING)), np.zeros(1, np.int64))
        self._lanes = [
            lane_reader(process, np.random.default_rng(own)) for own in seed.spawn(WIDTH)
        ]
        self._made = 0

    @property
    def drawn(self) -> int:
        """The steps that kernels have taken."""
        return int(self.source.drawn[0])

    def stock(self, steps: int) -> None:
        """Make the next `steps` ready, or as many as the ring holds."""
        if self.drawn > self._made:
            raise InputError(
                f"over {RING:,} customers were present at once, too many to simulate with these "
                "arrivals and this discipline. Use trace, or a lower load."
            )
        places = np.arange(self._made, self.drawn + min(steps, RING)) % RING
        for row, lane in zip(self.source.ring, self._lanes, strict=True):
            row[places] = lane.take(places.size)
        self._made += places.size


def lane_reader(process: ArrivalProcess, rng: np.random.Generator) -> Reader:
    """A sample that starts at a random arrival of its cycle, so that no hour is favoured."""
    reader = Reader(process._stream(rng))
    cycle = process.mixing_time * process.rate
    if cycle > _MOST_SKIPPED:
        raise InputError(
            f"the arrivals take {cycle:.3g} customers to repeat or to mix, and at most "
            f"{_MOST_SKIPPED:,} can be simulated. Use trace."
        )
    skipped = int(rng.random() * cycle)
    for done in range(0, skipped, PIECE):
        reader.take(min(PIECE, skipped - done))
    return reader


@implements(draw, Buffered)
def _draw_buffered(source: Buffered, times: Floats) -> None:
    ring, drawn = source
    for lane in range(WIDTH):
        for step in range(len(times)):
            times[step, lane] = ring[lane, (drawn[0] + step) % RING]
    drawn[0] += len(times)
