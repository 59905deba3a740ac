"""`"auto"`: an exact method; else a formula where it has been shown to hold; else the simulator."""

import math
from dataclasses import replace

from diffq.analysis._answers import SOLVERS, Answer, answer, applicable, obstacle
from diffq.analysis._unreached import with_rare_losses, without_unreached_losses
from diffq.errors import InputError
from diffq.laws import Moments
from diffq.model import Effort, Queue, Solution, with_fitted_laws
from diffq.model import conditions as needs

NO_SIMULATION = Effort(share=0.0, ranges=False)
MOST_ERROR = 0.2
"""A figure that may be off by more comes with a warning."""

_MEASURED = ("first-turns", "fitted-service", "calibrated")  # these know their own error
VOUCHED = 0.05  # the widest half of a range for which a formula is preferred to the simulator
_RAREST = 1e-7  # a share that waits, below which a run would see next to nobody


def best(queue: Queue, effort: Effort) -> Answer:
    """The mean wait, `p_wait` and the losses by the method that suits the queue."""
    # Even where nobody can wait, since only the replay is held against a log's own waits.
    if obstacle(queue, SOLVERS["replay"]) is None:
        return answer(queue, SOLVERS["replay"], effort)
    if exact := next(applicable(queue, "exact"), None):
        return answer(queue, exact, effort)
    free = without_unreached_losses(queue)
    if free and (found := with_rare_losses(queue, best(free, effort))):
        return found
    formula = measured_formula(queue)
    if formula and _suffices(formula.solution, queue, effort):
        return formula
    if effort.share == 0:
        return _unchecked(queue, formula)
    if formula and not formula.solution.doubts and formula.solution.p_wait < _RAREST:
        return _qualified(formula, "Waiting is too rare for the simulator to do better.")
    if not formula and (fallback := _instead_of_unsettled_run(queue, effort)):
        return fallback
    simulated = answer(queue, SOLVERS["simulation"], effort)
    if formula and _beats(formula.solution, simulated.solution):
        return _qualified(formula, "The simulator does no better within its budget.")
    return simulated


def distribution(queue: Queue, effort: Effort) -> Answer | None:
    """The best answer with a tail, for a queue whose best method gives only means."""
    fitted, fits = with_fitted_laws(queue)
    if queue.order.in_order:
        for method in applicable(fitted, "exact"):
            if (found := answer(fitted, method, effort)).solution.sf is not None:
                return Answer("fitted-service", "approximation", found.solution) if fits else found
    return simulation(queue, replace(effort, precision=None))


def simulation(queue: Queue, effort: Effort) -> Answer | None:
    """The replay or the simulator's answer, if there is a budget for it."""
    return answer(queue, next(applicable(queue, "simulation")), effort) if effort.share else None


def may_simulate(queue: Queue, effort: Effort) -> bool:
    """Whether a run could tell more than a formula: not if the shapes that moments allow rule."""
    if effort.share == 0:
        return False
    only_moments = isinstance(queue.service, Moments) and queue.service.scv > 0
    return effort.precision is not None or not (only_moments and needs.plain(queue) is None)


def measured_formula(queue: Queue) -> Answer | None:
    """The answer of the approximation that has a measured range, if one applies."""
    methods = (SOLVERS[name] for name in _MEASURED)
    method = next((each for each in methods if obstacle(queue, each) is None), None)
    return answer(queue, method, NO_SIMULATION) if method else None


def spread(solution: Solution) -> float:
    """How far the truth may lie from the mean wait or from `p_wait`, as a share of it."""
    if solution.typical_range is None:
        return math.inf
    return max(
        _half_width(solution.mean, *solution.typical_range),
        _half_width(solution.p_wait, *solution.share_ranges.get("p_wait", (solution.p_wait,) * 2)),
    )


def _half_width(value: float, low: float, high: float) -> float:
    if low == high:
        return 0.0
    return max(high - value, value - low) / value if 0 < value < math.inf else math.inf


def _suffices(formula: Solution, queue: Queue, effort: Effort) -> bool:
    if isinstance(queue.service, Moments) and queue.service.scv > 0 and effort.precision is None:
        return True
    return not formula.doubts and spread(formula) <= min(effort.precision or VOUCHED, VOUCHED)


def _beats(formula: Solution, simulated: Solution) -> bool:
    if simulated.p_wait == 0:
        return True
    if formula.doubts:  # off its ground, the formula's range is no more than a guess
        return bool(simulated.doubts) and spread(formula) < min(spread(simulated) / 4, VOUCHED)
    return spread(formula) < spread(simulated) * (2 if simulated.doubts else 1)


def _instead_of_unsettled_run(queue: Queue, effort: Effort) -> Answer | None:
    """Any formula for independent arrivals beats a run that is still filling up when it ends."""
    from diffq.simulation import settles_within

    method = next(applicable(queue, "approximation"), None)
    if not method or not queue.renewal or effort.precision or settles_within(queue, effort.share):
        return None
    return answer(queue, method, NO_SIMULATION).doubted(
        f"the queue settles too slowly for a quick simulation, and {method.name} has no measured "
        "range here. Check it with simulate."
    )


def _qualified(formula: Answer, reason: str) -> Answer:
    if (error := spread(formula.solution)) <= MOST_ERROR:
        return formula
    by = f"{error:.0%}" if error < 1 else f"a factor of {1 + error:.2g}"
    return formula.doubted(f"{formula.method} may be off by {by} for this queue. {reason}")


def _unchecked(queue: Queue, formula: Answer | None) -> Answer:
    """The best formula, where the simulator is wanted and is not to be had."""
    if formula:
        return _qualified(formula, "Check it with simulate.")
    if method := next(applicable(queue, "approximation"), None):
        return answer(queue, method, NO_SIMULATION)
    raise InputError("no formula applies to this queue. Use the method simulation.")
