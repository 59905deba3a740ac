"""`compare`: every method that applies, beside a simulation of the same network."""

from __future__ import annotations

import os

import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis import Row, beside
from diffq.base.seeds import Rng
from diffq.networks._analyze import journey, node_rows
from diffq.networks._methods import METHODS, SIMULATION
from diffq.networks._model import Network, require_capacity
from diffq.networks._simulate import simulate

_AT_STATIONS = ["mean_wait", "wait_tail", "wait_quantile"]


def compare(
    network: Network,
    *,
    customers: float | None = None,
    precision: float | None = None,
    at: ArrayLike = (),
    quantiles: ArrayLike = (),
    rng: Rng = None,
    threads: int | None = None,
    executor: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> pl.DataFrame:
    """Every method that applies, beside `simulate` with the same options.

    Parameters
    ----------
    network
        Open, closed or mixed.
    customers, precision, at, quantiles, rng, threads, executor, checkpoint
        As in `networks.simulate`.

    Returns
    -------
    polars.DataFrame
        `station` and the columns of `diffq.compare`. Each station has its `mean_wait`, and a null
        `station` has the `mean_sojourn` from entry to exit, or of a cycle if nobody enters.

    Examples
    --------
    >>> a, b = dq.networks.Station(dq.Exponential(0.5)), dq.networks.Station(dq.Exponential(0.8))
    >>> line = dq.networks.Network({"a": a, "b": b}, {"a": dq.Poisson(1)}, {"a": {"b": 1}})
    >>> frame = dq.networks.compare(line, customers=100_000, rng=1)
    >>> frame.filter(station="a")["method"].sort().to_list()
    ['product-form', 'qna', 'robust', 'simulation']
    """
    formulas = _formulas(require_capacity(network))
    simulated = (
        simulate(
            network,
            customers=customers,
            precision=precision,
            at=at,
            quantiles=quantiles,
            rng=rng,
            threads=threads,
            executor=executor,
            checkpoint=checkpoint,
        )
        .rename({"estimate": "value", "low": "lower", "high": "upper"})
        .with_columns(method=pl.lit("simulation"), kind=pl.lit("simulation"))
    )
    frames = []
    for station, rows in formulas.items():
        metrics = ["mean_sojourn"] if station is None else _AT_STATIONS
        here = pl.col("station").eq_missing(station) & pl.col("metric").is_in(metrics)
        frame = beside(simulated.filter(here).to_dicts(), rows)
        frames.append(frame.select(pl.lit(station, pl.String).alias("station"), pl.all()))
    return pl.concat(frames)


def _formulas(network: Network) -> dict[str | None, list[Row]]:
    """What each method says of each station, and under None of the whole."""
    rows: dict[str | None, list[Row]] = {name: [] for name in [*network.stations, None]}
    for method in METHODS:
        if method is SIMULATION or method.obstacle(network):
            continue
        flow, label = (
            method.function(network),
            {"at": None, "method": method.name, "kind": method.kind},
        )
        waits = node_rows(network, flow, by_class=False).select("station", "mean_wait")
        for station, wait in waits.iter_rows():
            rows[station].append({**label, "metric": "mean_wait", "value": wait})
        _, sojourn = journey(network, flow)
        rows[None].append({**label, "metric": "mean_sojourn", "value": sojourn})
    return rows
