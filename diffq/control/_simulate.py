"""The steady state of slotted queues under a policy."""

from __future__ import annotations

import math
import os

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.analysis import ESTIMATES
from diffq.base import checks
from diffq.base.seeds import Rng, entropy
from diffq.control._programs import (
    ROUNDING,
    System,
    checked_system,
    minimum_cost,
    overloaded,
    widest_mix,
)
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Discrete, Law

POLICIES = ("randomized", "max-weight", "drift-plus-penalty")
_MOST_WARM_UP = 2e6  # slots in each replication, unless it is measured for longer


def simulate(
    rates: object,
    actions: ArrayLike,
    *,
    policy: str = "max-weight",
    costs: ArrayLike | None = None,
    weight: float | None = None,
    slots: float = 2e6,
    rng: Rng = None,
    threads: int | None = None,
    executor: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> pl.DataFrame:
    """The steady state of queues in slotted time, under a policy that picks an action each slot.

    Parameters
    ----------
    rates
        The mean work that arrives at each queue in a slot, or the law of that work.
    actions
        A row for each choice, with the work that it serves at each queue in a slot. Idling is
        always allowed, and free.
    policy
        `"max-weight"` takes the action with the greatest Σ queue × service, and
        `"drift-plus-penalty"` first subtracts `weight` × cost. `"randomized"` draws actions from
        the mix with the widest margin.
    costs
        That of each action, in a slot.
    weight
        Under drift-plus-penalty, a larger one buys a lower cost with longer queues.
    slots
        The total that is measured.
    rng, threads, executor, checkpoint
        As in `diffq.simulate`.

    Returns
    -------
    polars.DataFrame
        The columns of `diffq.simulate`, for `mean_queue`, over all queues as a slot starts, and
        `mean_cost`. Where `rates` holds numbers, the arrivals are Bernoulli.

    Examples
    --------
    >>> run = dq.control.simulate([0.3, 0.3], [[1, 0], [0, 1]], costs=[1, 2], rng=1)
    >>> run["metric"].to_list(), run["estimate"].round(1).to_list()
    (['mean_queue', 'mean_cost'], [0.8, 0.9])
    """
    from diffq import simulation

    system = checked_system(rates, actions, costs)
    penalty = _penalty(checks.choice("policy", policy, POLICIES), costs, weight)
    slots = checks.count("slots", slots, most=simulation.MAX_CUSTOMERS)
    laws, busy = _arrivals(system), system.rates > 0
    if not busy.any():
        raise InputError("every rate is 0, so nothing happens. Give a rate above 0.")
    margin, shares = widest_mix(system.rates[busy], system.actions[:, busy])
    if margin <= ROUNDING * system.actions.max():
        raise overloaded(margin)
    mix = Discrete(np.arange(shares.size + 1), np.append(max(1 - shares.sum(), 0), shares))
    engine = simulation.SlottedEngine(
        laws,
        np.vstack([np.zeros(busy.size), system.actions]),
        np.append(0.0, system.costs),
        penalty,
        mix if policy == "randomized" else None,
        _warm_up(system, laws, margin, penalty, slots, simulation.SLOTTED_REPLICATIONS),
    )
    workers = simulation.choose_workers(threads, executor)
    seed, folder = simulation.resume(checkpoint, [engine], {"slots": slots}, rng)
    (outcome,) = simulation.drive([engine], seed, workers, customers=slots, checkpoint=folder)
    return pl.DataFrame(outcome.warned(), schema=ESTIMATES, orient="row")


def tradeoff(
    rates: object,
    actions: ArrayLike,
    costs: ArrayLike,
    weights: ArrayLike = (0, 0.25, 0.5, 1, 2, 4, 8),
    *,
    slots: float = 2e6,
    rng: Rng = None,
) -> pl.DataFrame:
    """Cost against delay under drift-plus-penalty, at several weights on the same arrivals.

    As the weight V grows, the cost comes within O(1 / V) of the least, and the queues grow as O(V).

    Parameters
    ----------
    rates
        The mean work that arrives at each queue in a slot, or the law of that work.
    actions
        A row for each choice, with the work that it serves at each queue in a slot. Idling is
        always allowed, and free.
    costs
        That of each action, in a slot.
    weights
        The values of V.
    slots
        The number measured at each.
    rng
        A seed or a numpy generator. One seed gives one result.

    Returns
    -------
    polars.DataFrame
        `weight, mean_cost, mean_queue, mean_delay, minimum_cost`, with the delay in slots.

    Examples
    --------
    >>> frame = dq.control.tradeoff([0.5], [[1], [2]], [1, 1.2], [0, 8], slots=200_000, rng=1)
    >>> frame["mean_cost"].round(1).to_list()
    [0.6, 0.3]
    """
    least, seed = minimum_cost(rates, actions, costs), entropy(rng)
    throughput, rows = checked_system(rates, actions).rates.sum(), []
    for weight in checks.vector("weights", weights, least=0):
        queue, cost = simulate(
            rates, actions, policy=POLICIES[2], costs=costs, weight=weight, slots=slots, rng=seed
        )["estimate"]
        rows.append((weight, cost, queue, queue / throughput, least))
    columns = ["weight", "mean_cost", "mean_queue", "mean_delay", "minimum_cost"]
    return pl.DataFrame(rows, schema=columns, orient="row")


def _penalty(policy: str, costs: object, weight: float | None) -> float:
    if policy != "drift-plus-penalty":
        if weight is not None:
            raise InputError(f"weight has no effect on {policy}. Use drift-plus-penalty.")
        return 0.0
    if costs is None or weight is None:
        raise InputError("drift-plus-penalty trades cost for delay. Give it costs and a weight.")
    return checks.nonnegative("weight", weight)


def _arrivals(system: System) -> list[Law]:
    for index, (law, rate) in enumerate(zip(system.laws, system.rates, strict=True)):
        if law is None and rate > 1:
            raise InputError(
                f"rates[{index}] is {rate:g}, and Bernoulli arrivals bring at most 1 in a slot. "
                f"Give a law there, such as scipy.stats.poisson({rate:g})."
            )
        if law and law.var == math.inf:
            raise InputError(
                f"rates[{index}] has an infinite variance, so its mean queue is infinite. "
                "Give a law with a finite one."
            )
    pairs = zip(system.laws, system.rates, strict=True)
    return [law or Discrete([0, 1], [1 - rate, rate]) for law, rate in pairs]


def _warm_up(
    system: System, laws: list[Law], margin: float, weight: float, slots: float, replications: int
) -> int:
    """Slots to forget the start, and for each queue to climb until serving it is worth the cost."""
    noise = max(law.var for law in laws) + system.actions.max() ** 2 / 4
    level = weight * system.costs.max() / system.actions[system.actions > 0].min()
    needed = 100 + 10 * noise / margin**2 + 5 * level / min(margin, *system.rates[system.rates > 0])
    allowed = max(_MOST_WARM_UP, slots / replications)
    if needed > allowed:
        warn_accuracy(
            f"these queues need about {needed:.2g} slots to settle, and get {allowed:.2g}, so they "
            f"are too short. Use slots={needed * replications:.0e} or more."
        )
    # Between actions of equal cost the queues wander without drift, which is slower still.
    return math.ceil(min(needed + level**2 / noise, allowed))
