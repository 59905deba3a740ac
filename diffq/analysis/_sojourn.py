"""`sojourn`: who gains and who pays under a discipline, by job size or by class."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq import exact
from diffq.analysis._simulate import fitted
from diffq.analysis._wait import Wait, wait
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import Mixture
from diffq.model import Queue, fitted_laws, never_waits, require_stable
from diffq.model import conditions as needs

_QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999)
_MAX_SIZES = 10**5


def sojourn(queue: Queue, sizes: ArrayLike | None = None) -> pl.DataFrame:
    """The mean time in the system by the size of a job or by its class: who gains and who pays.

    Under an order that looks at sizes or interrupts, the queue is M/G/1. Priority classes may also
    share several servers, if all are exponential with one mean.

    Parameters
    ----------
    queue
        A stable `Queue` without patience.
    sizes
        Service times, in the queue's unit. The default is quantiles of the service time or, under a
        priority discipline, a row for each class as a whole.

    Returns
    -------
    polars.DataFrame
        `size, mean_wait, mean_sojourn, slowdown, method, kind`, where the slowdown is the mean
        sojourn over the size. Under a priority discipline the first column is `class`, from 0 for
        the highest.

    Examples
    --------
    >>> shared = dq.Queue(dq.Poisson(0.5), dq.LogNormal(1, scv=4), discipline="ps")
    >>> dq.sojourn(shared, sizes=[1, 10])["mean_sojourn"].round(6).to_list()
    [2.0, 20.0]
    """
    if require_stable(queue).patience is not None:
        raise InputError("some customers abandon, and have no sojourn by size. Use simulate.")
    given = None if sizes is None else _checked(sizes)
    if not (queue.order.same_mean_as_fcfs or never_waits(queue)) and (why := _obstacle(queue)):
        raise InputError(f"the sojourn by size or class {why}. Use simulate, with sizes=.")
    overall = wait(queue)
    if queue.order.by_class:
        frame = _by_class(queue, given, overall)
    else:
        x = _typical_sizes(queue) if given is None else given
        frame = pl.DataFrame({"size": x, "mean_wait": _by_size(queue, x, overall)})
    # Sharing slows every size alike whatever the law, so a fitted one costs nothing.
    is_exact = overall.exact or queue.order.symmetric
    total = pl.col("size") + pl.col("mean_wait")
    return frame.with_columns(
        mean_sojourn=total,
        slowdown=total / pl.col("size"),
        method=pl.lit(overall.method),
        kind=pl.lit("exact" if is_exact else "approximation"),
    )


def _obstacle(queue: Queue) -> str | None:
    if why := needs.renewal_arrivals(queue) or needs.poisson_arrivals(queue):
        return why
    return exact.priority_obstacle(queue) if queue.order.by_class else needs.one_server(queue)


def _checked(sizes: ArrayLike) -> Floats:
    values = checks.numbers("sizes", sizes).ravel()
    checks.count("the number of sizes", values.size, most=_MAX_SIZES)
    checks.positive("the least of sizes", values.min())
    return values


def _typical_sizes(queue: Queue) -> Floats:
    service = fitted_laws(queue)[1]
    sizes = np.unique(service.ppf(_QUANTILES))
    return sizes[sizes > 0] if sizes.any() else np.array([service.mean])


def _by_size(queue: Queue, sizes: Floats, overall: Wait) -> Floats:
    if queue.order.same_mean_as_fcfs or overall.method == "no-wait":
        return np.full_like(sizes, overall.mean)
    return exact.size_waits(queue if queue.order.symmetric else fitted(queue), sizes)


def _by_class(queue: Queue, sizes: Floats | None, overall: Wait) -> pl.DataFrame:
    assert isinstance(queue.service, Mixture)
    classes = [] if overall.method == "no-wait" else list(exact.priority_classes(queue))
    frames = []
    for rank, law in enumerate(queue.service.laws):
        x = np.array([law.mean]) if sizes is None else sizes
        waits = np.zeros_like(x)
        if classes:
            waits += classes[rank].mean_wait if sizes is None else classes[rank].wait_by_size(x)
        frames.append(pl.DataFrame({"class": np.full(x.size, rank), "size": x, "mean_wait": waits}))
    return pl.concat(frames)
