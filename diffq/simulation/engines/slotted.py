"""Queues in slotted time: Q′ = max(Q − service, 0) + arrivals, with one action in each slot."""

import math
from dataclasses import dataclass

import numpy as np

from diffq.base.arrays import Floats
from diffq.base.jit import kernel
from diffq.laws import Law
from diffq.simulation.run import Engine, Estimate, Monitor, Plan, Pooled, Summary, ratio
from diffq.simulation.variates import WIDTH, fill, quantile_table, renewal, stream

_JOBS = 4
SLOTTED_REPLICATIONS = _JOBS * WIDTH
_WORK = 1 << 17  # table entries looked at in each lane, between looks at Ctrl-C


@dataclass
class SlottedEngine(Engine[list[Estimate]]):
    """Its customers are slots, and its sums the slots, the customers present and the cost."""

    arrivals: list[Law]
    actions: Floats  # the first is idling, which so wins every tie
    costs: Floats
    weight: float
    mix: Law | None  # of the action's index, if it is drawn without a look at the queues
    warm_up: float

    def plan(self, warm_up: float, customers: float) -> Plan:
        return Plan(_JOBS, math.ceil(warm_up), math.ceil(customers / SLOTTED_REPLICATIONS))

    def replicate(self, plan: Plan, seed: np.random.SeedSequence, monitor: Monitor) -> Summary:
        laws = [*self.arrivals, *([self.mix] if self.mix else [])]
        sources = [renewal(quantile_table(law), stream(seed, i)) for i, law in enumerate(laws)]
        chunk = max(_WORK // self.actions.size, 1)
        queues, sums = np.zeros((WIDTH, len(self.arrivals))), np.zeros((3, WIDTH))
        for steps in plan.warm_up, plan.length:
            sums[:] = 0
            for size in monitor.chunks(steps, chunk):
                draws = np.empty((len(laws), size, WIDTH))
                for source, rows in zip(sources, draws, strict=True):
                    fill(source, rows)
                _schedule(queues, draws, self.actions, self.costs, self.weight, sums)
        return Summary(sums)

    def result(self, run: Pooled) -> list[Estimate]:
        slots, present, cost = run.sums
        return [ratio("mean_queue", present, slots), ratio("mean_cost", cost, slots)]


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
