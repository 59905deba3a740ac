"""`simulate`: the steady state of a network, with intervals."""

import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis import points
from diffq.base import checks
from diffq.base.seeds import Rng, entropy
from diffq.networks._model import Network, require_capacity

_MAX_HISTOGRAMS = 200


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
) -> pl.DataFrame:
    """Estimate the steady state of each station, per visit, and the time through the network.

    `customers` is the outside arrivals measured, 10⁶ or more by default; warm-up comes on top. In
    a closed network it is the completions at the first populated node. With `precision=0.01` the
    run grows until every station's mean sojourn and every mean wait that matters is within 1%,
    and `customers` is then its limit. The other options are those of `diffq.simulate`.

    Returns `station, metric, at, estimate, std_error, low, high`, with 95% intervals. The last
    row has no station: it is the `mean_sojourn` from entry to exit, or of a cycle if the network
    is closed. `by_class` adds a column `class`, and rows for each class.

    If queues keep growing, it warns, and their means are infinite.
    """
    from diffq.networks._steady import NetworkEngine
    from diffq.simulation import MAX_CUSTOMERS, choose_workers

    network = require_capacity(network)
    if customers is not None:
        customers = checks.count("customers", customers, most=MAX_CUSTOMERS)
    if precision is not None:
        precision = checks.fraction("precision", precision)
    levels, probabilities = points(at, quantiles)
    if probabilities:
        checks.count(
            "the number of nodes, for quantiles,", len(network.nodes), most=_MAX_HISTOGRAMS
        )
    checks.cells("at, for every node,", 256 * len(levels) * len(network.nodes), "Give fewer.")
    by_class = checks.switch("by_class", by_class)
    engine = NetworkEngine(
        network, levels, probabilities, entropy(rng), choose_workers(threads, executor)
    )
    frame = engine.frame(customers, precision)
    return frame if by_class else frame.filter(pl.col("class").is_null()).drop("class")
