"""The heavy-traffic limit of an open network with one class per station, and a check against it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis import CONVERGENCE_SCHEMA
from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.base.seeds import Rng, entropy
from diffq.diffusion import SRBM
from diffq.errors import InputError
from diffq.laws import Exponential
from diffq.networks._model import Network, require_network, require_steady_speeds
from diffq.processes import ArrivalProcess

_TIE = 1e-6


def srbm(network: Network) -> SRBM:
    """The SRBM of the numbers at the stations, in their order and in the network's unit of time.

    With routing P, the reflection is I − Pᵀ. The covariance adds up the noise of the arrivals, the
    services and the routing, each at the rate at which it really runs.

    Parameters
    ----------
    network
        Open, with one class at each station, finite servers and finite variances.

    Returns
    -------
    diffq.diffusion.SRBM
        With `drift`, `covariance`, `reflection` and `stationary_mean()`.

    Examples
    --------
    >>> a, b = dq.networks.Station(dq.Exponential(0.5)), dq.networks.Station(dq.Exponential(0.8))
    >>> line = dq.networks.Network({"a": a, "b": b}, {"a": dq.Poisson(1)}, {"a": {"b": 1}})
    >>> dq.networks.srbm(line).stationary_mean().round(3).tolist()
    [1.0, 4.0]
    """
    _require_theorem(require_network(network))
    routing, capacity = network.matrix, _capacities(network)
    reflection = np.eye(len(routing)) - routing.T
    flow = np.minimum(network.open_rates, capacity)
    arrivals = np.diag(network.outside_rates * _dispersions(network))
    services = reflection * (flow * [law.scv for law in network.services]) @ reflection.T
    choices = np.diag(flow @ routing) - routing.T * flow @ routing
    drift = network.outside_rates - reflection @ capacity
    return SRBM(drift, arrivals + services + choices, reflection)


def converge(
    network: Network,
    *,
    utilization: ArrayLike = (0.7, 0.8, 0.9, 0.95),
    precision: float = 0.02,
    customers: float | None = None,
    rng: Rng = None,
    threads: int | None = None,
) -> pl.DataFrame:
    """Each station's simulated (1 − ρ) × `mean_wait` and `mean_queue`, beside their limits.

    All arrivals are sped up alike until the busiest station is at each utilization ρ. The stations
    that tie for busiest share an SRBM, and the limit at any other is 0.

    Parameters
    ----------
    network
        One that `srbm` takes.
    utilization
        The values of ρ.
    precision, customers, rng, threads
        As in `networks.simulate`, for each run.

    Returns
    -------
    polars.DataFrame
        `station` and the columns of `diffq.converge`, which `diffq.verdict` reads.

    Examples
    --------
    >>> a, b = dq.networks.Station(dq.Exponential(0.5)), dq.networks.Station(dq.Exponential(0.8))
    >>> line = dq.networks.Network({"a": a, "b": b}, {"a": dq.Poisson(1)}, {"a": {"b": 1}})
    >>> frame = dq.networks.converge(line, utilization=[0.5], precision=0.1, rng=1)
    >>> frame.filter(metric="mean_queue")["limit"].round(3).to_list()
    [0.0, 1.0]
    """
    from diffq.networks import simulate

    _require_theorem(require_network(network))
    given = checks.vector("utilization", np.atleast_1d(checks.numbers("utilization", utilization)))
    rising = [checks.fraction("utilization", rho) for rho in np.unique(given)]
    critical, seed = _at_utilization(network, 1), entropy(rng)
    queues = _limiting_queues(critical)
    limits = pl.DataFrame(
        [
            (name, station.servers, metric, limit)
            for (name, station), queue, rate in zip(
                network.stations.items(), queues, critical.open_rates, strict=True
            )
            for metric, limit in (("mean_wait", queue / rate), ("mean_queue", queue))
        ],
        schema=["station", "servers", "metric", "limit"],
        orient="row",
    )
    frames = []
    for index, rho in enumerate(rising):
        # A seed for each load, since `verdict` takes their errors to be independent.
        stream = np.random.SeedSequence(seed, spawn_key=(index,))
        loaded = _at_utilization(network, rho)
        run = simulate(
            loaded, precision=precision, customers=customers, rng=stream, threads=threads
        )
        frames.append(_beside(limits, run, rho))
    return pl.concat(frames)


def _beside(limits: pl.DataFrame, run: pl.DataFrame, rho: float) -> pl.DataFrame:
    scaled, limit = (1 - rho) * pl.col("estimate"), pl.col("limit")
    frame = limits.join(run, on=["station", "metric"], maintain_order="left").with_columns(
        utilization=rho,
        scaled=scaled,
        std_error=(1 - rho) * pl.col("std_error"),
        rel_error=pl.when(limit > 0).then(scaled / limit - 1),
        heuristic=None,
        method=pl.lit("simulation"),
        regime=pl.lit("heavy-traffic"),
    )
    return frame.select(
        "station", *(pl.col(name).cast(kind) for name, kind in CONVERGENCE_SCHEMA.items())
    )


def _limiting_queues(critical: Network) -> Floats:
    """The limit of (1 − ρ) × each mean queue, from the network with its bottlenecks at ρ = 1."""
    limit, capacity = srbm(critical), _capacities(critical)
    busy = critical.open_rates > (1 - _TIE) * capacity
    fold = _pass_through(limit.reflection, busy)
    reflection = fold @ limit.reflection[:, busy]
    covariance = fold @ limit.covariance @ fold.T
    queues = np.zeros(len(busy))
    if covariance.any():
        queues[busy] = SRBM(-reflection @ capacity[busy], covariance, reflection).stationary_mean()
    return queues


def _pass_through(reflection: Floats, busy: Bools) -> Floats:
    """The chance that a customer at station j is next delayed at bottleneck i, at [i, j]."""
    fold = np.eye(len(busy))[busy]
    others = np.linalg.inv(reflection[np.ix_(~busy, ~busy)])
    fold[:, ~busy] = np.abs(reflection[np.ix_(busy, ~busy)] @ others)
    return fold


def _at_utilization(network: Network, utilization: float) -> Network:
    slower = float((network.open_rates / _capacities(network)).max()) / utilization
    arrivals = {node: given.scaled(slower) for node, given in network.arrivals.items()}
    return replace(network, arrivals=arrivals)


def _capacities(network: Network) -> Floats:
    servers = np.array([station.servers for station in network.stations.values()])
    return np.asarray(servers / [law.mean for law in network.services])


def _dispersions(network: Network) -> Floats:
    """The long-run variance of each node's count of outside arrivals, over its mean."""
    ratios = np.zeros(len(network.nodes))
    for node, given in network.arrivals.items():
        ratio = given.dispersion if isinstance(given, ArrivalProcess) else given.scv
        ratios[network.nodes[node]] = ratio
    return ratios


