"""`paths`: the number at each node over time, whether or not the network is stable."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.base.seeds import Rng, entropy
from diffq.errors import InputError
from diffq.laws import reachable
from diffq.networks._model import MAX_POPULATION, Network, require_network

_MAX_VISITS = 1e10


def paths(
    network: Network, times: ArrayLike, *, start: Mapping[Any, int] | None = None, rng: Rng = None
) -> pl.DataFrame:
    """One run from time 0: the customers at each node, waiting or in service, at `times`.

    Parameters
    ----------
    network
        Open, closed or mixed. It may be overloaded.
    times
        Rising times from 0, in the network's unit.
    start
        For a node, the customers there at time 0. If it names a node that the population can reach,
        it places the whole population; otherwise the population starts where it was given.
    rng
        A seed or a numpy generator. One seed gives one result.

    Returns
    -------
    polars.DataFrame
        `time, station, class, customers`, a row for each time and node.

    Examples
    --------
    >>> a, b = dq.networks.Station(dq.Exponential(0.5)), dq.networks.Station(dq.Exponential(0.8))
    >>> line = dq.networks.Network({"a": a, "b": b}, {"a": dq.Poisson(1)}, {"a": {"b": 1}})
    >>> dq.networks.paths(line, [0, 1000], start={"a": 50}, rng=1).row(0)
    (0.0, 'a', None, 50)
    """
    from diffq.networks._layout import layout_of
    from diffq.simulation import Replication, blank_recorder

    network = require_network(network)
    layout, count = layout_of(network, _start(network, start)), len(network.nodes)
    grid = _times(network, times)
    recorder = blank_recorder(count)._replace(
        times=grid, samples=np.zeros((grid.size, count), np.int64)
    )
    replication = Replication(layout, np.random.SeedSequence(entropy(rng)))
    for _ in replication.run(recorder):
        pass
    if replication.crowded:
        raise InputError(
            f"{layout.most_present:,} customers were present at time {replication.time:.6g}, the "
            f"most at {list(network.nodes)[replication.present.argmax()]!r}, and no more can be "
            "simulated. End times before then."
        )
    names = [(node, None) if isinstance(node, str) else node for node in network.nodes]
    nodes = pl.DataFrame(names, schema={"station": pl.String, "class": pl.String}, orient="row")
    return nodes[np.tile(np.arange(count), grid.size)].select(
        pl.Series("time", grid.repeat(count)),
        pl.all(),
        pl.Series("customers", recorder.samples.ravel()),
    )


def _times(network: Network, times: ArrayLike) -> Floats:
    grid = np.array(checks.vector("times", times, least=0))
    if (np.diff(grid) < 0).any():
        raise InputError(f"times is {checks.shown(times)}. Give them in rising order.")
    checks.cells("the paths", 4 * grid.size * len(network.nodes), "Give fewer times.")
    # A population moves at least as fast as one customer at the slowest node.
    cycling = bool(network.population) / max(law.mean for law in network.services)
    if (visits := grid[-1] * (network.open_rates.sum() + cycling)) > _MAX_VISITS:
        raise InputError(
            f"times ends at {grid[-1]:g}, after about {visits:.2g} visits, and at most "
            f"{_MAX_VISITS:.0e} can be simulated. End sooner."
        )
    return grid


def _start(network: Network, start: Mapping[Any, int] | None) -> Ints:
    from diffq.networks._layout import by_index

    given = {
        node: checks.count(f"start[{node!r}]", count, least=0, most=MAX_POPULATION)
        for node, count in network._by_node("start", {} if start is None else start).items()
    }
    placed, population = by_index(network, given), by_index(network, network.population)
    closed = placed[reachable(network.matrix > 0, population > 0)].sum()
    if closed not in (0, population.sum()):
        raise InputError(
            f"start places {closed:,} of a population of {population.sum():,}. Place all or none."
        )
    return placed if closed else placed + population
