"""The true wait of a queue: by an exact method where one applies, and otherwise by simulation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from diffq.analysis._methods import METHODS, fcfs_twin
from diffq.analysis._wait import waits
from diffq.approx import SECOND_ORDER
from diffq.model import Figure, Queue, with_fitted_laws


class Measured(NamedTuple):
    """The wait, and the method that found it."""

    method: str
    mean_wait: Figure
    p_wait: Figure
    p_abandon: Figure
    tails: list[Figure]


def measure(
    queue: Queue, times: Sequence[float], simulate: Callable[..., pl.DataFrame]
) -> Measured:
    """The mean wait, `p_wait` and the tail at `times`."""
    for result in waits(queue, exact_only=True):
        if result.has_distribution or not times:
            tails = [Figure(tail) for tail in result.sf(times)] if times else []
            mean, p_wait, p_abandon = map(Figure, (result.mean, result.p_wait, result.p_abandon))
            return Measured(result.method, mean, p_wait, p_abandon, tails)
    found = {
        (metric, at): Figure(estimate, error)
        for metric, at, estimate, error, *_ in simulate(queue, at=times).iter_rows()
    }
    tails = [found["wait_tail", t] for t in times]
    p_abandon = found.get(("p_abandon", None), Figure(0.0))
    return Measured("simulation", found["mean_wait", None], found["p_wait", None], p_abandon, tails)


def second_order(queue: Queue, times: Sequence[float]) -> Measured | None:
    """The same figures by a second-order approximation, if one applies."""
    twin = fcfs_twin(queue)
    if (method := next((m for m in SECOND_ORDER if m.obstacle(twin) is None), None)) is None:
        return None
    found = method.function(twin)
    assert found.sf is not None
    tails = [Figure(tail) for tail in found.sf(np.array(times, dtype=float))]
    return Measured(method.name, Figure(found.mean), Figure(found.p_wait), Figure(0.0), tails)


def solved_exactly(queue: Queue) -> bool:
    """Whether `measure` will not have to simulate the queue."""
    twin = fcfs_twin(with_fitted_laws(queue)[0])
    return any(method.kind == "exact" and method.obstacle(twin) is None for method in METHODS)
