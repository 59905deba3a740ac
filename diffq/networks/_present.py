"""The law of the number at one station of a product-form network."""

import math
from functools import reduce

import numpy as np
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.model import Count, count_of
from diffq.networks._chains import closed_chains, demands
from diffq.networks._convolution import Factor, poisson_series, product
from diffq.networks._methods import PRODUCT_FORM
from diffq.networks._model import Network, require_capacity
from diffq.networks._product_form import station_factors
from diffq.numerics import log_term

_DEPTH = 80.0  # the table ends where the probabilities have fallen by e⁻⁸⁰
_MAX_STATES = 2**23


def number_present(network: Network, station: str) -> Count:
    """The steady-state law of the number at a station, waiting or in service, over time.

    Under the product form, P(N = k) is in proportion to the coefficient of the populations in
    y^k / (r₁ ⋯ r_k) times the series of the other stations. Here r_k is the station's rate of work
    with k present, and y is its open load plus a variable times its demand for each closed chain.

    Parameters
    ----------
    network
        One that the method `product-form` applies to: open, closed or mixed.
    station
        Its name. All of its classes are counted.

    Returns
    -------
    diffq.classical.Count
        With `mean`, `var`, `pmf`, `cdf`, `sf` and `ppf`.

    Examples
    --------
    Three customers go round two equal stations, so each split is as likely as any other.

    >>> stations = dict.fromkeys("ab", dq.networks.Station(dq.Exponential(1)))
    >>> loop = dq.networks.Network(
    ...     stations, routing={"a": {"b": 1}, "b": {"a": 1}}, population={"a": 3}
    ... )
    >>> dq.networks.number_present(loop, "a").probabilities.round(6).tolist()
    [0.25, 0.25, 0.25, 0.25]
    """
    names = list(require_capacity(network).stations)
    index = names.index(checks.choice("station", station, names))
    if reason := PRODUCT_FORM.obstacle(network):
        raise InputError(
            f"the law of the number present needs the product form, but {reason}. "
            "Count the customers in a run of networks.paths."
        )
    factor = station_factors(network, closed_chains(network)).get(index)
    load, closed = float(network.open_loads[index]), _closed_weights(network, index)
    size = closed.size + _most_from_outside(load, factor, closed.size - 1)
    checks.cells("the table", size, "Lower the load.", most=_MAX_STATES)
    checks.cells("the sums", size * closed.size * (load > 0) / 10, "Lower the load or population.")
    # With unlimited servers the number from outside is Poisson, and independent of the rest.
    logs = np.append(closed, np.full(size - closed.size, -np.inf))
    if load > 0:
        outside = log_term(np.arange(size, dtype=np.float64), load)
        logs[:] = -np.inf
        for count, weight in enumerate(closed):
            logs[count:] = np.logaddexp(logs[count:], weight + outside[: size - count])
    if factor:
        present = np.arange(1, size)
        logs[1:] += np.cumsum(np.log(present / factor.rate(present)))
    return count_of(special.softmax(logs))


def _closed_weights(network: Network, index: int) -> Floats:
    """The log weight of each number from the closed chains, were the servers unlimited."""
    chains = closed_chains(network)
    work, populations = demands(network, chains), [chain.population for chain in chains]
    if not work[index].any():
        return np.zeros(1)
    factors = {
        i: factor
        for i, factor in station_factors(network, chains).items()
        if i != index and factor.demands.any()
    }
    delays = np.delete(work, [index, *factors], axis=0).sum(axis=0)
    others = product(list(factors.values()), poisson_series(populations, delays))
    logs = poisson_series(populations, work[index]) + np.flip(others)
    totals = reduce(np.add.outer, [np.arange(population + 1) for population in populations])
    weights = np.full(sum(populations) + 1, -np.inf)
    np.logaddexp.at(weights, totals.ravel(), logs.ravel())
    return weights


def _most_from_outside(load: float, factor: Factor | None, population: int) -> int:
    if load == 0:
        return 0
    if factor is None:
        return math.ceil(load + 15 * math.sqrt(load) + 50)
    # Past `depth` the number is negative binomial: each closed customer adds a geometric one.
    utilization = load / (factor.servers * factor.speeds[-1])
    return factor.depth + math.ceil((2 * population + 2 * _DEPTH) / -math.log(utilization))
