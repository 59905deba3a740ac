"""The cμ rule: the cheapest order of priority for Poisson classes on one server."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from diffq.analysis import sojourn
from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import Law, Mixture, Moments
from diffq.model import DISCIPLINES, Queue, law_of_times
from diffq.processes import Poisson


class Priorities(NamedTuple):
    """An order of priority, and its exact steady state.

    Attributes
    ----------
    order
        The classes' indices, with the first served first.
    cost
        Σ cost × mean number present, per unit of time.
    mean_number
        Present in each class, in the order of `rates`.
    work
        The mean work present, found from those numbers. By conservation no order changes it.

    Examples
    --------
    >>> best = dq.control.c_mu([0.3, 0.3], [dq.Exponential(2), dq.Exponential(1)], costs=[1, 1])
    >>> best.order, best.mean_number.round(2).tolist()
    ((1, 0), [7.03, 0.94])
    """

    order: tuple[int, ...]
    cost: float
    mean_number: Floats
    work: float


def c_mu(
    rates: ArrayLike, services: Sequence[object], costs: ArrayLike, *, preemptive: bool = False
) -> Priorities:
    """The cheapest order of priority for Poisson classes on one server.

    By the cμ rule, it serves the classes by falling cost over mean service time.

    Parameters
    ----------
    rates
        Each class's Poisson rate of arrivals.
    services
        Each class's law of service, or its `Moments`.
    costs
        What a customer of each class costs for a unit of time in the system.
    preemptive
        Whether an arrival interrupts a lower class. That needs exponential service.

    Returns
    -------
    Priorities
        The `order`, its `cost` per unit of time, each class's `mean_number`, and the `work`.

    Examples
    --------
    >>> best = dq.control.c_mu([0.3, 0.3], [dq.Exponential(2), dq.Exponential(1)], costs=[1, 1])
    >>> best.order, round(best.cost, 3)
    ((1, 0), 7.971)
    """
    _, laws, prices = _classes(rates, services, costs)
    order = np.argsort(-prices / [law.mean for law in laws], kind="stable")
    return priority_cost(rates, services, costs, order, preemptive=preemptive)


def priority_cost(
    rates: ArrayLike,
    services: Sequence[object],
    costs: ArrayLike,
    order: ArrayLike,
    *,
    preemptive: bool = False,
) -> Priorities:
    """The steady state of Poisson classes on one server, under any order of priority.

    Parameters
    ----------
    rates
        Each class's Poisson rate of arrivals.
    services
        Each class's law of service, or its `Moments`.
    costs
        What a customer of each class costs for a unit of time in the system.
    order
        The classes' indices, with the first served first.
    preemptive
        Whether an arrival interrupts a lower class. That needs exponential service.

    Returns
    -------
    Priorities
        As from `c_mu`.

    Examples
    --------
    >>> laws = [dq.Exponential(2), dq.Exponential(1)]
    >>> round(dq.control.priority_cost([0.3, 0.3], laws, [1, 1], order=[0, 1]).cost, 3)
    13.275
    """
    arrivals, laws, prices = _classes(rates, services, costs)
    if sorted(checks.vector("order", order)) != list(range(len(laws))):
        raise InputError(f"order is {checks.shown(order)}. Give each of 0 to {len(laws) - 1} once.")
    if checks.switch("preemptive", preemptive) and not all(law.memoryless for law in laws):
        raise InputError(
            "with preemption, the cμ rule and its conservation law need exponential service. "
            "Leave preemptive out, or use dq.sojourn for the means."
        )
    ranks = np.asarray(order, dtype=np.int64)
    queue = Queue(
        Poisson(arrivals.sum()),
        Mixture(arrivals[ranks] / arrivals.sum(), [laws[index] for index in ranks]),
        discipline=next(
            name
            for name, row in DISCIPLINES.items()
            if row.by_class and row.preemptive == preemptive
        ),
    )
    numbers = arrivals * sojourn(queue)["mean_sojourn"].to_numpy()[np.argsort(ranks)]
    means, squares = np.transpose([(law.mean, law.moment(2)) for law in laws])
    work = (numbers - arrivals * means) @ means + arrivals @ squares / 2
    cost = prices[prices > 0] @ numbers[prices > 0]
    return Priorities(tuple(ranks.tolist()), float(cost), numbers, float(work))


def _classes(
    rates: ArrayLike, services: object, costs: ArrayLike
) -> tuple[Floats, list[Law], Floats]:
    arrivals, prices = checks.vector("rates", rates), checks.vector("costs", costs, least=0)
    checks.positive("the least of rates", arrivals.min())
    if not isinstance(services, list | tuple) or not len(services) == arrivals.size == prices.size:
        raise InputError("give rates, services and costs as lists with one entry for each class.")
    given = [law_of_times(f"services[{index}]", law) for index, law in enumerate(services)]
    # Without preemption only two moments matter, so any law that has them will do.
    return arrivals, [law.fit() if isinstance(law, Moments) else law for law in given], prices
