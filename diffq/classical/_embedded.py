"""The number present in M/G/1 and M/G/1/K. `work` is the service time, in mean gaps."""

import numpy as np

from diffq.base import checks
from diffq.exact import MAX_LEVELS, EmbeddedChain
from diffq.laws import Law
from diffq.model import UNRESOLVED, Count, count_of


def mg1(work: Law) -> Count:
    """Without a capacity."""
    rho, size = work.mean, 1024
    while True:
        table = (1 - rho) * EmbeddedChain(work, size).found
        left_out = 1 - float(table.sum())
        if left_out < UNRESOLVED or size == MAX_LEVELS:
            return Count(table, *_moments(work), left_out if left_out >= UNRESOLVED else 0.0)
        size *= 4


def mg1k(work: Law, capacity: int) -> Count:
    """With a capacity of 2 or more."""
    if capacity > MAX_LEVELS and work.mean < 1 and not (unlimited := mg1(work)).left_out:
        return unlimited
    checks.count("capacity, with general service,", capacity, most=MAX_LEVELS)
    chain = EmbeddedChain(work, capacity)
    return count_of(np.append(chain.found, chain.turned_away))


def _moments(work: Law) -> tuple[float, float]:
    """Those left behind arrived during a sojourn, whose moments Pollaczek-Khinchine gives."""
    rho = work.mean
    wait = work.moment(2) / (2 * (1 - rho))
    return wait + rho, wait + rho + wait**2 + work.moment(3) / (3 * (1 - rho)) + work.var
