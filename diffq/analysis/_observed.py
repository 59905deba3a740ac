"""What a log says happened, beside its replay."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from diffq.analysis._logs.customers import traffic_of
from diffq.analysis._logs.doubts import agree
from diffq.analysis._logs.solution import Sample
from diffq.analysis._replay import replay
from diffq.base.seeds import Rng, generator
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Law
from diffq.model import Logged, Queue, RoundRobin, discipline_of
from diffq.tables import Source, as_log, read_roster


def observed_figures(queue: Queue, asked: Iterable[tuple[str, Any]]) -> list[float | None]:
    """The log's own value of each metric at its point. A log that has grown has none."""
    log = queue.arrivals
    if not isinstance(log, Logged) or log.record.waits is None or log.growth:
        return [None for _ in asked]
    known, left = ~np.isnan(log.record.waits), log.record.abandoned
    waits = Sample(np.sort(log.record.waits[known]))
    sojourns = Sample(np.sort((log.record.waits + log.record.services * ~left)[known]))
    figures = {
        "mean_wait": lambda _: waits.moment(1),
        "p_wait": lambda _: np.mean(waits.times > 0),
        "p_abandon": lambda _: left.mean(),
        "wait_tail": waits.sf,
        "wait_quantile": waits.ppf,
        "mean_sojourn": lambda _: sojourns.moment(1),
        "sojourn_tail": sojourns.sf,
        "sojourn_quantile": sojourns.ppf,
    }
    return [float(figures[name](at)) if name in figures else None for name, at in asked]


def with_observed(frame: pl.DataFrame, queue: Queue) -> pl.DataFrame:
    """A frame of figures with a last column `observed`, if the queue's log has any of them."""
    found = observed_figures(queue, frame.select("metric", "at").iter_rows())
    column = pl.Series("observed", found, pl.Float64)
    return frame.with_columns(column) if column.count() else frame


def replay_log(
    source: Source,
    servers: float | Source,
    *,
    growth: float,
    patience: Any,
    discipline: str | RoundRobin,
    rng: Rng,
    **reading: Any,
) -> pl.DataFrame:
    """`replay` of a log's customers, on a number of servers or on a table of them.

    The log's own `observed_wait` and `observed_abandoned` follow, if it has them.
    """
    rows, random = as_log(source, clock=True, **reading), generator(rng)
    if growth and not isinstance(servers, float):
        raise InputError(
            "growth packs the log into less time, where a table of servers keeps its own. "
            "Give a number of servers, or leave growth out."
        )
    shifts = servers if isinstance(servers, float) else read_roster(servers, rows["timestamp"])
    queue = Queue.from_log(rows, growth=growth, patience=patience)
    traffic, log = traffic_of(queue), queue.arrivals
    assert isinstance(log, Logged)
    order = discipline_of(discipline)
    if order.by_class:
        raise InputError(
            f"discipline is {discipline!r}, and a log has no classes. Choose another, or give "
            "classes to dq.replay in Python."
        )
    if order.preemptive and log.patience_law:
        raise InputError(
            f"discipline is {discipline!r}, which preempts, and some in the log abandoned. Choose "
            "one that does not, such as lcfs or sjf, or use a log of only those who were served."
        )
    limits, size = traffic.patience, len(traffic.arrivals)
    limits = limits.sample(size, random) if isinstance(limits, Law) else limits
    # Those who left for an unknown time may have been left out, and the first row with them.
    late = float(log.record.arrivals[0])
    if isinstance(shifts, pl.DataFrame):
        shifts = shifts.with_columns(pl.col("start") - late)
    served = replay(
        traffic.arrivals, log.work, shifts, patience=limits, discipline=discipline, rng=random
    )
    if log.record.waits is None or growth:
        return served
    own, replayed = float(np.nanmean(log.record.waits)), float(served["wait"].to_numpy().mean())
    if not agree(own, replayed, queue):
        warn_accuracy(
            f"the log's own waits disagree with the replay: their mean is {own:.4g} s, and the "
            f"replay's is {replayed:.4g} s. If these are the servers that it had, its waits have "
            "another cause as well."
        )
    served = served.with_columns(observed_wait=pl.Series(log.record.waits, nan_to_null=True))
    return (
        served.with_columns(observed_abandoned=log.record.abandoned) if log.patience_law else served
    )
