"""`simulate` for a log: each figure of its replay, with a range for another stretch."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from diffq.analysis._batch import POINT_OPTIONS, Points
from diffq.analysis._logs import stretches as of
from diffq.analysis._logs.solution import Replay, Sample
from diffq.base.arrays import Floats
from diffq.errors import InputError, warn_accuracy
from diffq.model import Effort, Estimate, Queue

_FOR_REPLAY = (*POINT_OPTIONS, "rng", "threads", "executor")


def replay_with(queue: Queue, options: Mapping[str, Any]) -> tuple[Replay, Points]:
    """The replay that the options of `simulate` ask for. Its doubts are warned of."""
    for name, value in options.items():
        default = value is None or value is True or (name == "sizes" and not np.size(value))
        if name not in _FOR_REPLAY and not default:
            raise InputError(
                f"{name} has no effect on a log, which is replayed as it stands. Leave it out."
            )
    asked = Points.among(options)
    rng, threads, executor = map(options.get, ("rng", "threads", "executor"))
    effort = Effort(rng=rng, threads=threads, executor=executor)
    replay = Replay(queue, effort)
    for doubt in replay.doubts:
        warn_accuracy(doubt)
    return replay, asked


def replay_estimates(replay: Replay, asked: Points) -> list[Estimate]:
    """The rows of `simulate`, in its order. The standard error is that among the stretches."""
    queue, own, others = replay.queue, replay.figures, replay.stretches
    assert own.sojourn
    # Totals over the log's length: what is under way at its end still counts.
    rate = queue.arrival_rate * (1 - own.p_block)
    waited, stayed = others.totals[:, [of.WAITED, of.STAYED]].T / replay.traffic.duration
    busy = rate * (own.sojourn.mean - own.mean)

    def row(metric: str, figure: float, stretches: Floats, most: float = math.inf) -> Estimate:
        ends = others.span(stretches, figure, most)
        return Estimate(metric, None, figure, float(stretches.std(ddof=1)), *ends)

    rows = [
        row("mean_wait", own.mean, others.share(of.WAITED)),
        row("p_wait", own.p_wait, others.share(of.DELAYED), most=1),
        *_curve("wait", replay.waits, others, of.WAIT, asked.at, asked.quantiles),
        row("mean_sojourn", own.sojourn.mean, others.share(of.STAYED)),
        row("mean_queue", rate * own.mean, waited),
        row("utilization", busy / queue.servers, np.maximum(stayed - waited, 0) / queue.servers),
    ]
    if queue.patience is not None:
        rows.append(row("p_abandon", own.p_abandon, others.share(of.ABANDONED), most=1))
    if queue.capacity is not None:
        rows.append(row("p_block", own.p_block, 1 - others.share(of.ADMITTED, of.ARRIVED), most=1))
    return [*rows, *_curve("sojourn", replay.sojourns, others, of.SOJOURN, *asked[2:4])]


def _curve(
    name: str,
    own: Sample,
    others: of.Stretches,
    curve: int,
    at: Sequence[float],
    quantiles: Sequence[float],
) -> Iterator[Estimate]:
    band, times = others.band(curve, own.sf), np.array(at, dtype=float)
    errors = np.interp(times, others.grid, others.tail(curve).std(axis=0, ddof=1))
    for t, *figures in np.column_stack([times, own.sf(times), errors, *band(times)]).tolist():
        yield Estimate(f"{name}_tail", t, *figures)
    for level in quantiles:
        error = float(others.quantile(curve, level).std(ddof=1))
        yield Estimate(f"{name}_quantile", level, own.ppf(level), error, *band.ppf(level))
