"""`scaled_queue`: a queue's own paths under the scaling of a regime."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._convergence._regime import PathScale
from diffq.analysis._convergence._regimes import make_regime
from diffq.analysis._simulate import fitted
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.errors import InputError
from diffq.laws import Law
from diffq.model import Queue, fitted_laws, fitted_patience

_MAX_CUSTOMERS = 10**8  # in one path


def scaled_queue(
    queue: Queue,
    regime: str,
    *,
    utilization: ArrayLike | None = None,
    servers: ArrayLike | None = None,
    beta: float | None = None,
    times: ArrayLike | None = None,
    paths: int = 1,
    rng: Rng = None,
) -> pl.DataFrame:
    """Paths of the queues that `converge` would measure, scaled to lie over their limit.

    With N the number present, the value is (1 − ρ) × the wait in `"heavy-traffic"` (Δ × the wait if
    the variance of service is infinite), (N − m) / √m in `"qed"`, (N − m) / m in `"nds"` and
    `"ed"`, and (N − load) / √load in `"qd"`. Every path starts at 0. `plot.scaled_queues` draws
    them over a diffusion.

    Parameters
    ----------
    queue, regime, utilization, servers, beta
        The sequence of queues, as in `converge`. The order must be first come, first served.
    times
        Rising times in the limit's unit: 1 / (1 − ρ)² in `"heavy-traffic"`, m mean service times in
        `"nds"`, and one mean service time in the rest. By default 501, from 0 to 10.
    paths
        The number of paths of each queue.
    rng
        A seed or a generator.

    Returns
    -------
    polars.DataFrame
        `servers, utilization, path, time, value`.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(1), dq.LogNormal(1, scv=2))
    >>> dq.scaled_queue(queue, "qed", servers=400, times=[0, 1], paths=3, rng=1).shape
    (6, 5)
    """
    sequence = replace(make_regime(queue, regime, utilization, servers, beta), may_solve=False)
    if not queue.order.in_order:
        raise InputError(
            f"discipline is {queue.discipline!r}, and these paths are drawn under fcfs. "
            "Use trace for the customers of another discipline."
        )
    grid = checks.vector("times", np.linspace(0, 10, 501) if times is None else times, least=0)
    if (np.diff(grid) < 0).any():
        raise InputError(f"times is {checks.shown(grid.tolist())}. Give them in rising order.")
    count, random, queues = checks.count("paths", paths), generator(rng), sequence.queues()
    checks.cells("the frame", 5 * count * grid.size * len(queues), "Ask for fewer paths or times.")
    for one in queues:
        length = grid[-1] * sequence.path_scale(one).time * one.arrival_rate
        checks.cells("one path", length, "Use shorter times.", most=_MAX_CUSTOMERS)
    fitted(queue)  # says which laws stand in for moments
    return pl.concat(
        pl.DataFrame(
            {
                "servers": pl.Series([one.servers] * (count * grid.size)),
                "utilization": float(f"{one.utilization:.14g}"),
                "path": np.repeat(np.arange(count), grid.size),
                "time": np.tile(grid, count),
                "value": np.concatenate(
                    [_path(one, sequence.path_scale(one), grid, random) for _ in range(count)]
                ),
            }
        )
        for one in queues
    )


def _path(queue: Queue, scale: PathScale, grid: Floats, rng: np.random.Generator) -> Floats:
    from diffq.simulation import replay_losses

    gap, service = fitted_laws(queue)
    times, present = grid * scale.time, round(scale.centre)
    arrivals = np.append(np.zeros(present), _renewals(gap, times[-1], rng))
    work = np.append(
        _residuals(service, present, rng), service.sample(arrivals.size - present, rng)
    )
    patience = fitted_patience(queue)
    limits = patience.sample(arrivals.size, rng) if patience else np.empty(0)
    waits, abandoned, _ = replay_losses(arrivals, work, queue.servers, limits, None)
    arrived = np.searchsorted(arrivals, times, side="right")
    if scale.of_wait:  # of the latest arrival
        values = np.append(0.0, waits)[arrived]
    else:
        values = arrived - np.searchsorted(
            np.sort(arrivals + waits + work * ~abandoned), times, side="right"
        )
    return np.asarray((values - scale.centre) / scale.space)


def _renewals(gap: Law, end: float, rng: np.random.Generator) -> Floats:
    """Arrival times, up to a little past `end`."""
    times = gap.sample(1, rng)
    while times[-1] <= end:
        more = gap.sample(math.ceil((end - times[-1]) / gap.mean) + 16, rng)
        times = np.append(times, times[-1] + np.cumsum(more))
    return times


def _residuals(service: Law, size: int, rng: np.random.Generator) -> Floats:
    """What is left of services in progress: a uniform share of a length-biased time."""
    values, weights = service.quadrature
    lengths: Floats = rng.choice(values, size, p=weights * values / (weights @ values))
    return lengths * rng.random(size)
