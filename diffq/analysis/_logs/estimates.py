"""`simulate` for a log: each figure of its replay, with a range for another stretch."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from diffq.analysis._batch import points
from diffq.analysis._logs import stretches as of
from diffq.analysis._logs.solution import Replay, Sample, span
from diffq.base.arrays import Floats
from diffq.errors import InputError, warn_accuracy
from diffq.model import Effort, Queue

_FOR_REPLAY = {"at", "quantiles", "sojourn_at", "sojourn_quantiles", "rng", "threads", "executor"}


class Estimate(NamedTuple):
    """A row of `simulate`."""

    metric: str
    at: float | None
    estimate: float
    std_error: float
    low: float
    high: float


class Points(NamedTuple):
    """Where the tails and the quantiles are asked for."""

    at: Sequence[float] = ()
    quantiles: Sequence[float] = ()
    sojourn_at: Sequence[float] = ()
    sojourn_quantiles: Sequence[float] = ()


def replay_with(queue: Queue, options: Mapping[str, Any]) -> tuple[Replay, Points]:
    """The replay that the options of `simulate` ask for. Its doubts are warned of."""
    for name, value in options.items():
        default = value is None or value is True or (name == "sizes" and not np.size(value))
        if name not in _FOR_REPLAY and not default:
            raise InputError(
                f"{name} has no effect on a log, which is replayed as it stands. Leave it out."
            )
    asked = Points(
        *points(options.get("at", ()), options.get("quantiles", ())),
        *points(options.get("sojourn_at", ()), options.get("sojourn_quantiles", ())),
    )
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
    rows = [
        _row("mean_wait", None, own.mean, others.share(of.WAITED)),
        _row("p_wait", None, own.p_wait, others.share(of.DELAYED)),
        *_curve("wait", replay.waits, others, of.WAIT, asked.at, asked.quantiles),
        _row("mean_sojourn", None, own.sojourn.mean, others.share(of.STAYED)),
        _row("mean_queue", None, rate * own.mean, waited),
        _row("utilization", None, busy / queue.servers, (stayed - waited) / queue.servers),
    ]
    if queue.patience is not None:
        rows.append(_row("p_abandon", None, own.p_abandon, others.share(of.ABANDONED)))
    if queue.capacity is not None:
        rows.append(_row("p_block", None, own.p_block, 1 - others.share(of.ADMITTED, of.ARRIVED)))
    return [*rows, *_curve("sojourn", replay.sojourns, others, of.SOJOURN, *asked[2:])]


def _curve(
    name: str,
    own: Sample,
    others: of.Stretches,
    curve: int,
    at: Sequence[float],
    quantiles: Sequence[float],
) -> Iterator[Estimate]:
    times = np.array(at, dtype=float)
    low, high = (others.tail(curve, times, high=end).T for end in (False, True))
    for t, tail, lows, highs in zip(at, own.sf(times).tolist(), low, high, strict=True):
        yield _row(f"{name}_tail", t, tail, highs)._replace(low=span(lows, tail)[0])
    for level in quantiles:
        yield _row(f"{name}_quantile", level, own.ppf(level), others.quantile(curve, level))


def _row(metric: str, at: float | None, own: float, others: Floats) -> Estimate:
    return Estimate(metric, at, own, float(others.std(ddof=1)), *span(others, own))
