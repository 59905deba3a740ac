"""The cheapest number of people on each of some shifts, so that every interval has enough.

With the matrix A of who is on duty when, it is the integer programme: minimize c·x with A x ≥ need.
Without breaks each column of A is one run of ones, and the linear programme is already whole.
"""

from typing import Any

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph

from diffq.base.arrays import Floats, Ints
from diffq.base.progress import progress
from diffq.errors import warn_accuracy

SECONDS = 10.0
"""For each of the two searches of one part."""

_WHOLE = 1e-6


def cheapest_cover(duty: sparse.csr_array, need: Floats, costs: Floats) -> Ints:
    """People on each column of `duty`. Parts that share no shift, such as days, go one by one."""
    intervals, shifts = duty.nonzero()
    edges, nodes = (intervals, need.size + shifts), need.size + costs.size
    joined = sparse.csr_array((np.ones(shifts.size), edges), shape=(nodes, nodes))
    parts = csgraph.connected_components(joined, directed=False)[1]
    of_rows, of_shifts = parts[: need.size], parts[need.size :]
    people, open_parts, unproven = np.zeros(costs.size, np.int64), np.unique(of_rows), 0.0
    with progress("Choosing shifts") as report:
        for done, part in enumerate(open_parts, 1):
            rows, columns = np.flatnonzero(of_rows == part), np.flatnonzero(of_shifts == part)
            people[columns], excess = _cover(duty[rows][:, columns], need[rows], costs[columns])
            unproven += excess
            report(done / open_parts.size)
    if unproven > _WHOLE:
        warn_accuracy(
            f"the search for shifts ran out of time. They cover the plan, and cost at most "
            f"{unproven / (float(costs @ people) - unproven):.2%} more than the cheapest."
        )
    return people


def _cover(duty: sparse.csr_array, need: Floats, costs: Floats) -> tuple[Floats, float]:
    """The best cover found, and the most by which it can cost more than the cheapest."""

    def solve(low: Floats | float, high: Floats | float, whole: int, **limits: float) -> Any:
        options: Any = {"mip_rel_gap": 0.0, **limits}
        return optimize.milp(
            costs,
            constraints=optimize.LinearConstraint(duty, lb=need),
            integrality=np.full(costs.size, whole),
            bounds=optimize.Bounds(low, high),
            options=options,
        )

    relaxed = solve(0.0, np.inf, 0).x
    rounded_up = np.ceil(relaxed - _WHOLE)
    if (rounded_up - relaxed < _WHOLE).all():
        return rounded_up, 0.0
    full = solve(0.0, np.inf, 1, time_limit=SECONDS)
    if full.status == 0:
        return np.rint(full.x), 0.0
    # A week that never closes is too large to search. Good covers lie near the fractional one.
    low, high = np.maximum(rounded_up - 2, 0), np.where(rounded_up > 0, np.inf, 0)
    near = solve(low, high, 1, time_limit=SECONDS, node_limit=1)
    covers = [rounded_up, *(np.rint(each.x) for each in (near, full) if each.x is not None)]
    best = min(covers, key=lambda people: float(costs @ people))
    return best, float(costs @ best - max(costs @ relaxed, full.get("mip_dual_bound") or 0.0))
