"""`simulate`: the steady state of a network, with intervals."""

from __future__ import annotations

import os

import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis import ESTIMATES, points
from diffq.base import checks
from diffq.base.seeds import Rng
from diffq.networks._model import Network, require_capacity

_MAX_HISTOGRAMS = 200
_SCHEMA = pl.Schema({"station": pl.String(), "class": pl.String(), **ESTIMATES})


def simulate(
    network: Network,
    *,
    customers: float | None = None,
    precision: float | None = None,
    at: ArrayLike = (),
    quantiles: ArrayLike = (),
    by_class: bool = False,
    rng: Rng = None,
    threads: int | None = None,
    executor: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> pl.DataFrame:
    """Estimate the steady state of each station, per visit, and the time through the network.

    A run is 16 or more independent replications. If the queues are still rising at their end, it
    is run again with a longer warm-up. If they keep growing, their means are infinite, with a
    warning.

    Parameters
    ----------
    network
        Open, closed or mixed.
    customers
        The outside arrivals to measure, 10⁶ or more by default; the warm-up comes on top. In a
        closed network it is the completions at the first populated node. With `precision` it is
        the limit, 10⁹ by default.
    precision
        Run until every station's mean sojourn, and every mean wait that is over 1% of its sojourn,
        is within this share.
    at, quantiles
        Times and probabilities for the rows `wait_tail` and `wait_quantile`.
    by_class
        Whether to add the column `class`, and rows for each class.
    rng, threads, executor, checkpoint
        As in `diffq.simulate`.

    Returns
    -------
    polars.DataFrame
        `station, metric, at, estimate, std_error, low, high`, with 95% intervals. The last row has
        no station: it is the `mean_sojourn` from entry to exit, or of a cycle if nobody enters.

    Examples
    --------
    Two M/M/1 stations in line, each at 0.5, take 2 + 2 to pass.

    >>> station = dq.networks.Station(dq.Exponential(1))
    >>> line = dq.networks.Network(
    ...     {"a": station, "b": station}, arrivals={"a": dq.Poisson(0.5)}, routing={"a": {"b": 1}}
    ... )
    >>> round(dq.networks.simulate(line, rng=1)["estimate"][-1], 1)
    4.0
    """
    from diffq import simulation
    from diffq.networks._layout import by_index, groups_of, layout_of, warm_up

    network = require_capacity(network)
    if customers is not None:
        customers = checks.count("customers", customers, most=simulation.MAX_CUSTOMERS)
    if precision is not None:
        precision = checks.fraction("precision", precision)
    levels, probabilities = points(at, quantiles)
    if probabilities:
        checks.count(
            "the number of nodes, for quantiles,", len(network.nodes), most=_MAX_HISTOGRAMS
        )
    checks.cells("at, for every node,", 256 * len(levels) * len(network.nodes), "Give fewer.")
    by_class = checks.switch("by_class", by_class)
    workers = simulation.choose_workers(threads, executor)
    layout, groups = layout_of(network, by_index(network, network.population)), groups_of(network)
    options = {
        "customers": customers,
        "precision": precision,
        "at": levels,
        "quantiles": probabilities,
    }
    seed, folder = simulation.resume(checkpoint, [layout], options, rng)
    engine = simulation.NetworkEngine(
        layout, groups, warm_up(network, layout, seed), levels, probabilities
    )
    (outcome,) = simulation.drive(
        [engine], seed, workers, customers=customers, precision=precision, checkpoint=folder
    )
    frame = pl.DataFrame(outcome.warned(), schema=_SCHEMA, orient="row")
    return frame if by_class else frame.filter(pl.col("class").is_null()).drop("class")
