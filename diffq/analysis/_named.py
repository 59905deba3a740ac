"""A method asked for by name. A textbook formula knows nothing of its error, so it is checked."""

import math
from dataclasses import replace

import numpy as np

from diffq import approx
from diffq.analysis._answers import SOLVERS, Answer, answer, applicable, obstacle
from diffq.analysis._choice import MOST_ERROR, NO_SIMULATION, best, measured_formula
from diffq.errors import InputError
from diffq.model import Effort, Queue, Solution, never_waits

_DELAYS = np.array([1.0, 2, 3, 4, 5.5, 7, 9, 12, 16, 24, 40])  # times at which tails are compared
_FIGURES = {
    "mean": "a mean wait",
    "p_wait": "a p_wait",
    "p_abandon": "a p_abandon",
    "p_block": "a p_block",
}


def named(queue: Queue, name: str, effort: Effort) -> Answer:
    """The answer by one method, with the doubts that it deserves if ranges are wanted."""
    method = SOLVERS[name]
    if reason := obstacle(queue, method):
        others = ", ".join(
            each.name for each in applicable(queue, "exact", "approximation", "simulation")
        )
        raise InputError(f"{name} does not apply: {reason}. Use one of: {others}.")
    found = answer(queue, method, effort)
    return checked(queue, found) if effort.ranges else found


def checked(queue: Queue, found: Answer) -> Answer:
    """The answer, doubted where a better method disagrees or none can tell."""
    if found.kind != "approximation":
        return found
    if found.solution.typical_range is not None:
        return found
    reference = _reference(queue)
    if reference is None:
        return found.doubted(
            f"{found.method} has not been shown to hold for such a queue. Use the method auto."
        )
    better = reference.solution
    for figure, words in _FIGURES.items():
        own, truth = getattr(found.solution, figure), getattr(better, figure)
        if own != truth and not abs(own - truth) <= MOST_ERROR * truth:
            return found.doubted(
                f"{found.method} gives {words} of {own:.3g}, where {reference.method} gives "
                f"{truth:.3g}: this queue is outside its ground. Use the method auto."
            )
    return found._replace(solution=replace(found.solution, reach=_reach(found.solution, better)))


def _reference(queue: Queue) -> Answer | None:
    """The quickest answer that is vouched for without a simulation, if there is one."""
    formula = None if never_waits(queue) else measured_formula(queue)
    if formula and not formula.solution.doubts:
        return formula
    found = best(queue, NO_SIMULATION)
    if found.method == "rescaled":
        return found if approx.rescaled_holds(queue, found.solution) else None
    ranged = found.kind != "approximation" or found.solution.typical_range is not None
    return found if ranged and not found.solution.doubts else None


def _reach(own: Solution, better: Solution) -> float:
    """The time up to which the quantiles of the two agree."""
    if own.sf is None or better.sf is None or not 0 < own.mean < math.inf:
        return own.reach
    times = _DELAYS * own.mean / own.p_wait
    tail, slack = own.sf(times), 1 + MOST_ERROR
    agree = (better.sf(times * slack) <= tail) & (tail <= better.sf(times / slack))
    return better.reach if agree.all() else float(np.append(0.0, times)[agree.argmin()])
