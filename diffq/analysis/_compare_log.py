"""The methods beside the replay of a real log, and a test of what they assume about it.

Every method but `bursty` takes gaps and service times to be independent draws. Then a run of k
customers brings a net work (service less its share of the time that passes) with k times the
variance of one customer's. The ratio of the two is 1 at every k for such input, whatever the
laws, and above 1 if customers come in bursts or the rate drifts.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._beside import beside, estimates
from diffq.analysis._figures import Row
from diffq.analysis._logs.estimates import replay_estimates, replay_with
from diffq.analysis._logs.solution import Replay
from diffq.analysis._observed import observed_figures
from diffq.base.arrays import Floats
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Law, Moments
from diffq.model import Estimate, Queue, fewest_stable_servers

_notes = logging.getLogger("diffq")

_FEWEST_RUNS = 10
_FALSE_ALARM = 1e-4  # the chance, at each scale, that independent input is called bursty
_SLIGHT = 1.25  # an index that a long log can detect, but that is within the formulas' own error
_SCALES = (1, 4, 16)  # in relaxation times: the queue's memory is longer during a burst
_FOLLOW_FROM_THE_WAIT = ("mean_sojourn", "mean_queue", "utilization")
_BEST_FORMULAS = ("calibrated", "whitt", "rescaled")


def compare_log(
    log: pl.DataFrame, servers: float, *, at: ArrayLike = (), quantiles: ArrayLike = ()
) -> pl.DataFrame:
    """Every formula beside the replay of a log. It is `compare(Queue.from_log(log, servers))`.

    `bursty` gets the log's variability at every time scale, and the other methods its moments.
    Bounds are left out, as they hold only for independent input.

    Parameters
    ----------
    log
        A frame with the columns `arrival` and `service` in seconds, as `read_log` returns.
    servers
        How many serve the log's customers.
    at
        Times t, in seconds, at which to give P(wait > t).
    quantiles
        Probabilities at which to give the wait.

    Returns
    -------
    polars.DataFrame
        The columns of `compare`. The reference is the method `replay`, whose `lower` and `upper`
        are its range for another stretch of the same traffic. If the log has waits of its own,
        they follow as the method `observed`.

    Examples
    --------
    >>> log = dq.trace(dq.Queue(dq.Poisson(1), dq.Exponential(0.5)), 20_000, rng=1)
    >>> means = dq.compare_log(log, 1).filter(metric="mean_wait")
    >>> means["method"].to_list()[:3]
    ['replay', 'observed', 'bursty']
    """
    return compared(log_queue(log, servers), {"at": at, "quantiles": quantiles})


def log_queue(log: object, servers: float) -> Queue:
    """The queue of a frame from `read_log`."""
    if not isinstance(log, pl.DataFrame) or not {"arrival", "service"} <= set(log.columns):
        raise InputError(
            f"log is a {type(log).__name__}, and not a polars frame with the columns arrival and "
            "service. Give the frame that read_log returns."
        )
    rows = log.select(name for name in ("arrival", "service", "wait", "abandoned") if name in log)
    if rows.is_empty():
        raise InputError("the log has no arrivals. Give a frame with a row for each customer.")
    if rows["arrival"].dtype.is_numeric():  # any clock will do
        rows = rows.with_columns((pl.col("arrival") - pl.min("arrival")).cast(pl.Float64))
    return Queue.from_log(rows, servers)


def compared(queue: Queue, options: Mapping[str, Any]) -> pl.DataFrame:
    """The frame of `compare` for a log, with the options of `simulate`."""
    replay, asked = replay_with(queue, options)
    figures = [e for e in replay_estimates(replay, asked) if e.metric not in _FOLLOW_FROM_THE_WAIT]
    plain = replace(queue, arrivals=_moments(queue.gap), service=_moments(queue.service))
    _notes.info(
        f"the log has {len(replay.traffic.arrivals):,} customers; gaps have mean "
        f"{plain.gap.mean:.4g} and scv {plain.gap.scv:.3g}, service mean {plain.service.mean:.4g} "
        f"and scv {plain.service.scv:.3g}; the load is {plain.load:.4g} erlangs. Bounds are left "
        "out, because they hold only for independent gaps and service times."
    )
    formulas: list[Row] = []
    if queue.loses_customers or queue.servers >= fewest_stable_servers(queue.load):
        formulas = estimates(plain, asked)
        _check_assumptions(replay, plain, formulas)
        if queue.servers < math.inf:
            bursty = estimates(queue, asked)
            formulas = [row for row in bursty if row["method"] == "bursty"] + formulas
    return beside(list(map(_reference, figures)), _observed(queue, figures) + formulas)


def _moments(law: Law | Moments) -> Moments:
    return Moments(law.mean, scv=law.scv)


def _reference(row: Estimate) -> Row:
    figures = {"value": row.estimate, "lower": row.low, "upper": row.high}
    names = {"metric": row.metric, "at": row.at, "method": "replay", "kind": "simulation"}
    return names | figures | {"std_error": row.std_error}


def _observed(queue: Queue, figures: list[Estimate]) -> list[Row]:
    asked = [(row.metric, row.at) for row in figures]
    return [
        {"metric": metric, "at": at, "method": "observed", "kind": "observed", "value": value}
        for (metric, at), value in zip(asked, observed_figures(queue, asked), strict=True)
        if value is not None
    ]


def _check_assumptions(replay: Replay, plain: Queue, formulas: list[Row]) -> None:
    """Say if the log is too short for a steady state, or burstier than independent input."""
    if plain.servers == math.inf:
        return
    best = [row for row in formulas if row["method"] in _BEST_FORMULAS]
    least = min((row["value"] for row in best if row["metric"] == "mean_wait"), default=math.inf)
    evidence = _runs_of_work(replay, plain) if plain.utilization < 1 else None
    replayed = replay.figures.mean
    shortfall = (
        f"on {plain.servers:g} server(s) the formulas give a mean wait of {least:.3g}, where the "
        f"replay gives {replayed:.3g}"
    )
    by_chance = least > max(replayed / 3, min(replay.ranged.typical_range or [0]))
    if evidence or (least < replayed / 2 and not by_chance):
        _notes.info(
            f"this log is burstier than most formulas assume: {evidence or shortfall}. Trust the "
            "replay; of the formulas, only bursty allows for this."
        )
    elif least < replayed / 2:
        _notes.info(f"{shortfall}. A few bursts make the difference, and they may be chance.")


def _runs_of_work(replay: Replay, plain: Queue) -> str | None:
    """How much more the net work of a run of customers varies than it would if independent."""
    assert isinstance(replay.traffic.services, np.ndarray)
    net_work = replay.traffic.services[:-1] - plain.load * np.diff(replay.traffic.arrivals)
    variability = plain.gap.scv + plain.service.scv
    relaxation = math.ceil(plain.load + variability / (1 - plain.utilization) ** 2)
    longest = net_work.size // _FEWEST_RUNS
    if relaxation > longest and not plain.loses_customers:
        warn_accuracy(
            f"the queue takes about {relaxation:,} customers to forget its past, so this log is "
            "too short to show the steady state that the formulas describe. Give a longer log."
        )
    if variability < 1e-6:  # clockwork: the net work is nothing but rounding
        return None
    for run in sorted({min(scale * relaxation, longest) for scale in _SCALES} - {0, 1}):
        index = run_variance_ratio(net_work, run)
        if index > max(_SLIGHT, _noise_limit(net_work.size // run)):
            return (
                f"over {run:,} customers in a row its work varies {index:.1f} times as much as "
                "with independent gaps and service times"
            )
    return None


def run_variance_ratio(values: Floats, run: int) -> float:
    """The variance of sums of `run` consecutive values, over what independent values would give."""
    runs = values[: values.size // run * run].reshape(-1, run)
    independent = run * runs.var(ddof=1)
    return float(runs.sum(axis=1).var(ddof=1) / independent) if independent > 0 else 1.0


def _noise_limit(runs: int) -> float:
    """The index that independent values exceed by chance alone: it is χ² over its freedom."""
    from scipy.special import chdtri

    return float(chdtri(runs - 1, _FALSE_ALARM)) / (runs - 1)
