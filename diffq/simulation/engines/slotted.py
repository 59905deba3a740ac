"""Queues in slotted time: Q′ = max(Q − service, 0) + arrivals, with one action in each slot."""

from dataclasses import dataclass

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import kernel
from diffq.laws import Law
from diffq.simulation.run import Monitor, Summary
from diffq.simulation.variates import WIDTH, fill, quantile_table, renewal

_WORK = 1 << 17  # table entries looked at in each lane, between looks at Ctrl-C


@dataclass(frozen=True)
class SlottedJob:
    """Eight replications. Its sums are the slots, the customers present and the cost."""

    arrivals: list[Law]
    actions: Floats  # the first is idling, which so wins every tie
    costs: Floats
    weight: float
    mix: Law | None  # of the action's index, if it is drawn without a look at the queues
    warm_up: int
    length: int
    entropy: int
    index: int

    @property
    def name(self) -> str:
        return str(self.index)

    @property
    def steps(self) -> int:
        return self.warm_up + self.length

    def run(self, monitor: Monitor) -> Summary:
        laws = [*self.arrivals, *([self.mix] if self.mix else [])]
        seeds = np.random.SeedSequence(self.entropy, spawn_key=(self.index,)).spawn(len(laws))
        sources = [
            renewal(quantile_table(law), seed) for law, seed in zip(laws, seeds, strict=True)
        ]
        chunk = max(_WORK // self.actions.size, 1)
        queues, sums = np.zeros((WIDTH, len(self.arrivals))), np.zeros((3, WIDTH))
        for steps in self.warm_up, self.length:
            sums[:] = 0
            for done in range(0, steps, chunk):
                if monitor.stop.is_set():
                    break
                draws = np.empty((len(laws), min(chunk, steps - done), WIDTH))
                for source, rows in zip(sources, draws, strict=True):
                    fill(source, rows)
                _schedule(queues, draws, self.actions, self.costs, self.weight, sums)
                monitor.steps += draws.shape[1]
        return Summary(sums, np.empty((0, WIDTH + 2)))


@kernel
def _schedule(
    queues: Floats, draws: Floats, actions: Floats, costs: Floats, weight: float, sums: Floats
) -> None:
    """Take the action that was drawn, if `draws` has a row for it, or else the weightiest."""
    count = queues.shape[1]
    for slot in range(draws.shape[1]):
        for lane in range(WIDTH):
            chosen, best = 0, 0.0
            if len(draws) > count:
                chosen = int(draws[count, slot, lane])
            else:
                for action in range(1, len(actions)):
                    score = -weight * costs[action]
                    for queue in range(count):
                        score += queues[lane, queue] * actions[action, queue]
                    if score > best:
                        chosen, best = action, score
            sums[0, lane] += 1
            sums[2, lane] += costs[chosen]
            for queue in range(count):
                sums[1, lane] += queues[lane, queue]
                left = max(queues[lane, queue] - actions[chosen, queue], 0.0)
                queues[lane, queue] = left + draws[queue, slot, lane]
