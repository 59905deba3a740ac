"""The methods beside the replay of a real log, and a test of what they assume about it.

Every method takes gaps and service times to be independent draws. Then a run of k customers
brings a net work (service less its share of the time that passes) with k times the variance of
one customer's. The ratio of the two is the index of dispersion of the work: 1 at every k for
such input, whatever the laws, and above 1 if customers come in bursts or the rate drifts.
"""

import logging
import math

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._batch import points
from diffq.analysis._compare import Row, beside, estimates, metric_rows
from diffq.analysis._trace import replay
from diffq.base.arrays import Floats
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Moments
from diffq.model import Queue, require_stable

_notes = logging.getLogger("diffq")

_FEWEST_RUNS = 10
_FALSE_ALARM = 1e-4  # the chance, at each scale, that independent input is called bursty
_SLIGHT = 1.25  # an index that a long log can detect, but that is within the formulas' own error
_SCALES = (1, 4, 16)  # in relaxation times: the queue's memory is longer during a burst


def compare_log(
    log: pl.DataFrame, servers: float, *, at: ArrayLike = (), quantiles: ArrayLike = ()
) -> pl.DataFrame:
    """`compare` for a frame from `read_log`: the methods get its moments, and its own replay on
    `servers` is the reference. Bounds are left out, as they hold only for independent input."""
    at, quantiles = points(at, quantiles)
    log = log.sort("arrival", maintain_order=True)
    arrivals, service = log["arrival"].to_numpy(), log["service"].to_numpy()
    gaps = np.diff(arrivals)
    queue = require_stable(_queue_of(gaps, service, servers))
    waits = replay(arrivals, service, servers)["wait"].to_numpy()
    _notes.info(
        f"the log has {log.height:,} customers; gaps have mean {queue.gap.mean:.4g} and scv "
        f"{queue.gap.scv:.3g}, service mean {queue.service.mean:.4g} and scv "
        f"{queue.service.scv:.3g}; utilization is {queue.utilization:.3g}. Bounds are left out, "
        "because they hold only for independent gaps and service times."
    )
    _check_assumptions(queue, net_work=service[:-1] - queue.load * gaps)
    return beside(_replayed(waits, at, quantiles), estimates(queue, at, quantiles))


def _queue_of(gaps: Floats, service: Floats, servers: float) -> Queue:
    if not gaps.any():
        raise InputError(
            "the log has no two arrivals at different times, so it has no arrival rate. "
            "Give a longer log, or check its arrival column."
        )
    if not service.any():
        raise InputError("every service time in the log is 0. Check its service column.")
    return Queue(_moments(gaps), _moments(service), servers)


def _moments(times: Floats) -> Moments:
    mean = float(times.mean())
    return Moments(mean, scv=float((times / mean).var()))


def _replayed(waits: Floats, at: tuple[float, ...], quantiles: tuple[float, ...]) -> list[Row]:
    rows = metric_rows(
        mean=float(waits.mean()),
        p_wait=float(np.mean(waits > 0)),
        tails={t: float(np.mean(waits > t)) for t in at},
        quantiles={p: float(np.quantile(waits, p, method="inverted_cdf")) for p in quantiles},
    )
    return [{**row, "method": "replay", "kind": "simulation"} for row in rows]


def _check_assumptions(queue: Queue, net_work: Floats) -> None:
    """Say if the log is too short for a steady state, or burstier than independent input."""
    if queue.servers == math.inf:
        return
    variability = queue.gap.scv + queue.service.scv
    relaxation = math.ceil(queue.load + variability / (1 - queue.utilization) ** 2)
    longest = net_work.size // _FEWEST_RUNS
    if relaxation > longest:
        warn_accuracy(
            f"the queue takes about {relaxation:,} customers to forget its past, so this log is "
            "too short to show the steady state that the methods describe. Give a longer log."
        )
    if variability < 1e-6:  # clockwork: the net work is nothing but rounding
        return
    for run in sorted({min(scale * relaxation, longest) for scale in _SCALES} - {0, 1}):
        index = dispersion(net_work, run)
        if index > max(_SLIGHT, _noise_limit(net_work.size // run)):
            _notes.info(
                f"this log is burstier than the formulas assume: over {run:,} customers in a row "
                f"its work varies {index:.1f} times as much as with independent gaps and service "
                "times. Expect the formulas to be too low, and trust the replay."
            )
            return


def dispersion(values: Floats, run: int) -> float:
    """The variance of sums of `run` consecutive values, over what independent values would give."""
    runs = values[: values.size // run * run].reshape(-1, run)
    independent = run * runs.var(ddof=1)
    return float(runs.sum(axis=1).var(ddof=1) / independent) if independent > 0 else 1.0


def _noise_limit(runs: int) -> float:
    """The index that independent values exceed by chance alone: it is χ² over its freedom."""
    from scipy.special import chdtri

    return float(chdtri(runs - 1, _FALSE_ALARM)) / (runs - 1)
