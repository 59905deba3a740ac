"""One method's answer for one queue, with nothing chosen and nothing warned of."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from diffq.analysis._methods import METHODS, fcfs_twin
from diffq.model import Effort, Kind, Method, Queue, Solution

SOLVERS = {method.name: method for method in METHODS if method.solves}


class Answer(NamedTuple):
    """A solution, and the method that gave it."""

    method: str
    kind: Kind
    solution: Solution

    def doubted(self, *doubts: str) -> "Answer":
        """The answer with more reasons to distrust it."""
        return self._replace(
            solution=replace(self.solution, doubts=(*self.solution.doubts, *doubts))
        )


def obstacle(queue: Queue, method: Method[Queue, Solution]) -> str | None:
    """Why the method does not apply, or None."""
    return method.obstacle(queue if method.kind == "simulation" else fcfs_twin(queue))


def applicable(queue: Queue, *kinds: Kind) -> Iterator[Method[Queue, Solution]]:
    """The methods of these kinds that apply, best first."""
    wanted = (method for method in SOLVERS.values() if method.kind in kinds)
    return (method for method in wanted if obstacle(queue, method) is None)


def answer(queue: Queue, method: Method[Queue, Solution], effort: Effort) -> Answer:
    """What a method that applies says of the queue."""
    if method.kind == "simulation":
        return Answer(method.name, method.kind, method.function(queue, effort))
    twin = fcfs_twin(queue)
    solution = method.function(twin)
    if twin is not queue and solution.p_wait > 0:  # the order changes all but the means
        sojourn = solution.sojourn and replace(solution.sojourn, sf=None, moment=None)
        solution = replace(solution, sf=None, sf_range=None, moment=None, sojourn=sojourn)
    return Answer(method.name, method.kind, solution)
