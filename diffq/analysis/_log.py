"""The methods beside the replay of a real log, and a test of what they assume about it.

Every method but `bursty` takes gaps and service times to be independent draws. Then a run of k
customers brings a net work (service less its share of the time that passes) with k times the
variance of one customer's. The ratio of the two is 1 at every k for such input, whatever the
laws, and above 1 if customers come in bursts or the rate drifts.
"""

import logging
import math

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._batch import points
from diffq.analysis._compare import Row, beside, estimates, metric_rows
from diffq.analysis._trace import replay
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Empirical, Law, Moments
from diffq.model import Queue, require_stable
from diffq.processes import Observed

_notes = logging.getLogger("diffq")

_FEWEST_RUNS = 10
_FALSE_ALARM = 1e-4  # the chance, at each scale, that independent input is called bursty
_SLIGHT = 1.25  # an index that a long log can detect, but that is within the formulas' own error
_SCALES = (1, 4, 16)  # in relaxation times: the queue's memory is longer during a burst


def compare_log(
    log: pl.DataFrame, servers: float, *, at: ArrayLike = (), quantiles: ArrayLike = ()
) -> pl.DataFrame:
    """`compare` for a frame from `read_log`, with its own replay on `servers` as the reference.

    `bursty` gets the log's variability at every time scale, and the other methods its moments.
    Bounds are left out, as they hold only for independent input.
    """
    at, quantiles = points(at, quantiles)
    observed = require_stable(observed_queue(log, servers))
    queue = Queue(_moments(observed.gap), _moments(observed.service), servers)
    arrivals, service = _columns(log)
    waits = replay(arrivals, service, servers)["wait"].to_numpy()
    _notes.info(
        f"the log has {log.height:,} customers; gaps have mean {queue.gap.mean:.4g} and scv "
        f"{queue.gap.scv:.3g}, service mean {queue.service.mean:.4g} and scv "
        f"{queue.service.scv:.3g}; utilization is {queue.utilization:.3g}. Bounds are left out, "
        "because they hold only for independent gaps and service times."
    )
    if "abandoned" in log.columns and (gone := log["abandoned"].sum()):
        warn_accuracy(
            f"{gone:,} customers in this log abandoned, and the replay lets nobody do so. "
            "For such a queue, give Queue a patience."
        )
    _check_assumptions(queue, net_work=service[:-1] - queue.load * np.diff(arrivals))
    formulas = estimates(observed, at, quantiles) if servers < math.inf else []
    formulas += estimates(queue, at, quantiles)
    return beside(_replayed(waits, at, quantiles), formulas)


def observed_queue(log: pl.DataFrame, servers: float) -> Queue:
    """The queue with the log's own arrivals and service times."""
    arrivals, service = _columns(log)
    if arrivals[0] == arrivals[-1]:
        raise InputError(
            "the log has no two arrivals at different times, so it has no arrival rate. "
            "Give a longer log, or check its arrival column."
        )
    if not service.any():
        raise InputError("every service time in the log is 0. Check its service column.")
    return Queue(Observed(arrivals, work=service), Empirical(service), servers)


def _columns(log: object) -> tuple[Floats, Floats]:
    """The arrival times in order, and their service times."""
    if not isinstance(log, pl.DataFrame) or not {"arrival", "service"} <= set(log.columns):
        raise InputError(
            f"log is a {type(log).__name__}, and not a polars frame with the columns arrival and "
            "service. Give the frame that read_log returns."
        )
    arrivals = checks.vector("arrival", log["arrival"])
    order = np.argsort(arrivals, kind="stable")
    return arrivals[order], checks.vector("service", log["service"], least=0)[order]


def _moments(law: Law | Moments) -> Moments:
    return Moments(law.mean, scv=law.scv)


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
        index = run_variance_ratio(net_work, run)
        if index > max(_SLIGHT, _noise_limit(net_work.size // run)):
            _notes.info(
                f"this log is burstier than most formulas assume: over {run:,} customers in a row "
                f"its work varies {index:.1f} times as much as with independent gaps and service "
                "times. Trust the replay; of the formulas, only bursty allows for this."
            )
            return


def run_variance_ratio(values: Floats, run: int) -> float:
    """The variance of sums of `run` consecutive values, over what independent values would give."""
    runs = values[: values.size // run * run].reshape(-1, run)
    independent = run * runs.var(ddof=1)
    return float(runs.sum(axis=1).var(ddof=1) / independent) if independent > 0 else 1.0


def _noise_limit(runs: int) -> float:
    """The index that independent values exceed by chance alone: it is χ² over its freedom."""
    from scipy.special import chdtri

    return float(chdtri(runs - 1, _FALSE_ALARM)) / (runs - 1)
