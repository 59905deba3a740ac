"""GI/GI/1 for any two laws, and the queues with constant service that wait like one."""

import math
from functools import partial

import numpy as np

from diffq.errors import warn_accuracy
from diffq.exact._grids import MAX_POINTS, TOLERANCE, Grids, extrapolate
from diffq.exact._lattice_tail import LatticeTail
from diffq.laws import Gamma, Law
from diffq.model import NO_WAIT, Queue, Solution, fitted_laws, never_waits


def lattice(queue: Queue) -> Solution:
    """GI/GI/1, solved on finer and finer lattices until the answer settles."""
    return NO_WAIT if never_waits(queue) else _solve(*fitted_laws(queue))


def crommelin(queue: Queue) -> Solution:
    """M/D/m, or gamma gaps: each server takes every mth arrival, and m gaps add to a gamma law."""
    gap, service = fitted_laws(queue)
    return _solve(Gamma(gap.mean * queue.servers, scv=gap.scv / queue.servers), service)


def _solve(gap: Law, service: Law) -> Solution:
    grids = Grids(gap, service)
    mean, p_wait, error = _on_own_lattice(grids) if grids.on_lattice else _in_the_limit(grids)
    if (error := error + grids.window_error) > TOLERANCE:
        warn_accuracy(
            f"the lattice ran out of points, and the mean wait or p_wait may be off by a relative "
            f"{min(error, 1):.0e}. Check them with simulate or bounds."
        )
    p_wait = min(max(p_wait, 0.0), 1.0)
    if mean <= 0 or p_wait == 0:
        warn_accuracy("waits are too rare for the lattice to measure, and are given as 0.")
        return NO_WAIT
    return Solution(mean, p_wait, LatticeTail(grids, p_wait), moment=partial(_moment, grids))


def _moment(grids: Grids, n: int) -> float:
    """E Wⁿ. It lies further out than the mean, so the window is widened with n."""
    if grids.service.moment(n + 1) == math.inf:
        return math.inf
    widening = 2 ** math.ceil(math.log2(1 + n / 4))
    if grids.on_lattice:
        return grids.walk(grids.step, min(grids.size * widening, MAX_POINTS)).moment(n)
    values = []
    for walk in grids.refinements(widening):
        values.append(np.array(walk.moment(n)))
        moment, error = map(float, extrapolate(values, grids.mean_powers))
        if error < TOLERANCE * moment:
            break
    if not error < 100 * TOLERANCE * moment:
        warn_accuracy(
            f"the lattice ran out of points, and moment {n} of the wait may be off by a relative "
            f"{min(abs(error / moment), 1):.0e}. Check it with simulate."
        )
    return moment


def _on_own_lattice(grids: Grids) -> tuple[float, float, float]:
    walk = grids.walk(grids.step, grids.size)
    return walk.mean, walk.p_wait, 0.0


def _in_the_limit(grids: Grids) -> tuple[float, float, float]:
    """The mean and `p_wait` as the step tends to 0, and the larger of their errors."""
    finite = grids.service.scv < math.inf
    means, chances, at_zero = [], [], math.inf
    for walk in grids.refinements():
        means.append(np.array(walk.mean if finite else 1.0))
        # Ties are not waits. Leaving out the whole cell at 0 costs an error of the first order.
        resolved = grids.between_jumps(walk.step) is not None
        chances.append(np.array(walk.p_step if resolved else walk.p_wait))
        powers = sorted({1.0, *grids.tail_powers}) if resolved else grids.tail_powers
        mean, mean_error = map(float, extrapolate(means, grids.mean_powers))
        p_wait, p_error = map(float, extrapolate(chances, powers))
        if grids.ties.size and not resolved:  # what stays at 0 as the step shrinks may be ties
            p_error += 2 * max(walk.at_zero - 0.75 * at_zero, 0) * (1 - p_wait)
            at_zero = walk.at_zero
        # A rare wait keeps its leading digits too.
        error = max(mean_error / max(mean, 1e-300), p_error / min(max(10 * p_wait, 1e-300), 1))
        if error < TOLERANCE / 3:
            break
    return mean if finite else math.inf, p_wait, error
