"""The true wait of a queue: by an exact method where one applies, and otherwise by simulation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import polars as pl

from diffq.analysis._wait import waits
from diffq.model import Figure, Queue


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
