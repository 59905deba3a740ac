"""The cheapest number of people on each of some shifts, so that every interval has enough.

With the matrix A of who is on duty when, it is the integer programme: minimize c·x with A x ≥ need.
Without breaks each column of A is one run of ones, and the linear programme is already whole.
"""

import time

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph

from diffq.base.arrays import Floats, Ints
from diffq.errors import InputError, warn_accuracy

SECONDS = 60.0
"""For the search of one queue, after which the best cover so far is given, with a warning."""


def cheapest_cover(duty: sparse.csr_array, need: Floats, costs: Floats) -> Ints:
    """People on each column of `duty`. Parts that share no shift, such as days, go one by one."""
    intervals, shifts = duty.nonzero()
    edges, nodes = (intervals, need.size + shifts), need.size + costs.size
    joined = sparse.csr_array((np.ones(shifts.size), edges), shape=(nodes, nodes))
    parts = csgraph.connected_components(joined, directed=False)[1]
    of_rows, of_shifts = parts[: need.size], parts[need.size :]
    people, open_parts = np.zeros(costs.size, np.int64), np.unique(of_rows)
    deadline, unproven = time.monotonic() + SECONDS, 0.0
    for done, part in enumerate(open_parts):
        rows, columns = np.flatnonzero(of_rows == part), np.flatnonzero(of_shifts == part)
        share = max((deadline - time.monotonic()) / (open_parts.size - done), 1.0)
        result = optimize.milp(
            costs[columns],
            constraints=optimize.LinearConstraint(duty[rows][:, columns], lb=need[rows]),
            integrality=np.ones(columns.size, np.int64),
            options={"mip_rel_gap": 0.0, "time_limit": share},
        )
        if result.x is None or result.fun is None:
            raise InputError(
                f"no cover of {rows.size:,} intervals was found in {share:.0f} s. "
                "Split the plan into weeks, or give fewer kinds of shift."
            )
        people[columns] = np.rint(result.x)
        if result.status != 0:
            unproven += result.fun - (result.mip_dual_bound or 0.0)
    if unproven > 0:
        warn_accuracy(
            f"the search for shifts ran out of time. They cover the plan, and cost at most "
            f"{unproven / float(costs @ people):.2%} more than the cheapest."
        )
    return people
