"""The tallies of a whole run, joined as they come in."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.simulation.run._plan import Plan
from diffq.simulation.run._tally import ATOM, BINS, HITS, LEAST, MOST, TIE, Summary
from diffq.simulation.variates import WIDTH

_GROUPS = 4  # of jobs: so 32 batches of replications, however many there are


class Histogram(NamedTuple):
    """Positive times, by bin."""

    counts: Floats  # a column for each batch of replications
    least: Floats
    most: Floats
    atom: Floats
    hits: Floats


class Pooled(NamedTuple):
    """The tallies of a whole run."""

    plan: Plan
    sums: Floats  # a column for each replication
    histograms: Histogram  # any number, one below another
    steps: Floats  # as `Tally.steps`, with a column for each batch

    def histogram(self, numbers: Ints | list[int]) -> Histogram:
        """Some of the histograms, taken together."""
        counts, least, most, atom, hits = (
            part.reshape(-1, BINS, *part.shape[1:])[numbers] for part in self.histograms
        )
        joined = atom[0], hits[0]
        for other in zip(atom[1:], hits[1:], strict=True):
            joined = _commoner_atom(*joined, *other)
        return Histogram(counts.sum(axis=0), least.min(axis=0), most.max(axis=0), *joined)


def pool(summaries: Iterable[Summary], plan: Plan) -> Pooled:
    """Join the summaries of a plan's jobs, in memory that hardly grows with their number."""
    sums: list[Floats] = []
    groups = min(plan.jobs, _GROUPS)
    for index, (own, bins, own_steps) in enumerate(summaries):
        if not sums:
            counts, steps = (np.zeros((len(x), groups, WIDTH)) for x in (bins, own_steps))
            least, (most, atom, hits) = np.full(len(bins), np.inf), np.zeros((3, len(bins)))
        sums.append(own)
        if len(bins):
            counts[:, index % groups] += bins[:, :WIDTH]
            least, most = np.minimum(least, bins[:, LEAST]), np.maximum(most, bins[:, MOST])
            atom, hits = _commoner_atom(atom, hits, bins[:, ATOM], bins[:, HITS])
        if len(own_steps) == len(steps):
            steps[:, index % groups] += own_steps
        else:  # a checkpoint of format 1 has none
            steps = steps[:0]
    histograms = Histogram(counts.reshape(-1, groups * WIDTH), least, most, atom, hits)
    return Pooled(plan, np.hstack(sums), histograms, steps.reshape(-1, groups * WIDTH))


def _commoner_atom(
    atom: Floats, hits: Floats, other: Floats, more: Floats
) -> tuple[Floats, Floats]:
    same = np.abs(atom - other) <= TIE * other
    return np.where(more > hits, other, atom), np.where(same, hits + more, np.maximum(hits, more))
