"""Whatever a refusal advises must work, and give something, for the queue that was refused."""

import functools
import math
import re

import pytest

import diffq as dq
from diffq import classical
from diffq.analysis import by_formula
from diffq.processes import Batch, TimeVaryingPoisson

pytestmark = pytest.mark.filterwarnings("ignore::diffq.AccuracyWarning")

M, G, P = dq.Exponential(1), dq.Uniform(0, 2), dq.Poisson(0.5)
CLASSES = dq.Mixture([0.5, 0.5], [M, G])
QUEUES = {
    "batches": dq.Queue(Batch(dq.Poisson(0.25), 2), G, 2),
    "even batches": dq.Queue(Batch(dq.Deterministic(4), 2), M),
    "by the clock": dq.Queue(TimeVaryingPoisson([0.2, 0.8], period=10), M),
    "bursts that leave": dq.Queue(dq.MMPP([[-1, 1], [1, -1]], [0.2, 0.8]), G, patience=G),
    "a small room": dq.Queue(dq.Uniform(0, 4), G, capacity=3),
    "classes": dq.Queue(P, CLASSES, 2, discipline="priority"),
    "by size": dq.Queue(dq.Uniform(0, 4), G, discipline="srpt"),
    "latest first": dq.Queue(P, G, 2, discipline="lcfs"),
    "a heavy tail": dq.Queue(P, dq.Pareto(1, shape=1.5), 2),
    "moments": dq.Queue(dq.Moments(2, scv=3), dq.Moments(1, scv=3), 2),
    "clockwork": dq.Queue(dq.Deterministic(0.1), dq.Deterministic(0.3), 3),
    "no limit": dq.Queue(dq.Uniform(0, 4), G, math.inf),
}
QUESTIONS = [
    *(functools.partial(dq.wait, method=name) for name in ("erlang-c", "lattice", "kingman")),
    functools.partial(dq.rare_tail, at=[1], precision=0.3, rng=1),
    functools.partial(dq.sample_wait, size=1, rng=1),
    functools.partial(classical.transient, t=1),
    functools.partial(classical.vacation_wait, vacation=M),
    classical.number_present,
    classical.busy_period,
    classical.relaxation_time,
    lambda queue: queue.order.same_mean_as_fcfs or dq.sojourn(queue),
    by_formula,
]
REMEDIES = {
    "bounds": lambda queue: len(dq.bounds(queue)),
    "simulate": lambda queue: len(dq.simulate(queue, customers=2000, rng=1)),
    "sizes=": lambda queue: len(dq.simulate(queue, customers=2000, sizes=[1, math.inf], rng=1)),
    "trace": lambda queue: len(dq.trace(queue, 10, rng=1)),
}


@pytest.mark.parametrize("queue", QUEUES.values(), ids=QUEUES)
def test_advice_can_be_followed(queue):
    advice = []
    for ask in QUESTIONS:
        try:
            ask(queue)
        except dq.InputError as refusal:
            advice.append(str(refusal).split(". ", 1)[-1])
    assert advice
    for word, follow in REMEDIES.items():
        if advised := [text for text in advice if word in text]:
            assert follow(queue), advised
    applying = set(dq.methods(queue).filter("applies")["method"])
    for names in re.findall(r"Use one of: ([^.]*)\.", " ".join(advice)):
        assert names
        assert set(names.split(", ")) <= applying
