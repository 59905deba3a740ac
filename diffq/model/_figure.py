"""A measured value with its error."""

import math
from typing import NamedTuple


class Figure(NamedTuple):
    """A value, with a standard error that is 0 if it is exact."""

    value: float
    std_error: float = 0.0

    def times(self, factor: float) -> "Figure":
        """The figure in other units."""
        return Figure(self.value * factor, self.std_error * factor)


class Estimate(NamedTuple):
    """One row of a simulation's result."""

    metric: str
    at: float | None
    estimate: float
    std_error: float
    low: float
    high: float

    def widened(self, up: float, down: float = 0.0, ceiling: float = math.inf) -> "Estimate":
        """With room for what the run may have missed, as an independent error."""
        metric, at, value, error, low, high = self
        low = max(value - math.hypot(value - low, down), 0.0)
        high = min(value + math.hypot(high - value, up), max(ceiling, high))
        return Estimate(
            metric, at, value, math.hypot(error, min(up, ceiling) / 2, down / 2), low, high
        )
