"""Each interval as an M/M/m queue in its steady state: nobody hangs up, nothing carries over."""

from dataclasses import dataclass

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.exact import erlang_b


@dataclass(frozen=True)
class ErlangC:
    """Intervals with a load above 0 erlangs, and their handle times in seconds.

    Erlang B is the costly part, so it is computed once, at the `likely` number of agents. Its
    recursion then gives the neighbours, which are nearly all that a search asks for.
    """

    load: Floats
    aht: Floats
    likely: Ints
    likely_blocking: Floats

    @classmethod
    def near_target(cls, load: Floats, aht: Floats, level: float, within: float) -> "ErlangC":
        """Likely agents are load + β √load, taking −log P(wait) to be 1.2 β + 0.3 β²."""
        root, exponent = np.sqrt(load), -np.log1p(-level)
        slope = 1.2 + root * within / aht
        beta = 2 * exponent / (slope + np.sqrt(slope**2 + 4 * 0.3 * exponent))
        likely = np.floor(load + beta * root).astype(np.int64) + 1
        return cls(load, aht, likely, erlang_b(likely, load))

    def take(self, rows: Ints) -> "ErlangC":
        return ErlangC(*(values[rows] for values in vars(self).values()))

    def least_agents(self) -> Ints:
        """The fewest with which the queue is stable."""
        return np.floor(self.load).astype(np.int64) + 1

    def performance(self, agents: Ints, within: float) -> dict[str, Floats]:
        """The columns of a staffing table. Those who wait do so for an exponential time."""
        blocking, spare = self._blocking(agents), agents - self.load
        p_wait = np.minimum(agents * blocking / (spare + self.load * blocking), 1.0)
        return {
            "service_level": 1 - p_wait * np.exp(-spare * within / self.aht),
            "p_wait": p_wait,
            "mean_wait": p_wait * self.aht / spare,
            "p_abandon": np.zeros_like(self.load),
            "occupancy": self.load / agents,
        }

    def _blocking(self, agents: Ints) -> Floats:
        m, a, b = self.likely, self.load, self.likely_blocking
        one_more, one_fewer = a * b / (m + 1 + a * b), m * (b / a) / (1 - b)
        blocking = np.select([agents > m, agents < m], [one_more, one_fewer], b)
        far = np.abs(agents - m) > 1
        blocking[far] = erlang_b(agents[far], a[far])
        return blocking
