"""Gaps of a Markovian arrival process, for eight replications at once."""

from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import implements
from diffq.processes import MAP, Steps, steps, walk
from diffq.simulation.variates._lanes import WIDTH
from diffq.simulation.variates._sources import draw


class Markovian(NamedTuple):
    """A hidden chain in each lane."""

    table: Steps
    phases: Ints
    rng: np.random.Generator


def markovian(process: MAP, seed: np.random.SeedSequence) -> Markovian:
    """A source whose lanes each start at a typical arrival."""
    rng = np.random.default_rng(seed)
    return Markovian(steps(process), rng.choice(len(process.d0), WIDTH, p=process.initial), rng)


@implements(draw, Markovian)
def _draw_markovian(source: Markovian, times: Floats) -> None:
    table, phases, rng = source
    for lane in range(WIDTH):
        phases[lane] = walk(table, phases[lane], rng, times[:, lane])
