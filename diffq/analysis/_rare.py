"""`rare_tail` and `sample_wait`: simulation by a change of measure."""

from __future__ import annotations

import os

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis._batch import Queues, checked_queues, each_queue, points
from diffq.analysis._simulate import ESTIMATES, fitted
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, generator
from diffq.errors import InputError
from diffq.model import Queue, never_waits, require_stable


def rare_tail(
    queue: Queues,
    at: ArrayLike,
    *,
    precision: float = 0.01,
    rng: Rng = None,
    threads: int | None = None,
    executor: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> pl.DataFrame:
    r"""Estimate the chance of a long wait, however small it is.

    Plain simulation needs about $1/p$ customers to see an event of probability $p$. This one
    makes long waits common, and weights each by how much likelier it was made. With light tails
    the gaps $A$ and the service times $S$ are tilted by the root $\theta$ of
    $E\,e^{\theta(S/m - A)} = 1$. With heavy tails on M/G/1, the longest residual service time is
    integrated out.

    Parameters
    ----------
    queue
        First come, first served, with renewal arrivals and no losses; or a list or dict of such
        queues. Service must be light-tailed, unless the queue is M/G/1.
    at
        The times $t$ at which to estimate $P(W > t)$, in the queue's unit.
    precision
        Each estimate runs until its standard error is at most this share of it.
    rng, threads, executor, checkpoint
        As in `simulate`.

    Returns
    -------
    polars.DataFrame
        `metric, at, estimate, std_error, low, high`, as from `simulate`, with a row for each time.

    Examples
    --------
    M/M/1 at 0.5 has $P(W > 50) = 0.5 e^{-25} = 6.9 \cdot 10^{-12}$.

    >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
    >>> f"{dq.rare_tail(queue, 50, rng=1)['estimate'][0]:.0e}"
    '7e-12'
    """
    from diffq import simulation

    times, _ = points(at, ())
    if not times:
        raise InputError("at is empty. Give the times t at which to estimate P(wait > t).")
    precision = checks.fraction("precision", precision)
    workers, given = simulation.choose_workers(threads, executor), checked_queues(queue).values()
    queues = {
        id(one): _random_walk_queue(one, "rare_tail", "simulate(queue, at=)") for one in given
    }
    engines = {
        (key, t): simulation.RareTail(one, t, number)
        for key, one in queues.items()
        if not never_waits(one)
        for number, t in enumerate(times)
    }
    systems = [(each.queue, each.level) for each in engines.values()]
    seed, folder = simulation.resume(checkpoint, systems, {"rare_tail": precision}, rng)
    outcomes = simulation.drive(
        list(engines.values()), seed, workers, precision=precision, checkpoint=folder
    )
    found = {key: outcome.warned() for key, outcome in zip(engines, outcomes, strict=True)}

    def answer(one: Queue) -> pl.DataFrame:
        rows = [found.get((id(one), t), ("wait_tail", t, 0.0, 0.0, 0.0, 0.0)) for t in times]
        return pl.DataFrame(rows, ESTIMATES, orient="row")

    return each_queue(queue, answer)


def sample_wait(queue: Queue, size: int, *, rng: Rng = None) -> Floats:
    """Draw from the stationary law of the wait on one server, exactly and with no warm-up.

    The wait is the maximum of a random walk with steps $S - A$. With Poisson arrivals it is drawn
    as a geometric sum of residual service times, and otherwise from the tilted walk.

    Parameters
    ----------
    queue
        First come, first served on one server, with renewal arrivals and no losses. Service must
        be light-tailed, unless arrivals are Poisson.
    size
        The number of draws. A sample expected to take over 10¹⁰ steps is refused.
    rng
        A seed or a generator.

    Returns
    -------
    numpy.ndarray
        Independent waits, in the queue's unit of time.

    Examples
    --------
    >>> waits = dq.sample_wait(dq.Queue(dq.Poisson(0.5), dq.Exponential(1)), 100_000, rng=1)
    >>> round(float(waits.mean()), 1), round(float((waits > 0).mean()), 1)
    (1.0, 0.5)
    """
    from diffq.simulation import stationary_waits

    size, source = checks.count("size", size, least=0), generator(rng)
    queue = _random_walk_queue(require_stable(queue), "sample_wait", "trace(queue, customers)")
    if never_waits(queue):
        return np.zeros(size)
    if queue.servers > 1:
        raise InputError(
            f"the queue has {queue.servers} servers, and sample_wait needs one. Use "
            "trace(queue, customers) for successive waits, or give uniforms to wait(queue).ppf."
        )
    return stationary_waits(queue, size, source)


def _random_walk_queue(queue: Queue, name: str, instead: str) -> Queue:
    """The queue with fitted laws, if independent steps drive its waits."""
    if not queue.order.in_order:
        need = f"first come, first served, and the discipline is {queue.discipline!r}"
        instead = "simulate(queue)"
    elif queue.loses_customers:
        need = "every customer to stay, and the queue has a patience or a capacity"
    elif not queue.renewal:
        need = "independent times between arrivals, and these are correlated"
    else:
        return fitted(queue)
    raise InputError(f"{name} needs {need}. Use {instead}.")
