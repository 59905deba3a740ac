"""What a mix of actions can achieve on average, by linear programming. Idling fills the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError, UnstableError
from diffq.laws import Law, as_law

_MAX_ENTRIES = 10**6
ROUNDING = 1e-9


class System(NamedTuple):
    """Queues in slotted time, and the ways to serve them."""

    rates: Floats
    laws: list[Law | None]  # of the arrivals in a slot, where they are given
    actions: Floats  # a row for each action, a column for each queue
    costs: Floats


def checked_system(rates: object, actions: ArrayLike, costs: ArrayLike | None = None) -> System:
    """The system that the arguments describe. Without `costs`, every action is free."""
    given = list(rates) if isinstance(rates, list | tuple) else checks.vector("rates", rates)
    laws = [
        as_law(f"rates[{i}]", each) if hasattr(each, "support") else None
        for i, each in enumerate(given)
    ]
    means = [law.mean if law else each for law, each in zip(laws, given, strict=True)]
    demand, service = (
        checks.vector("rates", means, least=0),
        checks.numbers("actions", actions, least=0),
    )
    if service.ndim != 2 or service.shape[1] != demand.size or not service.size:
        raise InputError(
            f"actions has shape {service.shape} for {demand.size} queues. "
            "Give a row for each action, with a column for each queue."
        )
    checks.cells("actions", service.size, "Leave out dominated actions.", most=_MAX_ENTRIES)
    prices = np.zeros(len(service)) if costs is None else checks.vector("costs", costs, least=0)
    if prices.size != len(service):
        raise InputError(
            f"there are {prices.size} costs. Give {len(service)}, one for each action."
        )
    return System(demand, laws, service, prices)


def capacity_margin(rates: object, actions: ArrayLike) -> float:
    """The largest ε that can be added to every rate. It is negative if no policy keeps up.

    It solves a linear program over the shares of the slots that go to each action.

    Parameters
    ----------
    rates
        The mean work that arrives at each queue in a slot, or the law of that work.
    actions
        A row for each choice, with the work that it serves at each queue in a slot. Idling is
        always allowed, and free.

    Examples
    --------
    One server, which can serve either of two queues:

    >>> round(dq.control.capacity_margin([0.3, 0.3], [[1, 0], [0, 1]]), 6)
    0.2
    """
    system = checked_system(rates, actions)
    return widest_mix(system.rates, system.actions)[0]


def minimum_cost(rates: object, actions: ArrayLike, costs: ArrayLike) -> float:
    """The least mean cost in a slot of any policy that serves the rates, by linear programming.

    Parameters
    ----------
    rates
        The mean work that arrives at each queue in a slot, or the law of that work.
    actions
        A row for each choice, with the work that it serves at each queue in a slot. Idling is
        always allowed, and free.
    costs
        That of each action, in a slot.

    Examples
    --------
    >>> round(dq.control.minimum_cost([0.3, 0.3], [[1, 0], [0, 1]], costs=[1, 2]), 6)
    0.9
    """
    from scipy.optimize import linprog

    system = checked_system(rates, actions, costs)
    unit, price = _unit(system.actions), _unit(system.costs)
    limits = np.vstack([-system.actions.T / unit, np.ones(len(system.actions))])
    best = linprog(system.costs / price, limits, np.append(-system.rates / unit, 1))
    if not best.success:
        raise overloaded(widest_mix(system.rates, system.actions)[0])
    return float(np.asarray(best.x) @ system.costs)


def widest_mix(rates: Floats, actions: Floats) -> tuple[float, Floats]:
    """The margin, and the share of slots for each action that attains it."""
    from scipy.optimize import linprog

    count, unit = len(actions), _unit(actions)
    limits = np.block([[-actions.T / unit, np.ones((rates.size, 1))], [np.ones(count), 0]])
    ranges = [(0.0, None)] * count + [(None, None)]
    goal = np.append(np.zeros(count), -1)
    best = linprog(goal, limits, np.append(-rates / unit, 1), bounds=ranges)
    if not best.success:
        raise InputError("the rates dwarf the actions. Give both in the same unit of work.")
    *shares, margin = np.asarray(best.x)
    return float(margin * unit) + 0.0, np.maximum(shares, 0)


def overloaded(margin: float) -> UnstableError:
    return UnstableError(
        f"the capacity margin is {margin:.6g}, so no policy keeps these queues stable. "
        "Lower the rates, or add actions."
    )


def _unit(values: Floats) -> float:
    return float(values.max()) or 1.0