def _require_theorem(network: Network) -> None:
    require_steady_speeds("the Brownian limit", network)
    if network.population:
        raise InputError(
            "the network has a closed population, whose limit lives on a simplex and not in the "
            "orthant. Give an open network, or use analyze or simulate."
        )
    if len(network.nodes) > len(network.stations):
        name = list(network.stations)[np.bincount(network.station_of).argmax()]
        raise InputError(
            f"station {name!r} has several classes. Such a network may be unstable below full "
            "load, and need have no Brownian limit. Give one class per station, or use simulate."
        )
    dispersions = _dispersions(network)
    for i, (name, station) in enumerate(network.stations.items()):
        law, order = network.services[i], station.discipline
        obstacles = {
            "has infinitely many servers, so it is never in heavy traffic": (
                station.servers == math.inf
            ),
            "is never visited, so it is never in heavy traffic": network.open_rates[i] == 0,
            "has service of infinite variance, so the Brownian limit fails": law.scv == math.inf,
            "has arrivals of infinite variance, so the Brownian limit fails": (
                dispersions[i] == math.inf
            ),
            f"serves by {order} with times that are not Exponential, and this limit is for fcfs": (
                station.order.symmetric and not isinstance(law, Exponential)
            ),
        }
        for reason, holds in obstacles.items():
            if holds:
                raise InputError(f"station {name!r} {reason}. Change it, or use simulate.")
