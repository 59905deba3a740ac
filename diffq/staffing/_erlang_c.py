"""Each interval as an M/M/m queue in its steady state: nobody hangs up, nothing carries over."""

from dataclasses import dataclass

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.exact import erlang_c


@dataclass(frozen=True)
class ErlangC:
    """Intervals with a load above 0 erlangs, and their handle times in seconds."""

    load: Floats
    aht: Floats

    def take(self, rows: Ints) -> "ErlangC":
        return ErlangC(self.load[rows], self.aht[rows])

    def least_agents(self) -> Ints:
        """The fewest with which the queue is stable."""
        return np.floor(self.load).astype(np.int64) + 1

    def likely_agents(self, service_level: float, within: float) -> Ints:
        """A start for the search: load + β √load, with −log P(wait) near 1.2 β + 0.3 β²."""
        root, exponent = np.sqrt(self.load), -np.log1p(-service_level)
        slope = 1.2 + root * within / self.aht
        beta = 2 * exponent / (slope + np.sqrt(slope**2 + 4 * 0.3 * exponent))
        return np.ceil(self.load + beta * root).astype(np.int64)

    def performance(self, agents: Ints, within: float) -> dict[str, Floats]:
        """The columns of a staffing table. Those who wait do so for an exponential time."""
        p_wait = erlang_c(agents, self.load)
        delay = self.aht / (agents - self.load)
        return {
            "service_level": 1 - p_wait * np.exp(-within / delay),
            "p_wait": p_wait,
            "mean_wait": p_wait * delay,
            "p_abandon": np.zeros_like(self.load),
            "occupancy": self.load / agents,
        }
